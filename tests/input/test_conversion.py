"""Round trips between FDataGrid and DataArray."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from skfda.representation import FDataGrid

from skfda_mixrhlp._conversion import from_xarray, to_xarray
from skfda_mixrhlp._input import read_curves

VALUES = np.arange(24.0).reshape(3, 4, 2)
HOURS = pd.date_range("2024-03-31", periods=4, freq="h", tz="Europe/Paris")
TIMES = [
    HOURS,
    HOURS[::-1],
    HOURS.tz_localize(None).as_unit("ns") + pd.to_timedelta([1, 2, 3, 4]),
    HOURS - HOURS[1],
    pd.Index([1, 2, 4, 8]),
]


def recording(times):
    coords = {
        "when": times,
        "site": [7, 8, 9],
        "axis": ["u", "v"],
        "height": ("site", [1.0, 2.0, 3.0], {"units": "m"}),
        "year": 2024,
    }
    dims = ("site", "when", "axis")
    return xr.DataArray(VALUES, coords, dims, "wind", {"units": "m/s"}).T


def convert(array):
    return from_xarray(array, time_dim="when", curve_dim="site")


@pytest.mark.parametrize(
    "fd",
    [
        FDataGrid(VALUES[..., 0]),
        FDataGrid(VALUES, range(4), coordinate_names=["u", None]),
        FDataGrid(VALUES[..., 0], coordinate_names=["u"], argument_names=["time"]),
        FDataGrid(VALUES[..., 0], sample_names=["a", None, "c"]),
        FDataGrid(
            VALUES,
            [1, 2, 4, 8],
            domain_range=(0, 10),
            dataset_name="wind",
            argument_names=["depth"],
            coordinate_names=["u", "v"],
            sample_names=["a", "b", "c"],
        ),
    ],
)
def test_fdatagrid_round_trip(fd, tmp_path):
    array = to_xarray(fd)
    if fd.dataset_name:
        array.to_netcdf(tmp_path / "curves.nc", engine="h5netcdf")
        array = xr.load_dataarray(tmp_path / "curves.nc", engine="h5netcdf")
    back = from_xarray(array)
    assert back.equals(fd)
    assert (back.sample_names, back.domain_range) == (fd.sample_names, fd.domain_range)


@pytest.mark.parametrize("times", TIMES)
def test_data_array_round_trip(times):
    array = recording(times)
    fd = pickle.loads(pickle.dumps(convert(array)))
    assert_array_equal(fd.data_matrix, VALUES[:, times.argsort()])
    xr.testing.assert_identical(to_xarray(fd), array)


@pytest.mark.parametrize("times", TIMES)
def test_slices_keep_times_and_names(times):
    array = to_xarray(convert(recording(times))[1:])
    assert array.indexes["time"].tolist() == sorted(times)
    assert getattr(array.indexes["time"], "tz", None) == getattr(times, "tz", None)
    found = array.sel(curve="9", channel="v", time=times)
    assert found.values.tolist() == [17, 19, 21, 23]


def test_relabelling_is_not_undone():
    fd = convert(recording(HOURS))
    fd.sample_names = ["a", "b", "c"]
    assert to_xarray(fd).curve.values.tolist() == ["a", "b", "c"]


def test_converted_datetimes_meet_a_model_with_another_origin():
    fitted = read_curves(convert(recording(HOURS)))[1].domain
    later = convert(recording(HOURS).isel(when=[2, 3]))
    assert_array_equal(read_curves(later, fitted=fitted)[0].times, [7200, 10800])


def test_bad_arguments():
    array = recording(HOURS)
    with pytest.raises(ValueError, match="time_dim='hour' must be one of"):
        from_xarray(array, time_dim="hour")
    with pytest.raises(ValueError, match="must differ"):
        from_xarray(array, time_dim="when", curve_dim="when")
    with pytest.raises(TypeError, match="must be a DataArray"):
        from_xarray(array.to_dataset())
    with pytest.raises(TypeError, match="must be an FDataGrid"):
        to_xarray(VALUES)
