from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import log_softmax, logsumexp
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from skfda_mixrhlp.datasets import make_regime_curves, make_switch_curves, make_waveform
from skfda_mixrhlp.datasets._true_models import regime_design, switch_design

every_generator = pytest.mark.parametrize(
    "make", [make_waveform, make_regime_curves, make_switch_curves]
)
every_design = pytest.mark.parametrize(
    ("make", "design"),
    [(make_regime_curves, regime_design()), (make_switch_curves, switch_design())],
    ids=["regime", "switch"],
)


def pointwise(model):
    """Log probabilities, means and deviations, as (component, regime, time)."""
    times = model["grid_points"]
    powers = times ** np.arange(model["coefficients"].shape[-1])[:, None]
    logits = model["gate"][..., :1] + model["gate"][..., 1:] * times
    deviations = np.sqrt(model["variances"])[..., None]
    return log_softmax(logits, axis=1), model["coefficients"] @ powers, deviations


def log_density(model, values):
    log_gate, means, deviations = pointwise(model)
    z = (values[:, None, None] - means) / deviations
    points = np.exp(log_gate - z**2 / 2) / (deviations * np.sqrt(2 * np.pi))
    curves = np.log(points.sum(axis=2) + 1e-300).sum(axis=-1)
    return logsumexp(curves, b=model["weights"], axis=1)


def bayes_error(make, design, n_samples, random_state=0):
    fd, y = make(n_samples, random_state=random_state)
    densities = [log_density(model, fd.data_matrix[..., 0]) for model in design.classes]
    return np.mean((np.transpose(densities) + np.log(design.priors)).argmax(1) != y)


@pytest.mark.parametrize(
    ("make", "n_points", "counts", "n_components"),
    [
        (make_waveform, 21, [200, 200, 200], [1, 1, 1]),
        (partial(make_waveform, merge=True), 21, [400, 200], [2, 1]),
        (make_regime_curves, 200, [100, 100], [3, 1]),
        (make_switch_curves, 250, [75, 45], [2, 1]),
    ],
)
def test_default_layout(make, n_points, counts, n_components):
    fd, y, components = make(random_state=0, return_components=True)
    assert fd.data_matrix.shape == (sum(counts), n_points, 1)
    assert all([fd.dataset_name, *fd.argument_names, *fd.coordinate_names])
    assert_array_equal(np.bincount(y), counts)
    assert np.any(np.diff(y) < 0)
    for label, size in enumerate(n_components):
        assert set(components[y == label]) == set(range(size))


@every_generator
@pytest.mark.parametrize("n_samples", [3, 4, 7, np.int64(101)])
def test_n_samples_is_the_total_and_no_class_is_empty(make, n_samples):
    fd, y = make(n_samples, random_state=0)
    assert len(fd) == len(y) == n_samples
    assert set(y) == set(make(random_state=0)[1])


@every_generator
@pytest.mark.parametrize("n_samples", [0, 1, -5, 10.0, "10", None, True, (5, 5)])
def test_bad_n_samples(make, n_samples):
    with pytest.raises(ValueError, match=r"n_samples.*integer of at least"):
        make(n_samples)


@every_generator
def test_random_state(make):
    fd, y = make(12, random_state=3)
    rng = np.random.RandomState(3)
    same, same_y, _ = make(12, random_state=rng, return_components=True)
    assert fd.equals(same)
    assert_array_equal(y, same_y)
    assert not fd.equals(make(12, random_state=rng)[0])


def test_waveforms_have_the_moments_of_their_definition():
    fd, y = make_waveform(9000, random_state=0)
    t = np.arange(21)
    f1, f2, f3 = (np.maximum(6 - abs(s - 11), 0) for s in (t, t - 4, t + 4))
    for label, (a, b) in enumerate([(f1, f2), (f2, f3), (f1, f3)]):
        values = fd.data_matrix[y == label, :, 0]
        assert_allclose(values.mean(axis=0), (a + b) / 2, atol=0.12)
        covariance = np.outer(a - b, a - b) / 12 + np.eye(21)
        assert_allclose(np.cov(values.T), covariance, atol=0.25)


def test_merging_only_relabels_the_waveforms():
    fd, y = make_waveform(30, random_state=0)
    merged, labels, components = make_waveform(
        30, merge=True, random_state=0, return_components=True
    )
    assert fd.equals(merged)
    assert_array_equal(labels, y == 2)
    assert_array_equal(components, y == 1)


@every_design
def test_points_follow_the_true_model_independently(make, design):
    fd, y, components = make(600, random_state=0, return_components=True)
    for label, model in enumerate(design.classes):
        log_gate, means, deviations = (
            array[components[y == label]] for array in pointwise(model)
        )
        values = fd.data_matrix[y == label, None, :, 0]
        ranks = np.sum(np.exp(log_gate) * stats.norm.cdf(values, means, deviations), 1)
        # Mixing the means instead of drawing regimes shows only at the changes.
        changing = log_gate.max(axis=1) < np.log(0.8)
        assert stats.kstest(ranks.ravel(), "uniform").pvalue > 1e-3
        assert stats.kstest(ranks[changing], "uniform").pvalue > 1e-3
        assert (
            abs(np.corrcoef(ranks[:, 1:].ravel(), ranks[:, :-1].ravel())[0, 1]) < 0.02
        )


@pytest.mark.parametrize(
    ("make", "design", "low", "high"),
    [
        (make_regime_curves, regime_design(), 0.04, 0.06),
        (make_switch_curves, switch_design(), 0.02, 0.04),
    ],
    ids=["regime", "switch"],
)
def test_bayes_error(make, design, low, high):
    assert low < bayes_error(make, design, 3000) < high


@every_design
def test_sub_classes_are_recoverable(make, design):
    fd, y, components = make(random_state=0, return_components=True)
    kmeans = KMeans(len(design.classes[0]["weights"]), n_init=3, random_state=0)
    found = kmeans.fit_predict(fd.data_matrix[y == 0, :, 0])
    assert adjusted_rand_score(components[y == 0], found) > 0.95


@every_design
def test_homogeneous_class_lies_among_the_sub_classes(make, design):
    fd, y, components = make(400, random_state=0, return_components=True)
    values = fd.data_matrix[..., 0]
    means = [values[(y == 0) & (components == k)].mean(0) for k in set(components)]
    first, last = means[0], means[-1]
    position = (values[y == 1].mean(0) - first) @ (last - first)
    assert 0 < position < np.sum((last - first) ** 2)
