"""A weight counts a curve so many times."""

import numpy as np
import pandas as pd
import plain
import pytest
from curves import irregular, steps, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.ensemble import BaggingClassifier

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
    load_model,
    save_model,
)
from skfda_mixrhlp._engine.data import Block, GridCurves, Scaling, spread_over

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


def test_priors_and_sizes_may_name_a_label_that_has_no_weight():
    _, X, y = steps()
    for priors in [0.1, 0.6, 0.3], {0: 0.1, 1: 0.6, 2: 0.3}, [0.25, 0.75]:
        clf = MixRHLPClassifier(
            1, {0: 2, 1: 4, 2: 3}, 0, priors=priors, noise="independent"
        )
        clf.fit(X, y, sample_weight=y != 1)
        assert_allclose(clf.priors_, [0.25, 0.75])
        assert [each.n_regimes_.item() for each in clf.estimators_] == [2, 3]
    with pytest.raises(ValueError, match=r"no probability to the labels \[0, 2\]"):
        clf.set_params(priors=[0, 1, 0]).fit(X, y, sample_weight=y != 1)


@pytest.mark.parametrize("noise", ["auto", "independent"])
def test_one_label_may_have_all_the_weight(noise, tmp_path):
    _, X, y = steps()
    clf = MixRHLPClassifier(1, 3, 0, noise=noise).fit(X, y, sample_weight=y == 2)
    save_model(clf, tmp_path / "model.nc")
    alone = MixRHLP(1, 3, 0, noise=noise, n_init=2, tol=1e-4).fit(X[y == 2])
    for each in clf, load_model(tmp_path / "model.nc"):
        assert_array_equal(each.classes_, [2])
        assert_array_equal(each.predict(X), np.full(30, 2))
        assert_array_equal(each.predict_proba(X), np.ones((30, 1)))
        assert_allclose(each.score_samples(X), alone.score_samples(X))


def test_bagging_survives_draws_that_miss_a_rare_label():
    _, X, groups = steps(60, n_groups=2)
    rows = np.flatnonzero((groups == 0) | (np.arange(60) < 4))
    clf = MixRHLPClassifier(1, 3, 0, noise="independent")
    bagging = BaggingClassifier(clf, 12, random_state=0).fit(X[rows], groups[rows])
    assert min(len(each.classes_) for each in bagging.estimators_) == 1
    assert bagging.score(X, groups) == 1


def as_dated(values, start=0):
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta(
        start + np.arange(len(values)), "min"
    )
    return pd.Series(values, times)


@pytest.mark.parametrize("length", [45, 900])
@pytest.mark.parametrize("form", ["dated", "no times"])
def test_a_curve_of_weight_0_sets_no_times(form, length):
    X = [own[: 40 - i % 3] for i, own in enumerate(steps(n_groups=2)[1])]
    stray = np.resize(X[1], length)
    if form == "dated":
        X, stray = [*map(as_dated, X)], as_dated(stray, -2)
    without = MixRHLP(2, 3, 1, random_state=0).fit(X)
    weighted = clone(without).fit([stray, *X], sample_weight=[0] + [1] * 30)
    assert weighted.mean_curves_.equals(without.mean_curves_)
    assert weighted.coefficients_.identical(without.coefficients_)
    assert_array_equal(weighted.labels_[1:], without.labels_)
    assert_array_equal(weighted.score_samples(X), without.score_samples(X))
    if length == 45:
        assert weighted.labels_[0] == without.labels_[1]


@pytest.mark.parametrize("n_light", [900, 4000])
def test_a_few_heavy_curves_among_many_keep_their_share(n_light):
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 30)
    light = rng.normal(np.where(t < 0.3, 1, 3), 0.3, (n_light, 30))
    heavy = rng.normal(np.where(t < 0.7, 3, 0), 0.3, (14, 30))
    weights = np.r_[np.ones(n_light), np.full(14, n_light // 7)]
    model = MixRHLP(random_state=0).fit(np.r_[light, heavy], sample_weight=weights)
    assert_allclose(np.sort(model.weights_), [1 / 3, 2 / 3], atol=0.01)


def test_thinning_keeps_heavy_curves_and_their_share():
    weights = np.where(np.arange(500) % 100 == 7, 99.0, 1.0)
    curves = GridCurves(
        np.arange(2.0), np.tile(weights[:, None, None], (2, 1)), None, weights
    )
    some = spread_over(Block.of(curves, Scaling(0, 1, np.zeros(1), np.ones(1))), 40)
    is_heavy = some.values[::2, 0] == 99
    assert (some.n_curves, is_heavy.sum()) == (40, 5)
    assert some.weights[is_heavy].sum() / some.weights.sum() == pytest.approx(
        0.5, abs=0.03
    )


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
