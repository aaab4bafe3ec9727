"""Templates, bands, sub-classes and probabilities describe the curves as they are."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from exercise import unreal_regimes
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.special import softmax
from skfda import FDataGrid
from sklearn.metrics import adjusted_rand_score

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
    load_model,
    plotting,
    save_model,
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def wander(rng, shape, memory, step):
    """Return a stationary AR(1) process for each curve."""
    shocks = rng.normal(0, step, (shape[0], shape[1] + 50))
    return lfilter([1], [1, -memory], shocks)[:, 50:]


def values(curves):
    return curves.data_matrix[..., 0]


def test_a_dozen_curves_that_go_opposite_ways_are_two_components(rng):
    t, signs = np.arange(100.0), np.resize([1, -1], 12)
    edges = rng.uniform([25, 60], [35, 80], (12, 2))
    pulses = [np.interp(t, [a, a + 3, b, b + 3], [0, 1, 1, 0]) for a, b in edges]
    X = rng.normal((signs * rng.uniform(0.5, 1.5, 12))[:, None] * pulses, 0.02)
    model = MixRHLP(random_state=0).fit(X)
    assert adjusted_rand_score(signs, model.labels_) == 1
    plateaus = [X[model.labels_ == k, 42:56].mean() for k in range(2)]
    assert_allclose(values(model.templates_)[:, 42:56].mean(axis=1), plateaus, 0.2)


@pytest.mark.parametrize("complete", [False, True])
def test_steps_that_fall_on_whole_readings_make_no_components(rng, complete):
    lengths = rng.integers([7, 14, 8], [10, 18, 11], (200, 3))
    cycles = [rng.normal(np.repeat([1.0, 7, 3], row), 0.1) for row in lengths]
    model = MixRHLP(complete=complete, random_state=0).fit(cycles)
    assert (model.n_components_, model.timing_) == (1, "individual")
    step = 1 / (lengths.sum(axis=1).max() - 1)  # arrays run from 0 to 1
    medians = model.durations_["median"] / step
    assert_allclose(medians[:2], np.median(lengths, axis=0)[:2], atol=1)


@pytest.mark.parametrize(("spread", "noise"), [(0.02, 1), (0.04, 0.1), (0.1, 1)])
@pytest.mark.parametrize("tops", [[180], [180, 150]], ids=["one recipe", "two"])
def test_ramps_of_whole_readings_make_no_components(rng, tops, spread, noise):
    def cycle(top):
        lengths = np.rint([10, 20, 30, 12, 15] * rng.normal(1, spread, 5)).astype(int)
        ends = pairwise([20, 20, top, top, 40, 40])
        pieces = [np.linspace(*pair, n) for pair, n in zip(ends, lengths, strict=True)]
        return rng.normal(np.concatenate(pieces), noise)

    recipes = np.resize(tops, 120)
    model = MixRHLP(random_state=0).fit([cycle(top) for top in recipes])
    assert (model.n_components_, model.timing_) == (len(tops), "individual")
    assert adjusted_rand_score(recipes, model.labels_) == 1


def test_a_higher_peak_among_steep_slopes_is_a_component(rng):
    heights = np.resize([1, 1.5], 60)[:, None]
    distances = np.arange(80) - rng.uniform(30, 50, (60, 1))
    X = heights * np.exp(-((distances / 3) ** 2)) + np.tanh(np.abs(distances) - 20)
    model = MixRHLP(random_state=0).fit(rng.normal(X, 0.02))
    peaks = np.sort(values(model.templates_)[:, 30:50].max(axis=1))
    assert_allclose(peaks, [0, 0.5], atol=0.1)  # above a floor of -1


def test_a_quiet_phase_between_two_that_oscillate_is_found():
    rng = np.random.default_rng(1)  # a hard draw: full tempering loses the phase
    t, X = np.arange(360.0), np.full((30, 360, 3), np.nan)
    ends = rng.integers([100, 22, 100], [160, 40, 160], (30, 3)).cumsum(axis=1)
    for curve, (stop, restart, end) in zip(X, ends, strict=True):
        speeds = np.array([0.6, 0.3, 0.3]) * rng.normal(1, 0.1)
        angles = t[:end, None] * speeds + rng.normal(0, 0.4, 3)
        curve[:end] = np.sin(angles) * rng.lognormal(0, 0.3, 3)
        curve[stop:restart] *= 0.3
        curve[stop:restart, 2] += rng.choice([-3, 3]) * np.hanning(restart - stop)
    cycles = FDataGrid(rng.normal(X, 0.15), t)
    model = MixRHLP(1, 3, complete=True, random_state=0).fit(cycles)
    misses = np.abs(model.curve_change_points(cycles).values - ends[:, :2])
    assert np.median(misses) < np.median(ends[:, 1] - ends[:, 0]) / 2
    assert unreal_regimes(model) == 0


def test_a_template_keeps_a_ripple_that_is_too_slight_for_regimes(rng):
    truth = 0.04 * np.sin(np.arange(168) * 2 * np.pi / 14)
    X = truth + rng.normal(0, 0.3, (1000, 1)) + wander(rng, (1000, 168), 0.9, 0.1)
    (template,) = values(MixRHLP(random_state=0).fit(X).templates_)
    assert np.var(template - truth) < 0.2 * truth.var()


def test_a_template_is_as_high_as_peaks_that_come_at_other_times(rng):
    distances = np.arange(80) - rng.uniform(28, 52, (30, 1))
    X = rng.normal(np.exp(-((distances / 4) ** 2)), 0.02)
    assert X.mean(axis=0).max() < 0.5
    assert_allclose(values(MixRHLP(random_state=0).fit(X).templates_).max(), 1, 0.1)


class TestLabelsOfUnequalLength:
    """One label stops at once, one ends on a falling ramp, and one runs on."""

    LENGTHS = np.array([20, 100, 240])

    @pytest.fixture(scope="class")
    @classmethod
    def fitted(cls):
        rng, t, y = np.random.default_rng(0), np.arange(240.0), np.arange(30) % 3
        X = np.full((30, 240), np.nan)
        for curve, label in zip(X, y, strict=True):
            n = cls.LENGTHS[label] - rng.integers([4, 12, 12][label])
            shape = np.interp(t[:n], [n - 21, n - 20, n - 8, n], [3, 1, 1, 0])
            curve[:n] = rng.normal(shape * (label > 0), 0.03)
        curves = FDataGrid(X, t)
        return MixRHLPClassifier(1, random_state=0).fit(curves, y), curves

    @pytest.mark.parametrize("name", ["mean_curves_", "templates_", "std_curves_"])
    def test_results_end_where_their_curves_do(self, fitted, name):
        for mixture, n in zip(fitted[0].estimators_, self.LENGTHS, strict=True):
            (curve,) = values(getattr(mixture, name))
            assert np.isnan(curve[n:]).all()
            assert np.isfinite(curve[: n - 12]).all()
            # The readings lie from 0 to 3. A polynomial may overshoot a ramp's end.
            slack = 0.5 if name == "mean_curves_" else 0.3
            assert -slack < np.nanmin(curve) <= np.nanmax(curve) < 3 + slack

    def test_the_classifiers_templates_are_those_of_its_mixtures(self, fitted):
        clf, _ = fitted
        each = [values(mixture.templates_) for mixture in clf.estimators_]
        assert_array_equal(values(clf.templates_), np.vstack(each))
        assert clf.templates_.sample_names == clf.mean_curves_.sample_names

    def test_it_is_warped_drawn_and_saved(self, fitted, tmp_path):
        clf, curves = fitted
        assert (np.diff(values(clf.warping(curves))) >= 0).all()
        assert unreal_regimes(clf) == 0
        plt.close(plotting.plot_regimes(clf, curves[:3], label=0))
        save_model(clf, tmp_path / "model.nc")
        loaded = load_model(tmp_path / "model.nc")
        assert_array_equal(values(loaded.templates_), values(clf.templates_))
        for saved, read in zip(clf.estimators_, loaded.estimators_, strict=True):
            assert_array_equal(values(read.std_curves_), values(saved.std_curves_))


def test_a_regression_is_unknown_after_its_group_has_left(rng):
    groups = np.arange(40) % 2
    X = rng.normal(10 + 5 * groups[:, None], 0.5, (40, 50))
    X[groups == 1, 15:] = np.nan
    model = RegressionMixture(n_components=2, random_state=0).fit(X)
    stays, leaves = values(model.mean_curves_)[model.labels_[:2]]
    assert_allclose(stays, 10, atol=0.5)
    assert_allclose(leaves[:15], 15, atol=0.5)
    assert np.isnan(leaves[15:]).all()


@pytest.mark.parametrize("n_times", [3, 11])
def test_default_splines_take_a_label_with_fewer_times_than_splines(rng, n_times):
    y = np.arange(40) % 2
    X = rng.normal(10 + 5 * y[:, None], 0.5, (40, 50))
    X[y == 1, n_times:] = np.nan
    clf = RegressionMixtureClassifier(n_components=1).fit(X, y)
    assert_array_equal(clf.predict(X), y)
    assert_allclose(values(clf.mean_curves_)[1, :n_times], 15, atol=0.5)
    assert np.isnan(values(clf.mean_curves_)[1, n_times:]).all()


def test_default_splines_follow_times_that_are_dense_at_first(rng):
    t = np.geomspace(0.1, 100, 20)
    truth = 5 * t * np.exp(-t)
    curves = FDataGrid(rng.normal(truth, 0.1, (30, 20)), t)
    model = RegressionMixture(n_components=1).fit(curves)
    assert_allclose(values(model.mean_curves_)[0], truth, atol=0.15)


@pytest.mark.parametrize("kind", ["bounded", "smooth"])
def test_the_band_is_as_wide_as_the_curves_spread(rng, kind):
    n_curves, n_times = (100, 150) if kind == "bounded" else (80, 80)
    t, sizes = np.linspace(0, 1, n_times), rng.normal(size=(3, n_curves, 1))
    if kind == "bounded":
        swings = 0.2 * sizes[0] + 0.3 * sizes[1] * np.sin(37 * t)
        shocks = 0.04 * (1.1 + np.sin(74 * t)) * rng.standard_t(3, swings.shape)
        X = (0.4 + swings + lfilter([1], [1, -0.9], shocks)).clip(0, 1)
    else:
        peak = np.exp(-(((t - 0.5) / 0.15) ** 2))
        X = rng.normal(0.5 * sizes[0] + (1 + 0.1 * sizes[0]) * peak, 1e-4)
        X += 0.1 * sizes[1] * t + 0.03 * sizes[2] * np.sin(9 * t)
    model = MixRHLP(1, random_state=0).fit(X)
    assert_allclose(values(model.std_curves_).mean(), X.std(axis=0).mean(), rtol=0.1)


def test_noise_in_the_summary_is_the_white_noise_alone(rng):
    steps = np.repeat([0.0, 6], 40) + wander(rng, (60, 80), 0.9, 0.4)
    model = MixRHLP(random_state=0).fit(rng.normal(steps, 0.3))
    assert_allclose(model.summary()["noise"], 0.3, rtol=0.3)
    assert_allclose(model.variation_.loc["noise", "size"], 0.3, rtol=0.3)


def test_the_interval_of_a_common_change_holds_the_truth(rng):
    t, intervals = np.arange(60.0), []
    for _ in range(20):
        curves = FDataGrid(rng.normal(t > 24.5, 1.2, (10, 60)), t)
        model = MixRHLP(1, 2, 0, n_init=1, random_state=0).fit(curves)
        intervals.append(model.curve_change_points(curves[0], quantiles=[0.05, 0.95]))
    low, high = np.reshape(intervals, (-1, 2)).T
    assert np.mean((low <= 24.5) & (high >= 24.5)) >= 0.75
    assert 0.5 < np.median(high - low) < 8


def test_the_mixtures_alone_tell_levels_apart_whatever_the_noise(rng):
    t, y = np.arange(300), np.arange(90) % 3
    ages = t - rng.uniform(60, 200, (90, 1))
    bursts = (ages > 0) * np.exp(-np.abs(ages) / 50)
    noise = (0.001 + 0.03 * bursts) * rng.lognormal(0, 0.7, (90, 1))
    levels = rng.normal(np.array([0, 0.6, 3])[y], 0.05)
    X = rng.normal(levels[:, None] - 0.1 * bursts, noise)
    clf = MixRHLPClassifier(random_state=0).fit(X[:45], y[:45])
    densities = [mixture.score_samples(X[45:]) for mixture in clf.estimators_]
    assert_array_equal(np.argmax(densities, axis=0), y[45:])


def test_a_start_that_says_nothing_of_the_label_gets_even_odds(rng):
    y = np.arange(100) % 2
    ages = np.arange(120) - rng.uniform(-10, 10, (100, 1))
    late_bump = y[:, None] * 0.4 * np.exp(-(((ages - 90) / 3) ** 2))
    X = np.tanh((ages - 45) / 4) + late_bump + wander(rng, ages.shape, 0.98, 0.01)
    X = rng.normal(X, 0.03)
    clf = MixRHLPClassifier(random_state=0).fit(X[:50], y[:50])
    assert clf.predict_proba(X[50:])[np.arange(50), y[50:]].mean() > 0.85
    starts = np.where(np.arange(120) < 28, X[50:], np.nan)
    probabilities = clf.predict_proba(starts)
    assert probabilities.max(axis=1).mean() < 0.65
    scores = clf.evidence(starts).sum("time").values + np.log(clf.priors_)
    assert_allclose(softmax(scores, axis=1), probabilities, atol=1e-3)
