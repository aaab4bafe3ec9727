"""A weight counts a curve so many times."""

import numpy as np
import pandas as pd
import plain
import pytest
from curves import irregular, steps, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
)

MODELS = {
    "paper": MixRHLP(3, 3, 0, random_state=0),
    "correlated": MixRHLP(1, 3, 0, noise="correlated", n_init=1, random_state=0),
    "automatic": MixRHLP(random_state=0),
    "splines": RegressionMixture(n_components=3, random_state=0),
    "classifier": MixRHLPClassifier(random_state=0),
    "spline classifier": RegressionMixtureClassifier(n_components=1, random_state=0),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("is_ragged", [False, True])
def test_a_weight_is_so_many_copies(model, is_ragged):
    t, X, y = steps(30, 200 if is_ragged else 30, noise="mixed")
    weights = np.random.default_rng(0).integers(0, 4, 30)
    X = with_gaps(X, 0.85 * is_ragged)
    X[:, [0, -1]] = 0

    def curves(rows):
        return irregular(t, X[rows]) if is_ragged else X[rows]

    everyone, rows = np.arange(30), np.repeat(range(30), weights)[::-1]
    weighted = clone(model).fit(curves(everyone), y, sample_weight=weights)
    repeated = clone(model).fit(curves(rows), y[rows])
    found = [each.score_samples(curves(everyone)) for each in (weighted, repeated)]
    assert_allclose(*found, rtol=1e-6)


@pytest.mark.parametrize("n_curves", [30, 6000])
def test_the_estimates_are_the_weighted_ones(n_curves):
    _, X, _ = steps(n_curves, 20, 1)
    weights = np.random.default_rng(0).exponential(2, n_curves)
    X += weights[:, None]
    model = MixRHLP(1, 1, 0).fit(X, sample_weight=weights)
    mean = np.average(X.mean(axis=1), weights=weights)
    assert_allclose(model.coefficients_, mean)
    squares = ((X - mean) ** 2).mean(axis=1)
    assert_allclose(model.variances_, np.average(squares, weights=weights))
    densities = plain.log_density(plain.parameters_of(model), X)
    assert_allclose(model.log_likelihood_, weights @ densities)


def test_every_curve_gets_a_component_whatever_its_weight():
    _, X, groups = steps()
    weights = np.arange(30) % 4
    model = MixRHLP(3, 3, 0, random_state=0).fit(X, sample_weight=weights)
    assert_array_equal(model.labels_, model.labels_[groups])
    shares = np.bincount(model.labels_, weights) / weights.sum()
    assert_allclose(model.weights_, shares)


def test_weights_that_sum_to_one_still_find_the_groups():
    shares = np.random.default_rng(0).dirichlet(np.full(30, 20))
    model = MixRHLP(noise="independent").fit(steps()[1], sample_weight=shares)
    assert model.n_components_ == 3


def test_weights_set_the_priors_and_may_remove_a_label():
    _, X, y = steps()
    clf = MixRHLPClassifier(1, 3, 0).fit(X, y, sample_weight=np.array([3, 0, 1])[y])
    assert_array_equal(clf.classes_, [0, 2])
    assert_allclose(clf.priors_, [0.75, 0.25])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1] * 29, r"shape \(29,\), but X has 30"),
        ([1] * 29 + [-1], "-1.0 for curve 29"),
        ([np.nan] * 30, "nan for curve 0"),
        ([0] * 30, "Every sample_weight is zero"),
        (["heavy"] * 30, "must hold numbers"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(ValueError, match=message):
        MixRHLP(1, 1, 0).fit(steps()[1], sample_weight=weights)


def test_weights_in_another_order_than_their_curves_warn():
    frame = pd.DataFrame(steps()[1], [f"run {i}" for i in range(30)])
    weights = pd.Series(range(30), frame.index).sort_index()
    with pytest.warns(UserWarning, match=r"sample_weight\.loc\[X\.index\]"):
        MixRHLP(1, 1, 0).fit(frame, sample_weight=weights)
