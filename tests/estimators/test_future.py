"""The time and the values that are left of running cycles."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from washes import MINUTES, NOISE, WATTS, log_of, minutes, padded, starts, washes

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, from_dataframe, phase_starts

LENGTHS, NEW_LENGTHS = minutes(40), minutes(60, seed=1)
TRAIN, NEW = washes(LENGTHS), washes(NEW_LENGTHS, seed=1)
RUNNING = [curve[:30] for curve in NEW]


def fit(curves=TRAIN, lengths=LENGTHS, complete=True):
    model = MixRHLP(1, complete=complete, random_state=0)
    return model.fit(curves, phase_starts=starts(lengths))


def coverage(bands, truth):
    """Return the share of the true values that lie within (2, curve, time)."""
    width = min(bands.shape[2], truth.shape[1])
    (low, high), truth = bands[:, :, :width], truth[:, :width]
    is_known = np.isfinite(low + truth)
    assert is_known.sum() > 200
    return ((low <= truth) & (truth <= high))[is_known].mean()


@pytest.fixture(scope="module")
def model():
    return fit()


@pytest.mark.parametrize(("n_seen", "phase"), [(1, 0), (30, 2), (55, 3)])
def test_time_left_is_unbiased_and_its_intervals_cover(model, n_seen, phase):
    X = [curve[:n_seen] for curve in NEW if len(curve) > n_seen]
    left = np.array([len(curve) - n_seen for curve in NEW if len(curve) > n_seen])
    low, median, high = model.time_left(X, [0.05, 0.5, 0.95]).values
    assert abs(np.mean(median - left)) < 2.5
    assert np.mean((low - 1e-6 <= left) & (left <= high + 1e-6)) >= 0.8
    true_width = 2 * 1.645 * np.linalg.norm(0.15 * MINUTES[phase:])
    assert np.mean(high - low) < 1.6 * true_width


def test_time_left_follows_the_phases_and_not_the_time(model):
    lengths = [
        [8, 16, 24, 2, 0],
        [8, 16, 0, 2, 0],
        [8, 90, 24, 2, 0],
        [8, 16, 24, 12, 9],
    ]
    assert_allclose(model.time_left(washes(lengths)), [20, 20, 20, 1], atol=2)


def test_a_phase_that_drags_is_expected_to_drag_on(model):
    stuck = washes([[8, 16, 600, 0, 0]])
    low, median, high = model.time_left(stuck, [0.05, 0.5, 0.95]).values[:, 0]
    assert MINUTES[3:].sum() < low < median < high / 2 < np.inf


@pytest.mark.parametrize("complete", [True, False])
def test_forecast_bands_cover(model, complete):
    model = model if complete else fit(complete=False)
    bands = model.forecast(RUNNING, [0.05, 0.95])
    assert bands.dims == ("quantile", "curve", "time")
    assert bands[..., :30].isnull().all()
    assert 0.85 < coverage(bands.values, padded(NEW).to_numpy()) < 0.96
    assert_allclose(bands[:, :, 32].median("curve"), WATTS[2] + [-66, 66], atol=12)


def test_the_median_forecast_has_the_phases_and_ends_with_them(model):
    running = [washes([MINUTES])[0][:30]]
    found = model.forecast(running)
    assert_allclose(found.data_matrix[0, [35, 55, 66], 0], WATTS[2:], atol=NOISE)
    last = found.grid_points[0][np.isfinite(found.data_matrix[0, :, 0])].max()
    assert last == pytest.approx(29 + model.time_left(running).item(), abs=1.5)


def test_a_forecast_goes_on_past_the_training_times(model):
    found = model.forecast(washes([[8, 120, 5, 0, 0]]))
    assert_array_equal(found.grid_points[0], np.arange(found.data_matrix.shape[1]))
    assert_allclose(found.data_matrix[0, [140, 159, 169], 0], WATTS[2:], atol=NOISE)


def test_a_curve_has_the_same_future_alone_padded_or_in_chunks(model):
    X = padded([RUNNING[0], *washes([[8, 120, 5, 0, 0]]), RUNNING[1][:1]])
    array = xr.DataArray(X.to_numpy(), {"time": X.columns}, ["curve", "time"])
    alone = model.forecast(RUNNING[:1], 0.95)
    for together in X, array.chunk(curve=2):
        assert model.time_left(together)[0] == model.time_left(RUNNING[:1])[0]
        found = model.forecast(together, 0.95)[0].dropna("time")
        assert_allclose(found, alone[0].dropna("time"))


def test_a_log_gets_durations_and_its_channels():
    where = {"curve": "batch", "time": "stamp", "origin": "curve"}
    log, channels = log_of(LENGTHS).assign(mains=230.0), ["power", "mains", "drum"]
    model = MixRHLP(1, complete=True, random_state=0).fit(
        from_dataframe(log, values=channels, **where),
        phase_starts=phase_starts(log, phase="step", **where),
    )
    new = log_of([MINUTES], 1).assign(mains=230.0)[:30]
    running = from_dataframe(new, values=channels, **where)
    left = model.time_left(running).sel(curve="B0") / np.timedelta64(1, "m")
    assert left == pytest.approx(40, abs=2)
    found = model.forecast(running, 0.5).sel(curve="B0", time=pd.Timedelta("35min"))
    assert found["channel"].values.tolist() == channels
    assert_allclose(found, [500, 230, 50], rtol=0.05)


def test_irregular_times_do_not_slow_the_forecast():
    rng = np.random.default_rng(0)
    X = [x.set_axis(x.index + np.r_[0, rng.uniform(0, 0.4, len(x) - 1)]) for x in TRAIN]
    model, running = fit(X), [washes([MINUTES])[0][:30]]
    low, high = model.forecast(running, [0.05, 0.95])[:, 0]
    assert_allclose([low.interp(time=37), high.interp(time=37)], [434, 566], atol=20)
    assert low.interp(time=58) > WATTS[3] - 3 * NOISE


@pytest.mark.parametrize("container", [list, padded])
def test_inexact_stamps_do_not_shorten_the_step_past_the_training_times(container):
    rng = np.random.default_rng(0)
    X = [x.set_axis(rng.normal(x.index, 0.002)) for x in TRAIN[:10]]
    model = MixRHLP(1, complete=True, random_state=0).fit(container(X))
    n_times = len(model.mean_curves_.grid_points[0])
    late = model.forecast(washes([[8, 120, 5, 0, 0]]))
    assert late.grid_points[0][-1] > 160
    assert len(late.grid_points[0]) < 3 * n_times
    assert len(model.sample(20)[0].grid_points[0]) < 2 * n_times


def test_a_stamp_a_month_late_adds_only_the_times_after_it(model):
    month = 30 * 24 * 60
    X = [
        RUNNING[0].rename({29.0: month}),
        RUNNING[1],
        RUNNING[2].rename({29.0: 2 * month}),
    ]
    with pytest.warns(UserWarning, match="goes on for more than"):
        together = model.forecast(X, 0.5)
    assert together.sizes["time"] < 2000
    assert together[0].dropna("time")["time"][0] == month + 1
    alone = model.forecast(X[1:2], 0.5)[0].dropna("time")
    assert_allclose(together[1].dropna("time"), alone)


def test_a_timetable():
    lengths = np.column_stack([np.tile(MINUTES[:4], (40, 1)), LENGTHS[:, 4]])
    model = MixRHLP(1, timing="common", complete=True).fit(washes(lengths))
    running = [washes([MINUTES], 1)[0][:30]]
    expected = np.quantile(lengths.sum(axis=1) - 30, [0.05, 0.5, 0.95])
    assert_allclose(
        model.time_left(running, [0.05, 0.5, 0.95])[:, 0], expected, atol=1.1
    )
    found = model.forecast(running).data_matrix[0, :, 0]
    assert_allclose(found[30:69], WATTS.repeat(MINUTES)[30:69], atol=NOISE)
    assert np.isnan(found[71:]).all()


@pytest.mark.parametrize("noise", ["independent", "correlated", "auto"])
def test_a_curves_own_level_goes_on_if_the_noise_has_one(noise):
    rng, shape = np.random.default_rng(0), np.repeat([0.0, 5, 2], 12)
    levels = rng.normal(0, 0.5 * (noise != "independent"), (100, 1))
    X = shape + levels + rng.normal(0, 0.1, (100, 36))
    model = MixRHLP(1, 3, 0, noise=noise, timing="common", random_state=0).fit(X[:60])
    running = np.where(np.arange(36) < 15, X[60:], np.nan)
    found = model.forecast(running).data_matrix[:, 15:, 0]
    assert np.abs(found - (shape + levels)[60:, 15:]).mean() < 0.05
    assert 0.85 < coverage(model.forecast(running, [0.05, 0.95]).values, X[60:]) < 0.95


@pytest.fixture(scope="module")
def programmes():
    """Long cycles, and quick ones that end at the level at which those begin."""
    quick = LENGTHS[20:] * [1, 0, 1, 0, 1] // 2
    left = [np.median(own.sum(axis=1)) - 3 for own in (LENGTHS[:20], quick)]
    return TRAIN[:20] + washes(quick, watts=WATTS[::-1]), left


@pytest.mark.parametrize("kind", [MixRHLP, MixRHLPClassifier])
def test_a_beginning_is_not_taken_for_a_whole_cycle_of_another_kind(kind, programmes):
    X, left = programmes
    model = kind(complete=True, random_state=0).fit(X, np.arange(40) // 20)
    running = [X[0][:3], X[-1][:3]]
    assert_allclose(model.time_left(running), left, atol=2.5)
    assert_allclose(
        model.forecast(running).data_matrix[:, 12, 0], [2000, 500], atol=NOISE
    )


def test_refusals(model):
    with pytest.raises(ValueError, match=r"when cycles end.*complete=True"):
        MixRHLP(1, 2, 0).fit(TRAIN[:3]).time_left(RUNNING)
    for method in model.time_left, model.forecast:
        with pytest.raises(ValueError, match="quantiles"):
            method(RUNNING, [5, 95])
