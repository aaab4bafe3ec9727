"""Correlated noise, against a dense Gaussian built from the public results."""

import numpy as np
import pytest
from curves import irregular, noise_covariance, step_curves, steps, with_gaps
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import multivariate_normal
from skfda import FDataGrid
from sklearn.metrics import adjusted_rand_score

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier


def dense_covariance(model, component):
    """Return the covariance of a curve's values, flattened by time then channel."""
    noise, t = model.correlation_, model.mean_curves_.grid_points[0]
    gate = model.regime_probabilities_[component].values
    n_channels = model.mean_curves_.dim_codomain
    within = model.variances_[component].values.reshape(len(gate), n_channels, -1)
    roots = np.linalg.cholesky(np.einsum("rt,rcd->tcd", gate, within))
    share = noise.serial_share.item()
    serial = share * np.exp(-abs(t[:, None] - t) / noise.serial_range.item())
    serial += (1 - share) * np.eye(len(t))
    size = len(t) * n_channels
    effects = noise.random_effects.values.reshape(-1, size)
    own = np.einsum("st,sce,tde->sctd", serial, roots, roots).reshape(size, size)
    return own + effects.T @ effects


def dense_log_density(model, curve):
    curve = curve.ravel()
    seen, means = ~np.isnan(curve), model.mean_curves_.data_matrix
    densities = [
        multivariate_normal(
            mean.ravel()[seen], dense_covariance(model, k)[np.ix_(seen, seen)]
        ).logpdf(curve[seen])
        for k, mean in enumerate(means)
    ]
    return logsumexp(densities, b=model.weights_)


@pytest.fixture(scope="module", params=[1, 2], ids=["one channel", "two channels"])
def fitted(request):
    t, X, _ = steps(200, 30, 2, "mixed")
    X = np.stack([X, 5 * X + steps(200, 30, 2, "mixed", seed=1)[1]][: request.param], 2)
    model = MixRHLP(2, 3, 0, noise="correlated", n_init=1, random_state=0)
    return model.fit(FDataGrid(X, t)), t, X


def test_the_density_is_the_gaussian_that_the_results_describe(fitted):
    model, _, X = fitted
    assert model.correlation_.sizes["factor"] > 0
    assert model.correlation_.serial_share > 0.3
    expected = [dense_log_density(model, curve) for curve in X[:4]]
    assert_allclose(model.score_samples(X[:4]), expected, rtol=1e-8)
    assert_allclose(model.log_likelihood_, model.score_samples(X).sum())


@pytest.mark.parametrize("share", [0.3, 0.85])
def test_gaps_and_other_grids_are_marginalised(fitted, share):
    model, t, X = fitted
    X = X[:12] + with_gaps(np.zeros((12, 30)), share, seed=2)[..., None]
    expected = [dense_log_density(model, curve) for curve in X]
    assert_allclose(model.score_samples(X), expected, rtol=1e-8)
    assert_allclose(model.score_samples(irregular(t, X)), expected, rtol=1e-8)
    seen = ~np.isnan(X[0, :, 0])
    assert_allclose(model.score_samples(FDataGrid(X[:1, seen], t[seen])), expected[0])


def test_samples_follow_the_density(fitted):
    model = fitted[0]
    fd, components = model.sample(20_000, random_state=0)
    values = fd.data_matrix[components == 0]
    expected = dense_covariance(model, 0)
    spread = np.sqrt(np.diag(expected))
    found = np.cov(values.reshape(len(values), -1).T)
    assert_allclose((found - expected) / np.outer(spread, spread), 0, atol=0.06)
    assert_allclose(model.std_curves_.data_matrix[0].ravel(), spread)
    errors = values.mean(axis=0) - model.mean_curves_.data_matrix[0]
    assert_allclose(errors.ravel() / spread, 0, atol=0.05)


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_the_true_covariance_comes_back(gaps):
    t, X, _ = steps(600, 40, 1, "mixed")
    model = MixRHLP(1, 3, 0, noise="correlated", n_init=1).fit(with_gaps(X, gaps))
    assert_allclose(dense_covariance(model, 0), noise_covariance("mixed", t), atol=0.3)


@pytest.mark.parametrize("noise", ["serial", "offset", "smooth", "mixed"])
def test_it_finds_the_true_components_where_the_paper_finds_too_many(noise):
    fd, groups = step_curves(60, 40, 3, noise)
    options = {"n_regimes": 3, "degree": 0, "n_init": 1, "random_state": 0}
    assert MixRHLP(noise="independent", **options).fit(fd).n_components_ > 3
    model = MixRHLP(noise="correlated", **options).fit(fd)
    assert model.n_components_ == 3
    assert adjusted_rand_score(groups, model.labels_) == 1
    assert (np.diff(model.log_likelihood_path_) >= 0).all()


def test_it_classifies_better_than_the_paper_when_curves_wander():
    _, X, y = steps(400, 30, 2, "offset")
    X = 0.3 * X + steps(400, 30, 1, "offset", seed=1)[1]
    classifiers = [
        MixRHLPClassifier(1, 5, 0, noise=n) for n in ("independent", "correlated")
    ]
    scores = [clf.fit(X[:100], y[:100]).score(X[100:], y[100:]) for clf in classifiers]
    assert scores[0] < 0.9
    assert scores[1] > 0.99
