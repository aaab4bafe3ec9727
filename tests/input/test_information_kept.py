"""Coordinates, calendars, ranges and units that must reach the results."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from advice import complaint, domain_of, follow, read
from curves import steps
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid
from skfda.misc import inner_product
from skfda.representation.basis import BSplineBasis, FourierBasis

from skfda_mixrhlp import (
    MixRHLP,
    RegressionMixture,
    from_xarray,
    load_model,
    save_model,
    to_xarray,
)
from skfda_mixrhlp._input import Domain, read_curves
from skfda_mixrhlp.plotting._time_axis import TimeAxis

X = steps(6, 20, 1)[1]
T = np.arange(20.0) ** 1.5
HOURS = pd.date_range("2024", periods=20, freq="h")


def on(times, **attrs):
    return xr.DataArray(X, {"time": times}, ("curve", "time"), attrs=attrs)


def through_file(model, folder):
    save_model(model, folder / "model.nc")
    xr.load_dataset(folder / "model.nc", engine="h5netcdf")
    return load_model(folder / "model.nc")


@pytest.mark.parametrize(
    ("dims", "coords", "times"),
    [
        (("curve", "step"), {"time": ("step", T)}, T),
        (("curve", "step"), {"step": range(20), "time": ("step", HOURS)}, HOURS),
        (("run", "row"), {"time": ("row", HOURS)}, HOURS),
        (("curve", "time"), {"date": ("time", HOURS), "flag": ("time", T)}, HOURS),
        (("curve", "band"), {"nm": ("band", T), "noise": ("band", X[0])}, T),
        (("curve", "lead"), {"lead": T, "time": ("lead", HOURS)}, T),
        (("event", "lag"), {"lag": T, "time": ("event", HOURS[:6])}, T),
    ],
)
def test_times_in_a_coordinate_that_is_no_dimension(dims, coords, times):
    curves, layout = read(xr.DataArray(X, coords, dims).T)
    assert layout.domain.to_user_index(curves.times).tolist() == list(times)
    assert_array_equal(curves.values[..., 0], X)


def test_several_coordinates_that_could_be_times_warn():
    array = xr.DataArray(X, {"a": ("k", T), "b": ("k", 2 * T)}, ("curve", "k"))
    mended = follow(complaint(array, UserWarning), "X.swap_dims({'k': 'a'})", X=array)
    assert_array_equal(read(mended)[0].times, T)


def test_a_model_fitted_without_that_coordinate_goes_on_without_it():
    array = xr.DataArray(X, {"time": ("step", HOURS)}, ("curve", "step"))
    fitted = domain_of(array.drop_vars("time"))
    assert_array_equal(read(array, fitted)[0].times, np.linspace(0, 1, 20))


def test_times_that_differ_from_curve_to_curve():
    times, values = T + np.arange(6)[:, None] / 7, X.copy()
    times[0, -1] = values[0, -1] = np.nan
    dims = "curve", "step"
    curves, _ = read(xr.DataArray(values, {"time": (dims, times)}, dims))
    assert_array_equal(curves.times, times[~np.isnan(times)])
    assert_array_equal(curves.values[:, 0], values[~np.isnan(times)])


def calendar_days(calendar):
    pytest.importorskip("cftime")
    return xr.date_range("2000-02-20", periods=20, calendar=calendar, use_cftime=True)


@pytest.mark.parametrize("kind", ["M", "Q-MAR", "noleap", "360_day"])
def test_periods_and_calendars_come_back(kind, tmp_path):
    is_period = kind[0].isupper()
    times = (
        pd.period_range("2000", periods=20, freq=kind)
        if is_period
        else calendar_days(kind)
    )
    array = on(times)
    guessed = array.rename(curve="a", time="b").T
    assert_array_equal(read(guessed)[0].values[..., 0], X)
    model = through_file(MixRHLP(1, 3, 0).fit(array), tmp_path)
    for result in (
        model.regime_posterior(array),
        model.regime_probabilities_,
        to_xarray(model.mean_curves_),
        to_xarray(from_xarray(array)[:1]),
    ):
        assert result.indexes["time"].equals(times)
    part = array.isel(time=slice(5, None))
    assert_allclose(model.score_samples(from_xarray(part)), model.score_samples(part))
    starts = times.to_timestamp() if is_period else times
    assert starts[5] < model.change_points_.values[0, 0] < starts[6]
    assert model.summary()["start"][0] == starts[0]
    if not is_period:
        assert set(np.diff(model.mean_curves_.grid_points[0])) == {86400}
        assert TimeAxis(model._domain).name == "time (days since 2000-02-20)"


def test_other_calendars_are_matched_by_date_or_refused():
    array = on(calendar_days("noleap"))
    gregorian = domain_of(on(pd.date_range("2000-02-20", periods=20)))
    with pytest.warns(UserWarning, match="noleap calendar.*standard calendar"):
        curves, _ = read_curves(array, fitted=gregorian)
    assert_array_equal(curves.times / 86400, np.delete(range(21), 9))
    assert_array_equal(
        read(on(calendar_days("standard")), gregorian)[0].times, gregorian.grid
    )
    other, fitted = on(calendar_days("360_day")), domain_of(array)
    code = "X.convert_calendar('noleap', align_on='year')"
    mended = follow(complaint(other, fitted=fitted), code, X=other)
    assert read(mended, fitted)[1].domain.time_type.calendar == "noleap"


def test_digits_in_a_coordinate_stay_numbers_and_warn():
    digits = pd.date_range("2024-01-20", periods=20).strftime("%Y%m%d").astype(int)
    assert "%Y%m%d" in complaint(on(digits), UserWarning)


def test_a_descending_coordinate_gives_usable_curves():
    array = on(T)
    up, down = from_xarray(array), from_xarray(array[:, ::-1])
    assert down.equals(up)
    assert_allclose(down.integrate(), up.integrate())
    xr.testing.assert_identical(to_xarray(down), array[:, ::-1])


@pytest.mark.parametrize("wrap", [lambda fd: fd, to_xarray, list])
def test_results_keep_the_domain_range(wrap, tmp_path):
    fd = FDataGrid(X, T, domain_range=(-1, 90))
    model = through_file(MixRHLP(1, 3, 1).fit(wrap(fd)), tmp_path)
    for result in (
        model.mean_curves_,
        model.bases_[0],
        model.mean_functions_[0],
        model.transform(wrap(fd)),
        model.transform(on(T)),
        model.sample()[0],
    ):
        assert result.domain_range == fd.domain_range
    assert_allclose(model.mean_functions_[0](T), model.mean_curves_.data_matrix)
    smooth = fd.to_basis(BSplineBasis(n_basis=6))
    assert (inner_product(smooth, model.mean_functions_[0]) > 0).all()


def test_a_basis_takes_the_domain_range():
    hours = np.arange(24.0)
    wave = np.sin(2 * np.pi * hours / 24 + 1)
    fd = FDataGrid([wave + 0.01, wave - 0.01], hours, domain_range=(0, 24))
    model = RegressionMixture(FourierBasis(n_basis=3), 1).fit(fd)
    assert model.basis_.period == 24
    assert_allclose(model.mean_curves_.data_matrix.ravel(), wave, atol=1e-6)


def test_the_default_splines_keep_their_knots_among_the_times(tmp_path):
    wide = RegressionMixture(None, 1).fit(FDataGrid(X, T, domain_range=(-50, 500)))
    wide, tight = through_file(wide, tmp_path), RegressionMixture(None, 1).fit(on(T))
    assert wide.basis_.domain_range == ((-50, 500),)
    assert_allclose(wide.score_samples(X), tight.score_samples(X), rtol=1e-6)


@pytest.mark.parametrize("wrap", [lambda array: array, from_xarray])
def test_other_units_warn(wrap):
    fitted = domain_of(wrap(on(("time", T, {"units": "s"}), units="K")))
    celsius = wrap(on(T, units="degC"))
    assert "'degC'" in complaint(celsius, UserWarning, fitted=fitted)
    minutes = wrap(on(("time", T, {"units": "min"})))
    assert "'min'" in complaint(minutes, UserWarning, fitted=fitted)
    same = wrap(on(("time", T, {"units": "seconds"})))
    assert read(same, fitted)[1].domain.names.value_units == "K"


def test_a_domain_without_the_optional_entries_has_none():
    entries = {k: v for k, v in domain_of(on(T)).to_dict().items() if v is not None}
    domain = Domain.from_dict(entries)
    assert (domain.span, domain.column_names, domain.longest) == (
        (0, T[-1]),
        None,
        None,
    )
