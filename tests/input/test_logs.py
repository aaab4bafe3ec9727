"""A plant's log: batches on their own dates, with rows only where a value moves."""

import numpy as np
import pandas as pd
import pytest
from advice import complaint, domain_of, read
from numpy.testing import assert_allclose, assert_array_equal
from skfda.representation import FDataGrid

from skfda_mixrhlp import MixRHLP, from_dataframe, to_xarray

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan


def convert(ids, times, *channels, **options):
    table = pd.DataFrame(
        {"id": ids, "t": times} | dict(zip("uv", channels, strict=False))
    )
    values = list("uv"[: len(channels)])
    return from_dataframe(table, curve="id", time="t", values=values, **options)


IDS = list("bbbaaa")
MINUTES = pd.to_timedelta([2, 0, 1, 119, 120, 121], "min")
# The second batch runs while the clocks go forward.
STAMPS = pd.Timestamp("2024-03-31", tz="Europe/Paris") + MINUTES


@pytest.mark.parametrize(
    "times", [STAMPS, STAMPS.astype(str), STAMPS.tz_convert(None), MINUTES]
)
def test_dates_become_durations(times):
    array = to_xarray(convert(IDS, times, range(6), origin="curve"))
    assert array.indexes["time"].tolist() == sorted(MINUTES[:3])
    assert array.values.tolist() == [[1, 2, 0], [3, 4, 5]]


def test_numbers_count_from_zero_on_one_grid():
    fd = convert(IDS, [0.1, 0.2, 0.3, 100.1, 100.2, 100.3], range(6), origin="curve")
    assert fd.grid_points[0].tolist() == [0, 0.1, 0.2]


def test_clock_times_count_across_midnight():
    times = ["23:59", "00:00", "00:01", "11:59", "12:00", "12:01"]
    fd = convert(IDS, times, range(6), origin="curve")
    assert fd.grid_points[0].tolist() == [0, 60, 120]


def test_dated_batches_point_to_the_origin_at_prediction():
    dated = convert(IDS, STAMPS, range(6))
    fitted = domain_of(convert(IDS, STAMPS, range(6), origin="curve"))
    assert "origin='curve'" in complaint(dated, fitted=fitted)
    later = convert(IDS, STAMPS + pd.Timedelta("9D"), range(6))
    assert "origin='curve'" in complaint(later, fitted=domain_of(dated))


@pytest.mark.parametrize(("unit", "hold"), [(1, True), (0.1, True), (1 / 3, 1 / 3)])
def test_each_channel_holds_until_its_curve_ends(unit, hold):
    times = unit * np.array([0, 2, 2, 5, 1, 3, 4])
    u, v = [1, 2, NAN, NAN, 7, NAN, 8], [NAN, NAN, 5, 6, 3, 4, NAN]
    fd = convert(list("aaaabbb"), times, u, v, hold=hold)
    assert_allclose(fd.grid_points[0], unit * np.arange(6))
    assert_array_equal(
        fd.data_matrix[0].T, [[1, 1, 2, 2, 2, 2], [NAN, NAN, 5, 5, 5, 6]]
    )
    assert_array_equal(
        fd.data_matrix[1].T, [[NAN, 7, 7, 7, 8, NAN], [NAN, 3, 3, 4, 4, NAN]]
    )


def test_round_times_are_filled_more_finely():
    fd = convert([0] * 3, pd.to_timedelta([0, 30, 90], "min"), [1, 2, 3], hold=True)
    assert_array_equal(fd.grid_points[0], 60 * np.arange(91))
    assert_array_equal(fd.data_matrix.ravel(), np.repeat([1, 2, 3], [30, 60, 1]))


def test_fine_stamps_and_a_stray_year_take_bounded_memory():
    seconds = np.sort(np.random.default_rng(0).uniform(0, 3600, (10, 6)))
    seconds[0, -1] = 3e9
    times = pd.to_timedelta(seconds.ravel(), "s")
    fd = convert(np.repeat(range(10), 6), times, range(60), hold=True)
    assert len(fd.values) < 30_000
    points = np.split(fd.points.ravel(), fd.start_indices[1:])
    values = np.split(fd.values.ravel(), fd.start_indices[1:])
    for own, found, held in zip(seconds, points, values, strict=True):
        changes = np.flatnonzero(np.diff(held, prepend=-1))
        assert_allclose(found[changes], own)
        assert changes[-1] == len(found) - 1
    assert np.diff(points[1]).max() < 2


def washes(noise, n_curves=20):
    """Return a log with a row where power moves by 25, and the true changes."""
    rng, rows = np.random.default_rng(0), []
    changes = rng.integers([20, 60, 90], [30, 80, 110], (n_curves, 3))
    for curve, own in enumerate(changes):
        levels = np.repeat([2000, 300, 800, 0], np.diff([0, *own, 130]))
        last = np.inf
        for minute, power in enumerate(rng.normal(levels, noise)):
            if abs(power - last) > 25 or minute == 129:
                rows.append((curve, minute, last := power))
    return np.transpose(rows), changes


def test_a_model_finds_the_changes_of_held_readings():
    log, changes = washes(8)
    fd = convert(*log, hold=True)
    assert isinstance(fd, FDataGrid)
    found = MixRHLP(1, random_state=0).fit(fd).curve_change_points(fd)
    assert_allclose(found, changes, atol=1)


@pytest.mark.parametrize("noise", [0, 3, 6, 8, 15])
def test_a_log_of_moves_points_to_hold(noise):
    log, _ = washes(noise)
    message = complaint(convert(*log), UserWarning)
    assert "hold=True" in message
    assert "fill" in message
    read(convert(*log), domain_of(convert(*log, hold=True)))


def test_a_row_for_a_move_of_either_channel_points_to_hold():
    rng = np.random.default_rng(0)
    moves = np.eye(2)[rng.integers(2, size=200)] * rng.normal(size=(200, 2))
    times = np.sort(rng.uniform(0, 99, (10, 20))).ravel()
    fd = convert(np.repeat(range(10), 20), times, *moves.cumsum(axis=0).T)
    assert "hold=True" in complaint(fd, UserWarning)


def test_channels_that_rest_in_turn_get_no_warning():
    times = np.random.default_rng(0).random(600)
    charger = np.minimum(times, 0.5), np.maximum(times, 0.5)
    assert read(convert(np.repeat(range(20), 30), times, *charger))[1].n_curves == 20


SHAPES = [
    lambda t: t,
    lambda t: np.sin(9 * t),
    lambda t: np.exp(-5 * t),
    lambda t: np.floor(4 * t) ** 2 % 3,
    lambda t: np.interp(t, [0, 0.3, 1], [0, 3, 2]),
]


@pytest.mark.parametrize("shape", SHAPES)
def test_ordinary_irregular_curves_get_no_warning(shape):
    rng = np.random.default_rng(0)
    for noise in 0, 0.001, 0.1:
        for n in 6, 15, 60:
            visits = np.geomspace(0.01, 1, n) * rng.uniform(0.95, 1, (30, n))
            gaps = np.array([rng.choice(2 * n, n, replace=False) for _ in range(30)])
            for times in rng.random((30, n)), gaps / (2 * n), visits:
                values = rng.normal(shape(times), noise).ravel()
                fd = convert(np.repeat(range(30), n), times.ravel(), values)
                assert read(fd)[1].n_curves == 30
