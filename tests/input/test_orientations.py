"""Curves whose time runs along another axis, and those that only seem to."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from advice import complaint, domain_of, follow, read, values_of
from curves import steps
from numpy.testing import assert_array_equal

from skfda_mixrhlp import MixRHLP

X = steps(24, 48)[1]
HALF_HOURS = pd.date_range("2024", periods=48, freq="30min")
DAYS = pd.date_range("2024", periods=48)
METERS = 10000 + 7 * np.arange(24)


@pytest.mark.parametrize(
    ("index", "columns"),
    [
        (HALF_HOURS, METERS),
        (HALF_HOURS, None),
        (HALF_HOURS.strftime("%H:%M"), DAYS[:24]),
        (HALF_HOURS - HALF_HOURS[0], [f"s{i}" for i in range(24)]),
        (DAYS, pd.Index(METERS, name="meter")),
        (DAYS, METERS.astype(str)),
        (pd.RangeIndex(48, name="time"), None),
        (np.linspace(400, 700, 48), None),
    ],
)
def test_time_down_the_rows_warns(index, columns):
    table = pd.DataFrame(X.T, index, columns)
    message = complaint(table, UserWarning)
    assert_array_equal(values_of(follow(message, "X.T", X=table)), X)
    as_it_is = follow(message, "X.rename_axis(columns='time')", X=table)
    assert_array_equal(values_of(as_it_is), X.T)


def test_a_pivot_the_wrong_way_round_warns():
    table = pd.DataFrame(X.T, DAYS, pd.Index(METERS, name="meter"))
    table = pd.concat({"power": table}, axis=1)
    message = complaint(table, UserWarning)
    assert_array_equal(values_of(follow(message, "X.T", X=table)), X)
    as_it_is = follow(message, "X.rename_axis(columns={'meter': 'time'})", X=table)
    assert_array_equal(values_of(as_it_is), X.T)


@pytest.mark.parametrize("names", [[f"sensor {i}" for i in range(3)], list("uvw")])
def test_time_down_the_rows_under_names_is_refused(names):
    table = pd.DataFrame(X[:3].T, HALF_HOURS, names)
    message = complaint(table)
    assert_array_equal(values_of(follow(message, "X.T", X=table)), X[:3])
    assert_array_equal(values_of(follow(message, "[X]", X=table)), X[:3].T[None])
    table = table.reset_index(names="when")
    mended = follow(complaint(table), "X.set_index('when').T", X=table)
    assert_array_equal(values_of(mended), X[:3])


@pytest.mark.parametrize("n_channels", [1, 2, 6])
@pytest.mark.parametrize("wrap", [np.asarray, list, xr.DataArray])
def test_channels_before_time_warn(n_channels, wrap):
    right = np.dstack([steps(24, 48, seed=seed)[1] for seed in range(n_channels)])
    wrong, code = wrap(right.transpose(0, 2, 1)), "np.transpose(X, (0, 2, 1))"
    for message in (
        complaint(wrong, UserWarning),
        complaint(wrong, fitted=domain_of(right)),
    ):
        assert code in message
        mended = follow(message, code, X=np.asarray(wrong))
        assert_array_equal(read(mended)[0].values, right)


def test_one_series_as_a_column_warns():
    column = X[0][:, None]
    mended = follow(complaint(column, UserWarning), "X.T", X=column)
    assert_array_equal(values_of(mended), X[:1])


def test_a_transposed_array_is_told_so_at_prediction():
    assert "X.T" in complaint(X.T, fitted=domain_of(X))


RNG = np.random.default_rng(0)
SORTED = X[np.argsort(np.arange(24) % 3, kind="stable")]
ORDINARY = {
    "one long series": steps(1, 1000)[1],
    "a few curves": X[:2],
    "short curves": steps(300, 3)[1],
    "short curves of integers": RNG.integers(0, 5, (60, 4)),
    "many channels": np.dstack([steps(9, 20, seed=i)[1] + i for i in range(50)]),
    "short, many channels": np.dstack([steps(30, 6, seed=i)[1] for i in range(40)]),
    "noise in many channels": RNG.normal(size=(20, 10, 30)),
    "a curve for each day": pd.DataFrame(SORTED, DAYS[:24]),
    "noise for each day": pd.DataFrame(RNG.normal(size=(48, 24)), DAYS),
    "a curve for each half hour": pd.DataFrame(SORTED, HALF_HOURS[:24].rename("time")),
    "a curve for each site and day": pd.DataFrame(
        SORTED, pd.MultiIndex.from_product([["a", "b"], DAYS[:12]])
    ),
    "a constant start": pd.DataFrame(X).assign(start=0).set_axis(range(49), axis=1),
    "shuffled times": pd.DataFrame(X, columns=RNG.permutation(48).astype(str)),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_curves_get_no_warning(name):
    curves, _ = read(ORDINARY[name])
    assert curves.values.shape[:2] == ORDINARY[name].shape[:2]


@pytest.mark.parametrize("extra", [{}, {"level": [850]}])
def test_results_on_a_stacked_map_unstack(extra):
    coords = {"time": np.arange(48.0), "lat": [1.0, 2, 3, 4], "lon": np.arange(6.0)}
    cube = xr.DataArray(X.T.reshape(48, 4, 6), coords).expand_dims(extra)
    code = f"X.stack(curve={[*extra, 'lat', 'lon']})"
    stacked = follow(complaint(cube), code, X=cube)
    model = MixRHLP(1, 3, 0).fit(stacked)
    posterior = model.regime_posterior(stacked).unstack("curve")
    pixel = posterior.sel(lat=2.0, lon=3.0).squeeze()
    assert_array_equal(pixel, model.regime_posterior(X[9:10])[0])


def test_levels_give_way_to_the_dimensions_of_a_result():
    index = pd.MultiIndex.from_product([range(4), range(6)], names=["regime", None])
    table = pd.DataFrame(X, index)
    sizes = MixRHLP(1, 2, 0).fit(table).regime_posterior(table).unstack("curve").sizes
    assert dict(sizes) == {"regime": 2, "time": 48, "curve_regime": 4, "level_1": 6}


def test_dimensions_that_say_they_are_not_curves_warn():
    array = xr.DataArray(X[:3].T, dims=("time", "channel"))
    mended = follow(complaint(array, UserWarning), "X.expand_dims('curve')", X=array)
    assert_array_equal(values_of(mended), X[:3].T[None])
    array = xr.DataArray(X.T, {"time": ("dim_0", HALF_HOURS)})
    message = complaint(array, UserWarning)
    mended = follow(message, "X.swap_dims({'dim_0': 'time'})", X=array)
    assert_array_equal(values_of(mended), X)
    assert_array_equal(
        values_of(follow(message, "X.rename({'dim_1': 't'})", X=array)), X.T
    )
