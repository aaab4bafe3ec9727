"""Results carry the user's times, names and units."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from skfda.representation import FDataGrid, FDataIrregular

from skfda_mixrhlp._input import Domain, read_curves
from skfda_mixrhlp._output import curve_array, model_array, time_array, to_fdatagrid

HOURS = pd.date_range("2024-03-31", periods=4, freq="h", tz="Europe/Paris")
TIMES = [HOURS, HOURS.tz_localize(None), HOURS - HOURS[0], pd.Index([0.0, 1, 2, 4])]


def layout_on(times):
    array = xr.DataArray(np.ones((2, len(times))), {"time": times}, ("curve", "time"))
    return read_curves(array)[1]


def test_model_array_has_names_and_units():
    coords = {"depth": ("depth", [0.0, 5.0], {"units": "m"}), "channel": ["u", "v"]}
    dims = ("curve", "depth", "channel")
    X = xr.DataArray(np.ones((1, 2, 2)), coords, dims, attrs={"units": "m/s"})
    array = model_array(
        np.zeros((2, 3, 2, 2)),
        ("label", "regime", "time", "channel"),
        read_curves(X)[1].domain,
        name="mean",
        coords={"label": ["bad", "good"]},
        units="value",
    )
    assert array.sel(label="good", regime=2, time=5, channel="v") == 0
    assert (array.name, array.attrs) == ("mean", {"units": "m/s"})
    assert array.time.attrs == {"long_name": "depth", "units": "m"}


def test_single_channel_is_dropped():
    domain = Domain.from_grid([0, 1])
    array = model_array(np.zeros((1, 2)), ("channel", "time"), domain, name="mean")
    assert array.dims == tuple(array.coords) == ("time",)


@pytest.mark.parametrize("times", TIMES)
def test_times_come_back_in_their_type(times):
    domain = layout_on(times).domain
    array = model_array(np.arange(4), ("time",), domain, name="a")
    assert array.indexes["time"].dtype == times.dtype
    assert array.sel(time=times[2]) == 2

    floats = [[domain.grid[:2].mean(), np.nan]]
    changes = time_array(floats, ("component", "change"), domain, name="changes")
    assert changes.isnull().values.tolist() == [[False, True]]
    first = pd.Index(changes.sel(component=0).values)[0]
    assert str(first) == str(times[0] + (times[1] - times[0]) / 2)


@pytest.mark.parametrize("times", TIMES)
def test_own_curves_can_be_read_again(times):
    domain = layout_on(times).domain
    fd = to_fdatagrid(np.ones((2, 4, 1)), domain, sample_names=["a", "b"])
    curves, layout = read_curves(fd[1], fitted=domain)
    assert_array_equal(curves.times, domain.grid)
    assert layout.sample_names == ("b",)
    assert layout.domain.to_user_index(curves.times).tolist() == times.tolist()


def test_fdatagrid_keeps_names_even_on_one_point():
    names = {"dataset_name": "d", "argument_names": ["t"], "coordinate_names": ["x"]}
    fd = FDataGrid([[1.0]], [3.0], **names)
    assert to_fdatagrid(fd.data_matrix, read_curves(fd)[1].domain).equals(fd)


def test_curve_coordinates_are_carried_lazily():
    da = pytest.importorskip("dask.array")
    coords = {"day": HOURS[:2], "label": ("day", ["x", "y"]), "time": [1, 0, 1]}
    layout = read_curves(xr.DataArray(np.ones((2, 3)), coords, ("day", "time")))[1]
    array = curve_array(
        da.ones((2, 4, 3)), ("curve", "label", "time"), layout, name="a"
    )
    assert array.chunks is not None
    assert array.indexes["curve"].tolist() == HOURS[:2].tolist()
    assert array.day.to_index().tolist() == HOURS[:2].tolist()
    assert array.curve_label.values.tolist() == ["x", "y"]
    assert_array_equal(array.time, [0, 1, 1])


def test_levels_of_a_multi_index_become_coordinates():
    index = pd.MultiIndex.from_product([["a"], [1, 2]], names=["site", "run"])
    frame = pd.DataFrame(np.ones((2, 3)), index)
    stacked = xr.DataArray(frame, dims=("row", "time"))
    for X in frame, stacked:
        array = curve_array(np.zeros(2), ("curve",), read_curves(X)[1], name="a")
        assert array.run.values.tolist() == [1, 2]
        assert array.curve.values.tolist() == [("a", 1), ("a", 2)]


def test_ragged_results_say_when_they_were_observed():
    fd = FDataIrregular([0, 1], [5, 2, 2], [1, 2, 3], sample_names=["a", "b"])
    array = curve_array(
        np.ones((2, 2)), ("curve", "time"), read_curves(fd)[1], name="a"
    )
    assert "time" not in array.coords
    assert_array_equal(array.observed_at.sel(curve=["a", "b"]), [[5, np.nan], [2, 2]])
