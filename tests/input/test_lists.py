"""Lists and Series with an array, a Series or a table for each curve."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from advice import complaint, domain_of, follow, read, values_of
from curves import steps
from numpy.testing import assert_allclose, assert_array_equal
from skfda.representation import FDataGrid

from skfda_mixrhlp import MixRHLP, load_model, save_model
from skfda_mixrhlp._engine.data.curves import RaggedCurves
from skfda_mixrhlp._input import Domain, read_curves

X = steps(4, 10)[1]
LENGTHS = [10, 7, 9, 8]
RIDES = [row[:n] for row, n in zip(X, LENGTHS, strict=True)]
PADDED = np.where(np.arange(10) < np.c_[LENGTHS], X, np.nan)
BOTH = np.dstack([PADDED, -PADDED])
T = pd.Index(5.0 * np.arange(10), name="time")
FRAMES = [pd.DataFrame({"u": ride, "v": -ride}, T[: len(ride)]) for ride in RIDES]


@pytest.mark.parametrize(
    "rides",
    [
        RIDES,
        tuple(ride.tolist() for ride in RIDES),
        np.array(RIDES, dtype=object),
        [ride[:, None] for ride in RIDES],
        [ride[None] for ride in RIDES],
        [xr.DataArray(ride) for ride in RIDES],
        pd.Series(RIDES),
        pd.DataFrame({"cells": RIDES}),
    ],
)
def test_unequal_lengths_are_as_if_padded(rides):
    assert_array_equal(read(rides)[0].times, np.linspace(0, 1, 10))
    assert_array_equal(values_of(rides), PADDED)


@pytest.mark.parametrize("stack", [np.column_stack, np.vstack])
def test_channels_are_on_the_axis_that_has_one_length(stack):
    rides = [stack([ride, -ride]) for ride in RIDES]
    assert_array_equal(values_of(rides), BOTH)
    assert_array_equal(values_of(rides[1:2], domain_of(rides)), BOTH[1:2, :7])


def test_one_long_curve_does_not_pad_the_rest():
    rides = [np.arange(1000.0), *[np.arange(3.0)] * 50]
    curves, layout = read(rides)
    assert isinstance(curves, RaggedCurves)
    assert_allclose(curves.times * 999, np.concatenate(rides))
    assert_allclose(read(rides[1:3], layout.domain)[0].times * 999, [0, 1, 2])


def test_a_model_of_unequal_lengths_takes_any_length(tmp_path):
    save_model(MixRHLP(1, 2, 0).fit(RIDES), tmp_path / "model.nc")
    model, padded = load_model(tmp_path / "model.nc"), MixRHLP(1, 2, 0).fit(PADDED)
    expected = padded.score_samples(PADDED)
    assert_allclose(padded.score_samples(RIDES[1:]), expected[1:])
    assert_allclose([model.score_samples([ride])[0] for ride in RIDES], expected)
    assert_allclose(read([np.ones(12)], model._domain)[0].times * 9, range(12))
    with pytest.warns(UserWarning, match="20 points.*at most 10"):
        model.predict([np.ones(20)])


def test_arrays_cannot_outrun_a_grid_of_real_times():
    assert_array_equal(read(RIDES[1:], Domain.from_grid(T))[0].times, T[:9])
    assert "10 features" in complaint(RIDES, fitted=Domain.from_grid(T[:9]))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda frame: frame,
        lambda frame: frame[::-1],
        lambda frame: frame.reset_index(),
        lambda frame: pd.concat({"a": frame}, names=["id"]),
        lambda frame: xr.DataArray(frame, dims=("time", "channel")).T,
    ],
)
def test_frames_have_their_own_times_and_channel_names(wrap):
    frames = [wrap(frame) for frame in [*FRAMES[:3], FRAMES[3][["v", "u"]]]]
    curves, layout = read(frames)
    assert_array_equal(curves.times, T)
    assert_array_equal(curves.values, BOTH)
    assert layout.domain.names.coordinates == ("u", "v")
    assert_array_equal(values_of(frames[3:], layout.domain), BOTH[3:, :8])


def test_polars_frames():
    pl = pytest.importorskip("polars")
    frames = [pl.DataFrame(frame.reset_index().to_dict("list")) for frame in FRAMES]
    assert_array_equal(read(frames)[0].times, T)
    assert_array_equal(values_of(frames), BOTH)


def test_series_have_their_own_dates_and_names():
    hours = pd.date_range("2024", periods=10, freq="h", tz="Europe/Paris")
    series = [
        pd.Series(X[0], hours, name="a"),
        pd.Series(X[1, 3:], hours[3:], name="b"),
    ]
    series[1] = series[1].tz_convert("UTC")
    curves, layout = read(series)
    assert layout.domain.to_user_index(curves.times).tolist() == hours.tolist()
    assert_array_equal(curves.values[1, :, 0], np.append([np.nan] * 3, X[1, 3:]))
    assert layout.sample_names == ("a", "b")
    power = [each.rename("power") for each in series]
    assert domain_of(power).names.coordinates == ("power",)


@pytest.mark.parametrize("by_time", [False, True])
def test_the_pieces_of_a_groupby(by_time):
    table = pd.concat(FRAMES, keys=list("abcd"), names=["id"]).reset_index()
    if by_time:
        table = table.sort_values("time", ignore_index=True)
    pieces = [piece for _, piece in table.groupby("id")]
    curves, layout = read(pieces)
    assert_array_equal(curves.times, T)
    assert_array_equal(curves.values, BOTH)
    assert layout.sample_names == tuple("abcd")
    # Their indexes only number the rows of the table.
    columns = [piece["u"] for piece in pieces]
    assert_array_equal(values_of(columns), PADDED)
    assert_array_equal(values_of(columns[1:], domain_of(columns)), PADDED[1:, :9])


def test_a_series_of_curves_keeps_its_index():
    index = pd.Index(list("wxyz"), name="pump")
    for cells in FDataGrid(X), list(FDataGrid(X)), RIDES, [f["u"] for f in FRAMES]:
        series = pd.Series(cells).set_axis(index)
        posterior = MixRHLP(1, 1, 0).fit(series).regime_posterior(series)
        assert posterior.curve.values.tolist() == list("wxyz")
        assert posterior.pump.values.tolist() == list("wxyz")


def test_a_table_with_a_series_in_each_cell():
    nested = pd.DataFrame({name: [f[name] for f in FRAMES] for name in "uv"})
    assert_array_equal(values_of(nested), BOTH)
    assert domain_of(nested).names.coordinates == ("u", "v")


def test_a_series_of_numbers_is_one_curve_in_a_list():
    series = FRAMES[0]["u"]
    curves, _ = read(follow(complaint(series), "[X]", X=series))
    assert_array_equal(curves.times, T)
    assert_array_equal(curves.values[..., 0], X[:1])


SERIES = [pd.Series(ride) for ride in RIDES]


def test_the_default_index_of_series_holds_their_times():
    assert_array_equal(read(SERIES)[0].times, range(10))
    assert_array_equal(values_of(SERIES), PADDED)


@pytest.mark.parametrize(
    ("training", "step"),
    [(SERIES, 1), (list(map(pd.Series, X)), 1), (X, 1 / 9), (RIDES, 1 / 9)],
)
def test_series_and_arrays_stand_for_each_other(training, step, tmp_path):
    save_model(MixRHLP(1, 1, 0, noise="independent").fit(training), tmp_path / "m.nc")
    fitted = load_model(tmp_path / "m.nc")._domain
    windows = [pd.Series(row, 100 + 10 * i + np.arange(10)) for i, row in enumerate(X)]
    for whole in X, FDataGrid(X), pd.DataFrame(X), list(map(pd.Series, X)), windows:
        curves, _ = read(whole, fitted)
        assert_allclose(curves.times, step * np.arange(10))
        assert_array_equal(curves.values[..., 0], X)
    for uneven in RIDES, SERIES:
        assert_array_equal(values_of(uneven, fitted), PADDED)
    for rows in slice(4, None), slice(None, None, 2):
        curves, _ = read([pd.Series(row)[rows] for row in X], fitted)
        assert_allclose(curves.times, step * np.arange(10)[rows])
    curves, _ = read([pd.Series(X[0])[6:], pd.Series(X[1])[3:6]], fitted)
    assert_allclose(curves.times, step * np.arange(3, 10))
    assert_array_equal(curves.values[0, 3:, 0], X[0, 6:])


def test_series_that_stood_for_arrays_still_do():
    for index, fitted in (list("abcdefghij"), None), (T, domain_of(X)):
        with pytest.warns(UserWarning, match="by position"):
            curves, _ = read_curves([pd.Series(row, index) for row in X], fitted=fitted)
        assert_array_equal(curves.times, np.linspace(0, 1, 10))
        assert_array_equal(curves.values[..., 0], X)


def test_a_time_column_stays_a_channel_for_a_model_that_had_it_as_one():
    frames = [pd.DataFrame({"time": T, "u": row}) for row in X]
    assert_array_equal(values_of(frames, domain_of(np.array(frames))), np.array(frames))


def test_equal_windows_of_a_longer_record_go_by_position():
    hours = pd.date_range("2024", periods=X.size, freq="h").to_numpy().reshape(X.shape)
    windows = list(map(pd.Series, X, hours))
    for fitted in None, domain_of(X):
        with pytest.warns(UserWarning, match="subtract its first time"):
            assert_array_equal(read_curves(windows, fitted=fitted)[0].values[..., 0], X)
    timed = [each.set_axis(each.index - each.index[0]) for each in windows]
    assert_array_equal(read(timed)[0].times, 3600 * np.arange(10))


def in_units(units):
    return xr.DataArray(X[0], {"time": T}, attrs={"units": units})


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([FRAMES[0], FRAMES[1].rename(columns={"v": "w"})], "Item 1 of X has channels"),
        ([np.ones((9, 2)), np.ones((9, 3))], "Item 1 of X has channels 3"),
        ([FRAMES[0]["u"], RIDES[1]], "Item 1 of X has no times"),
        ([RIDES[0], RIDES[1][:0]], "no observed point in curve 1"),
        ([FRAMES[0], FRAMES[1].assign(v="x")], "'v' of item 1 of X holds the text"),
        ([FRAMES[0], FRAMES[1].set_axis(pd.date_range("2024", periods=7))], "one kind"),
        ([in_units("K"), in_units("degC")], "different units"),
        ([np.ones((2, 2, 2)), np.ones((3, 2, 2))], "Item 0 of X has shape"),
    ],
)
def test_bad_lists_are_refused(items, message):
    assert message in complaint(items)


class Variable:
    """Gives a masked array, as netCDF4's variables do."""

    def __init__(self, values):
        self.values = np.ma.masked_equal(np.nan_to_num(values, nan=-999), -999)

    def __array__(self, dtype=None, copy=None):
        return self.values


def test_masks_behind_array_are_unobserved():
    assert_array_equal(values_of(Variable(PADDED)), PADDED)
    assert_array_equal(values_of([Variable(row) for row in PADDED]), PADDED)
    rows = [Variable(PADDED[0]), Variable(PADDED[1, :8])]
    assert_array_equal(values_of(rows), PADDED[:2])
