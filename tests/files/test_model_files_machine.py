"""Who may read a replaced file, and dates at the limits of netCDF's readers."""

import os
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from curves import steps

from skfda_mixrhlp import MixRHLP, load_model, save_model

X = steps(6, 30, 1)[1]


@pytest.fixture
def shared_path(tmp_path):
    """A file that belongs to a group other than the user's first."""
    if os.name != "posix":
        pytest.skip("needs groups")
    groups = [54321] if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
    if not groups:
        pytest.skip("needs a second group")
    path = tmp_path / "model.nc"
    path.touch()
    os.chown(path, 12345 if os.geteuid() == 0 else -1, min(groups))
    path.chmod(0o640)
    os.utime(path, (0, 0))
    return path


def test_a_replaced_file_keeps_its_owner_and_group(shared_path):
    before = shared_path.stat()
    save_model(MixRHLP(1, 1, 0).fit(X), shared_path)
    after = shared_path.stat()
    for name in "st_uid", "st_gid", "st_mode":
        assert getattr(after, name) == getattr(before, name)
    assert after.st_mtime > before.st_mtime


def test_a_group_that_cannot_be_kept_is_reported(shared_path, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    with pytest.warns(UserWarning, match="loses its group"):
        save_model(MixRHLP(1, 1, 0).fit(X), shared_path)
    assert load_model(shared_path).n_components_ == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", ["ns", "us", "s"])
def test_dates_that_span_centuries(unit, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cftime", None)
    dates = pd.date_range("1700-01-01", periods=30, freq="11YS", unit=unit)
    model = MixRHLP(1, 3, 0).fit(pd.DataFrame(X, columns=dates))
    save_model(model, tmp_path / "model.nc")
    time = xr.load_dataset(tmp_path / "model.nc", engine="h5netcdf").time
    assert "seconds since 1700-01-01" in time.long_name
    seconds = dates.as_unit("s").asi8
    np.testing.assert_array_equal(time, seconds - seconds[0])
    loaded = load_model(tmp_path / "model.nc")
    assert loaded.regime_curves_.indexes["time"].equals(dates)
    first, second = loaded.change_points_.values[0]
    assert dates[8] < first < dates[9] < dates[20] < second < dates[21]
