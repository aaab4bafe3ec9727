"""RHLPFeatures: each curve's own regimes, as a row of numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from curves import irregular, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from skfda.representation import FDataGrid
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfda_mixrhlp import RHLPFeatures

T = np.linspace(0, 10, 300)
CHANGES = np.array([[2, 5], [3, 8], [6, 7.5], [1.5, 4]])
LEVELS = np.array([[0, 4, 1], [5, 2, 7], [-3, 0, -6], [1, 9, 4]])
NOISES = np.array([0.1, 0.3, 0.05])


def step_values(seed=0):
    regimes = np.array([np.searchsorted(changes, T) for changes in CHANGES])
    shocks = np.random.default_rng(seed).standard_normal(regimes.shape)
    return np.take_along_axis(LEVELS, regimes, axis=1) + NOISES[regimes] * shocks


def table(X, *sizes, **settings):
    transformer = RHLPFeatures(*sizes, **settings).set_output(transform="pandas")
    return transformer.fit_transform(X)


@parametrize_with_checks([RHLPFeatures(1, 0)])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_it_finds_the_true_changes_levels_and_noises(missing):
    found = table(FDataGrid(with_gaps(step_values(), missing), T), 3, 0)
    assert_allclose(found.filter(like="change"), CHANGES, atol=0.1)
    assert_allclose(found.filter(like="level"), LEVELS, atol=0.12)
    assert_allclose(found.filter(like="noise") / NOISES, 1, atol=0.35)


def test_shapes_are_legendre_coefficients_on_the_regimes_own_span():
    first, second = np.linspace(-1, 1, 100), np.linspace(-1, 1, 200)
    curve = np.concatenate([1 + 2 * first, 10 - second + 3 * (1.5 * second**2 - 0.5)])
    curve += np.random.default_rng(0).normal(0, 0.01, 300)
    expected = [T[99:101].mean(), 1, 2, 0, 0.01, 10, -1, 3, 0.01]
    assert_allclose(table(FDataGrid(curve, T), 2, 2).iloc[0], expected, atol=0.01)


def test_features_are_in_the_users_units():
    values = step_values()
    plain = table(FDataGrid(values, T), 3, 2)
    moved = table(FDataGrid(1e-6 * values + 5, 1.7e9 + 3600 * T), 3, 2)
    moved[["change_0", "change_1"]] = (moved.filter(like="change") - 1.7e9) / 3600e6
    moved[moved.filter(like="level").columns] -= 5
    assert_allclose(1e6 * moved, plain, atol=1e-3)


def test_a_curve_depends_on_no_other_nor_on_threads_or_its_container():
    values = with_gaps(step_values(), 0.1)
    values[1, 200:] = np.nan
    fd = FDataGrid(values, T)
    together = RHLPFeatures().fit_transform(fd)
    alone = [RHLPFeatures().fit_transform(curve)[0] for curve in fd]
    assert_array_equal(alone, together)
    assert_array_equal(RHLPFeatures(n_jobs=2).fit_transform(fd), together)
    assert_array_equal(RHLPFeatures().fit_transform(irregular(T, values)), together)


def test_dask_gives_the_same():
    pytest.importorskip("dask")
    array = xr.DataArray(step_values(), dims=["curve", "time"], coords={"time": T})
    assert_array_equal(table(array.chunk(curve=3)), table(array))


def test_curves_with_their_own_times():
    rng = np.random.default_rng(0)
    curves = []
    for length, change in (80, 2), (200, 6):
        t = np.sort(rng.uniform(0, 2 * change, length))
        curves.append(FDataGrid(3 * (t > change) + rng.normal(0, 0.1, length), t))
    found = table(curves, 2, 0)
    assert_allclose(found["change_0"], [2, 6], atol=0.15)
    assert_allclose(found.filter(like="level"), [[0, 3], [0, 3]], atol=0.05)


def test_channels_share_the_changes_and_name_the_features():
    values = np.dstack([step_values(), 100 - 10 * step_values(seed=1)])
    found = table(FDataGrid(values, T, coordinate_names=["volts", "amps"]), 3, 0)
    assert_allclose(found.filter(like="change"), CHANGES, atol=0.05)
    assert_allclose(found.filter(like="level_volts"), LEVELS, atol=0.12)
    assert_allclose(found.filter(like="level_amps"), 100 - 10 * LEVELS, atol=1.2)
    assert table(FDataGrid(values, T, coordinate_names=["x", "x"])).columns.is_unique


def test_flat_and_absent_channels_leave_the_others_alone():
    values = np.dstack([step_values(), np.full((4, 300), 7.0)])
    values[0, :, 1] = np.nan
    found = table(values, 3, 1)
    assert_array_equal(
        found.filter(regex="change|[a-z]_0$|shape_1_0"), table(values[..., 0])
    )
    assert_array_equal(found.filter(like="level_1").T, [[0, 7, 7, 7]] * 3)
    assert_array_equal(found.filter(regex="shape_1_1|noise_1"), 0)


@pytest.mark.parametrize("rounding", [None, 2])
@pytest.mark.parametrize("variance", ["regime", "shared"])
def test_a_flag_takes_no_change_and_is_described_as_it_is(rounding, variance):
    values = step_values() if rounding is None else step_values().round(rounding)
    flag = np.tile((T > 8.5) & (T < 9.2), (4, 1))
    found = table(FDataGrid(np.dstack([values, flag]), T), 3, 0, variance=variance)
    assert_allclose(found.filter(like="change"), CHANGES, atol=0.05)
    shares = flag.sum(axis=1) / (CHANGES[:, 1:] < T).sum(axis=1)
    assert_allclose(
        found.filter(like="level_1"), np.outer(shares, [0, 0, 1]), atol=1e-9
    )
    if variance == "regime":
        noises = np.outer(np.sqrt(shares * (1 - shares)), [0, 0, 1])
        assert_allclose(found.filter(like="noise_1"), noises, atol=1e-9)


def test_a_set_point_times_changes_that_the_noise_hides():
    noise = np.random.default_rng(0).normal(size=(4, 300))
    setting = np.array([20, 60, 40])[(CHANGES[..., None] < T).sum(axis=1)]
    found = table(FDataGrid(np.dstack([noise, setting]), T), 3, 0)
    assert_allclose(found.filter(like="change"), CHANGES, atol=0.1)


@pytest.mark.parametrize(
    "places", [[0], [1], [60], [150], [200, 201], [40, 298], [299]]
)
@pytest.mark.parametrize("height", [-40, 1e9])
def test_a_spike_is_as_a_missing_reading(places, height):
    spiked, missing = step_values(), step_values()
    spiked[:, places], missing[:, places] = height, np.nan
    assert_allclose(table(spiked), table(missing), atol=1e-9)


@pytest.mark.parametrize(
    "added",
    [[1, 3, 5, 3, 1], [4, *[2] * 30], [*[5] * 15, 5.5, *[5] * 15]],
    ids=["peak", "overshoot", "flicker"],
)
def test_what_is_no_spike(added):
    values = np.random.default_rng(0).normal(0, 0.01, (1, 100))
    values[0, 48 : 48 + len(added)] += added
    assert_allclose(table(values, 1, 0).iloc[0], [values.mean(), values.std()])


def test_regimes_that_a_curve_cannot_show_come_last_with_no_length():
    values = np.full((4, 20), np.nan)
    values[0], values[1, 3], values[2, :3] = 5, 8, [1, 2, 3]
    values[3, :10] = [0] * 5 + [4] * 5
    expected = [
        [19, 19, *[5, 0, 0] * 3],
        [3, 3, *[8, 0, 0] * 3],
        [2, 2, 2, 1, 0, *[3, 0, 0] * 2],
        [4.5, 9, 0, 0, 0, *[4, 0, 0] * 2],
    ]
    assert_allclose(table(FDataGrid(values, range(20))), expected, atol=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_awkward_curves_give_finite_ordered_features(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.integers(0, 200, 60)) * 10.0 ** rng.integers(-9, 9)
    values = rng.standard_cauchy((6, 60, 1 + seed % 3)).round(seed % 2)
    values[rng.random(values.shape) < np.linspace(0, 0.97, 6)[:, None, None]] = np.nan
    values[:, 0, 0] = 1
    values *= 10.0 ** rng.integers(-200, 200)
    found = table(FDataGrid(values, t), 2 + seed % 4, seed // 3)
    assert np.isfinite(found.to_numpy()).all()
    assert (np.diff(found.filter(like="change"), prepend=t[0], append=t[-1]) >= 0).all()


def test_a_shared_variance_gives_one_noise():
    noises = table(step_values(), variance="shared").filter(like="noise")
    assert_allclose(noises.std(axis=1), 0, atol=1e-12)


def test_datetimes_are_seconds_since_the_first_training_time():
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta(T, unit="h")
    found = table(pd.DataFrame(step_values(), columns=times), 3, 0)
    assert_allclose(found.filter(like="change") / 3600, CHANGES, atol=0.05)


def test_pandas_output_is_indexed_by_the_curves_names():
    values, names = step_values(), list("abcd")
    fd = FDataGrid(values, T, sample_names=names)
    index = pd.MultiIndex.from_product([["x", "y"], [1, 2]], names=["site", "run"])
    assert list(table(fd).index) == names
    assert list(table(xr.DataArray(values, {"curve": names, "time": T})).index) == names
    pd.testing.assert_index_equal(table(pd.DataFrame(values, index, T)).index, index)
    assert list(table(values).index) == [0, 1, 2, 3]
    cloned = clone(RHLPFeatures().set_output(transform="pandas"))
    assert list(cloned.fit_transform(fd).index) == names
    with config_context(transform_output="pandas"):
        assert list(RHLPFeatures().fit_transform(fd).index) == names
    assert type(RHLPFeatures().fit_transform(fd)) is np.ndarray


def test_feature_names_follow_the_fit_and_not_later_settings():
    with pytest.raises(NotFittedError):
        RHLPFeatures().get_feature_names_out()
    fitted = RHLPFeatures(2, 1).fit(step_values()).set_params(n_regimes=5)
    assert fitted.get_feature_names_out().tolist() == [
        "change_0",
        *["regime_0_level", "regime_0_shape_1", "regime_0_noise"],
        *["regime_1_level", "regime_1_shape_1", "regime_1_noise"],
    ]
    assert fitted.transform(step_values()).shape == (4, 7)


def test_a_pipeline_tells_rises_from_falls_whenever_they_come():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    rises = np.arange(60) > rng.integers(10, 50, (40, 1))
    X = (rises != y[:, None]) + rng.normal(0, 0.1, rises.shape)
    pipeline = make_pipeline(RHLPFeatures(2, 0), StandardScaler(), LogisticRegression())
    assert pipeline.fit(X[:20], y[:20]).score(X[20:], y[20:]) == 1


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"n_regimes": 4, "degree": 2}, ValueError, "12 coefficients.*only 10"),
        ({"n_regimes": "auto"}, TypeError, "n_regimes must be an integer"),
        ({"degree": -1}, ValueError, "degree must be from 0"),
        ({"variance": "free"}, ValueError, "variance must be one of"),
        ({"tol": -1}, ValueError, "tol must be"),
        ({"n_jobs": 0}, ValueError, "n_jobs must be"),
    ],
)
def test_bad_settings_are_refused_at_fit(settings, error, message):
    with pytest.raises(error, match=message):
        RHLPFeatures(**settings).fit(step_values()[:, :10])
