"""Bootstrap intervals, against textbook standard errors and the truth."""

import pickle
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import truths
import xarray as xr
from curves import irregular, steps, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from skfda import FDataGrid
from skfda.representation.basis import MonomialBasis
from sklearn.exceptions import NotFittedError

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
    bootstrap,
    load_model,
    save_model,
)

ONE_SIGMA = norm.cdf([-1, 1])
METHODS = "mean_curves", "change_points", "weights"
T, STEPS, GROUPS = steps(30, 24, 2)


def errors(intervals):
    return intervals.diff("quantile").values[0] / 2


def resampled(model, X, y=None, n_resamples=8, **options):
    return bootstrap(model, X, y, n_resamples=n_resamples, random_state=0, **options)


def assert_same(one, other, **tolerances):
    for name in METHODS:
        assert_allclose(getattr(one, name)(), getattr(other, name)(), **tolerances)


@cache
def jittered():
    X, y = truths.two_components(24)
    clf = MixRHLPClassifier(random_state=0).fit(X, y)
    return clf, X, y, resampled(clf, X, y, 24)


@pytest.mark.parametrize(("n_curves", "n_times"), [(60, 5), (4000, 140)])
def test_a_mean_has_the_textbook_standard_error(n_curves, n_times):
    """The larger set is resampled through a sample of it."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_curves, 1)) + rng.normal(0, 0.3, (n_curves, n_times))
    model = RegressionMixture(MonomialBasis(n_basis=1), 1, n_init=1).fit(X)
    band = resampled(model, X, n_resamples=150).mean_curves(ONE_SIGMA)
    expected = X.mean(axis=1).std() / np.sqrt(n_curves)
    assert_allclose(errors(band), expected, rtol=0.2)
    assert_allclose(band.mean("quantile"), X.mean(), atol=0.3 * expected)


def test_a_difference_has_welchs_standard_error():
    rng, y = np.random.default_rng(0), np.repeat(["a", "b"], [30, 60])
    X = rng.normal(np.where(y == "a", 3, 0), np.where(y == "a", 2, 1), (4, 90)).T
    clf = RegressionMixtureClassifier(MonomialBasis(n_basis=1), 1).fit(X, y)
    result = resampled(clf, X, y, 200)
    a, b = X[:30].mean(axis=1), X[30:].mean(axis=1)
    band = result.difference("a", "b", ONE_SIGMA)
    assert_allclose(errors(band), np.sqrt(a.var() / 30 + b.var() / 60), rtol=0.2)
    assert_allclose(result.difference("b", "a", 0.5), b.mean() - a.mean(), atol=0.05)


def test_typical_change_points_and_weights_have_their_standard_errors():
    clf, _, _, result = jittered()
    sizes = np.array([np.bincount(mixture.labels_) for mixture in clf.estimators_])
    assert (clf.timing_, sizes.shape) == ("individual", (2, 2))
    ratios = errors(result.change_points(ONE_SIGMA)) * np.sqrt(sizes)[..., None] / 0.025
    assert np.nanmean(ratios) == pytest.approx(1, abs=0.3)
    binomial = np.sqrt(sizes * (24 - sizes) / 24**3)
    assert np.mean(errors(result.weights(ONE_SIGMA)) / binomial) == pytest.approx(
        1, abs=0.3
    )


def test_intervals_surround_the_models_own_estimates():
    clf, _, _, result = jittered()
    low, high = result.change_points([0, 1])
    assert not ((clf.change_points_ < low) | (clf.change_points_ > high)).any()
    low, high = result.mean_curves([0, 1]).values.reshape(2, 4, -1)
    templates = clf.templates_.data_matrix[..., 0]
    assert ((low <= templates) & (templates <= high)).mean() > 0.98
    assert result.mean_curves().dims == ("quantile", "label", "component", "time")
    assert result.weights(0.5).dims == ("label", "component")


@pytest.mark.parametrize("noise", ["independent", "correlated", "auto"])
def test_an_abrupt_change_may_lie_anywhere_between_two_readings(noise):
    X = FDataGrid(np.where(T < 0.5, 0, 30) + STEPS[::2] * (noise == "auto") / 9, T)
    X.data_matrix += np.random.default_rng(0).normal(size=X.data_matrix.shape)
    X.data_matrix += np.linspace(-3, 3, 15)[:, None, None] * (noise == "auto")
    model = MixRHLP(1, 2, 0, noise=noise, timing="common", n_init=1).fit(X)
    ends = resampled(model, X, n_resamples=30).change_points([0, 1]).values.ravel()
    assert_allclose(ends, T[11:13], atol=0.2 * T[1])


def test_a_faint_common_change_moves_from_one_resample_to_another():
    rng, t = np.random.default_rng(1), np.linspace(0, 1, 60)
    X = FDataGrid(
        0.4 * (t > 0.5) + rng.normal(size=(20, 1)) + rng.normal(size=(20, 60))
    )
    model = MixRHLP(1, 2, 0, noise="auto", timing="common").fit(X)
    low, high = resampled(model, X, n_resamples=30).change_points().values.ravel()
    assert low < 0.5 < high
    assert high - low > 1.5 * t[1]


@pytest.mark.parametrize("noise", ["independent", "auto"])
def test_units_threads_containers_and_files_change_nothing(noise, tmp_path):
    X = with_gaps(np.dstack([STEPS, STEPS[:, ::-1], 0 * STEPS + 7]), 0.1)
    X[::3, -5:] = np.nan
    timing = "individual" if noise == "auto" else "common"
    model = MixRHLP(2, 3, 0, noise=noise, timing=timing, n_init=1, random_state=0)
    result = resampled(model.fit(FDataGrid(X, T)), FDataGrid(X, T), n_resamples=4)
    assert_allclose(result.mean_curves().sel(channel=2), 7)
    assert (errors(result.mean_curves())[..., :2] > 0).all()
    assert_same(result, resampled(model, irregular(T, X), None, 4, n_jobs=2), rtol=1e-6)
    save_model(model, tmp_path / "model.nc")
    loaded = load_model(tmp_path / "model.nc")
    assert_same(result, resampled(loaded, FDataGrid(X, T), None, 4), rtol=0)

    moved = FDataGrid(5 + 2 * X, 10 + 60 * T)
    kept = pickle.loads(pickle.dumps(result))
    other = resampled(model.fit(moved), moved, None, 4)
    assert_same(result, kept, rtol=0)  # though its model was fitted again
    assert_allclose(other.mean_curves(), 5 + 2 * result.mean_curves().values, atol=1e-3)
    assert_allclose(other.change_points(), 10 + 60 * result.change_points(), atol=1e-2)


def test_a_weight_counts_as_copies_and_zero_as_absence():
    weights = np.tile([0, 2, 3], 10)
    rows = np.arange(30).repeat(weights)
    clf = MixRHLPClassifier(1, 3, 0, noise="independent", n_init=1)
    y = np.where(weights == 0, 9, GROUPS)
    weighted = resampled(clf.fit(STEPS, y, weights), STEPS, y, sample_weight=weights)
    copied = resampled(clf.fit(STEPS[rows], y[rows]), STEPS[rows], y[rows])
    assert_same(weighted, copied, atol=1e-3)


def test_results_have_the_users_times_and_end_with_the_cycles():
    times = pd.to_timedelta(np.arange(30), "min")
    rng, lengths = np.random.default_rng(0), np.arange(16, 30)
    values = np.where(np.arange(30) < lengths[:, None] // 2, 0, 5.0)
    values[np.arange(30) >= lengths[:, None]] = np.nan
    X = xr.DataArray(rng.normal(values, 0.2), {"time": times}, ["curve", "time"])
    model = MixRHLP(1, 2, 0, complete=True).fit(X)
    result = resampled(model, X.chunk(curve=5), n_resamples=12)
    low, high = result.change_points().values.ravel()
    assert pd.Timedelta("8min") < low < high < pd.Timedelta("13min")
    ended = np.isnan(model.templates_.data_matrix[..., 0])
    assert ended.any()
    assert_array_equal(result.mean_curves(0.5).isnull(), ended)


def test_plots_draw_the_intervals():
    clf, _, _, result = jittered()
    ax = result.plot(difference=(1, 0), level=0.8).axes[0]
    (band,) = [part for part in ax.collections if part.get_gid() == "band"]
    heights, expected = (
        band.get_paths()[0].vertices[:, 1],
        result.difference(1, 0, [0.1, 0.9]),
    )
    assert_allclose([heights.min(), heights.max()], [expected.min(), expected.max()])
    lines = [
        line for line in result.plot().axes[1].lines if line.get_gid() == "estimate"
    ]
    templates = clf.estimators_[1].templates_.data_matrix[..., 0]
    assert_allclose([line.get_ydata() for line in lines], templates)
    plt.close("all")


def test_progress_is_shown(capsys):
    resampled(MixRHLP(1, 1, 0).fit(STEPS), STEPS, verbose=1).weights()
    assert "8/8" in capsys.readouterr().err


def test_mistakes_are_named():
    clf, X, y, result = jittered()
    model = MixRHLP(1, 3, 0, n_init=1).fit(STEPS)
    for call, message in [
        (lambda: bootstrap(clf, X), "requires y"),
        (lambda: bootstrap(clf, X[1:], y[1:]), "23 curve.*fitted on 24"),
        (lambda: bootstrap(clf, X, y, n_resamples=1), "n_resamples must be"),
        (lambda: result.difference(0, 2), r"two of the labels \[0, 1\]"),
        (lambda: result.weights([5, 95]), "quantiles must be"),
        (lambda: result.plot(level=90), "level must"),
        (lambda: result.plot(difference=0), "two labels"),
        (lambda: resampled(model, STEPS).difference(0, 1), "a mixture has none"),
        (lambda: bootstrap(MixRHLP(1, 1, 0).fit(X[0]), X[0]), "only one"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(NotFittedError):
        bootstrap(MixRHLP(), X)
    with pytest.warns(UserWarning, match="that the model was fitted on"):
        resampled(model, STEPS + 1, n_resamples=2)
    with pytest.warns(UserWarning, match="far too narrow"):
        resampled(model.fit(STEPS[:3]), STEPS[:3], n_resamples=2)
