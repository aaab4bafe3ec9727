"""Time types, the remembered domain, and curves given to a fitted model."""

import datetime
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from skfda.representation import FDataGrid, FDataIrregular

from skfda_mixrhlp._input import Domain, read_curves

HOURS = pd.date_range("2024-03-31", periods=6, freq="h", tz="Europe/Paris")
NAIVE = HOURS.tz_localize(None)
TRAINED = Domain.from_grid(np.arange(150))


def frame(times):
    return pd.DataFrame(np.arange(2.0 * len(times)).reshape(2, -1), columns=times)


def domain_of(X):
    return read_curves(X)[1].domain


def channels(*names):
    values = np.broadcast_to([float(ord(name)) for name in names], (2, 4, len(names)))
    return xr.DataArray(values, {"channel": list(names)}, ("curve", "time", "channel"))


@pytest.mark.parametrize(
    "times",
    [
        HOURS,
        HOURS.tz_convert(datetime.timezone(datetime.timedelta(hours=-3.5))),
        NAIVE.as_unit("s"),
        HOURS - HOURS[2],
        pd.to_datetime([1, 10**18 + 1, 10**18 + 777]),
        pd.Index(np.array(["1200-01-01", "2900-01-01"], dtype="M8[s]")),
        pd.Index([0.5, 2.0]),
    ],
)
def test_times_come_back_exactly_even_from_storage(times):
    domain = domain_of(frame(times[::-1]))
    stored = {
        key: value if isinstance(value, np.ndarray) else json.loads(json.dumps(value))
        for key, value in domain.to_dict().items()
    }
    for copy in domain, Domain.from_dict(stored), pickle.loads(pickle.dumps(domain)):
        pd.testing.assert_index_equal(
            copy.to_user_index(copy.grid), pd.Index(list(times), dtype=times.dtype)
        )
        assert pd.isna(copy.to_user_times([[np.nan]])).tolist() == [[True]]


@pytest.mark.parametrize(
    ("columns", "kind", "step"),
    [
        (["2024-01-01", "2024-01-02"], "datetime", 86400),
        (["2024-03-31 01:00+01:00", "2024-03-31 03:00+02:00"], "datetime", 3600),
        ([datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)], "datetime", 86400),
        (pd.period_range("2024-01-01", periods=2), "datetime", 86400),
        (["00:00", "00:15"], "timedelta", 900),
        ([datetime.time(0), datetime.time(1)], "timedelta", 3600),
        (["0", "1e3"], "number", 1000),
    ],
)
def test_spellings_of_time(columns, kind, step):
    domain = domain_of(frame(columns))
    assert domain.time_type.kind == kind
    assert_array_equal(domain.grid, [0, step])


def test_dateutil_zone_keeps_its_name():
    times = HOURS.tz_convert("dateutil/Europe/London")
    assert domain_of(frame(times)).time_type.time_zone == "Europe/London"


def test_new_times_count_from_the_training_origin():
    later = HOURS[2:].tz_convert("Asia/Tokyo").as_unit("s")
    curves, _ = read_curves(frame(later), fitted=domain_of(frame(HOURS)))
    assert_array_equal(curves.times, 3600 * np.arange(2, 6))


@pytest.mark.parametrize(
    ("trained", "given"),
    [(HOURS, NAIVE), (NAIVE, [0, 1]), ([0, 1], NAIVE), (NAIVE - NAIVE[0], NAIVE)],
)
def test_kinds_of_time_must_agree(trained, given):
    with pytest.raises(ValueError, match=r"times of X are .* was fitted on"):
        read_curves(frame(given), fitted=domain_of(frame(trained)))


def test_bare_array_is_on_the_training_columns():
    training = frame(HOURS[[3, 0, 3, 1]])
    expected, layout = read_curves(training)
    curves, _ = read_curves(training.to_numpy(), fitted=layout.domain)
    assert_array_equal(curves.times, expected.times)
    assert_array_equal(curves.values, expected.values)
    with pytest.raises(ValueError, match="X has 1 features, but M is expecting 4 feat"):
        read_curves([[1]], fitted=layout.domain, owner="M")


def test_bare_array_has_no_grid_after_an_irregular_fit():
    fitted = domain_of(FDataIrregular([0], [0, 1], [1, 2]))
    with pytest.raises(ValueError, match="irregular"):
        read_curves([[1, 2]], fitted=fitted)


def test_frame_of_a_bare_array_is_that_array():
    fitted = domain_of(np.ones((2, 9)))
    curves, _ = read_curves(pd.DataFrame(np.ones((2, 9))), fitted=fitted)
    assert_array_equal(curves.times, fitted.grid)


def test_channels_are_matched_by_name():
    fitted = domain_of(channels(*"xyz"))
    curves, layout = read_curves(channels(*"yzx"), fitted=fitted)
    assert_array_equal(curves.values, channels(*"xyz"))
    assert layout.domain.names.coordinates == tuple("xyz")
    with pytest.raises(ValueError, match="rename"):
        read_curves(channels(*"xyw"), fitted=fitted)
    with pytest.raises(ValueError, match="2 channel"):
        read_curves(channels(*"xy"), fitted=fitted)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "times",
    [[0], [-0.5], range(5), np.arange(0, 149, 0.01), np.arange(0, 5, 0.1), range(170)],
)
def test_parts_and_finer_grids_pass(times):
    assert_array_equal(read_curves(frame(times), fitted=TRAINED)[0].times, times)


@pytest.mark.filterwarnings("error")
def test_padding_and_a_dense_start_pass():
    padded = frame(range(1000))
    padded.iloc[:, 150:] = np.nan
    assert read_curves(padded, fitted=TRAINED)[0].n_curves == 2
    grid = np.geomspace(1e-3, 1e3, 200)
    start = frame(grid[:20] * 1.01)
    assert read_curves(start, fitted=Domain.from_grid(grid))[0].n_curves == 2


@pytest.mark.parametrize("irregular", [False, True])
@pytest.mark.parametrize(("first", "last"), [(0, 1), (0, 9000), (140, 200)])
def test_wrong_units_give_both_ranges(first, last, irregular):
    fd, fitted = FDataGrid(np.ones(150), np.linspace(first, last, 150)), TRAINED
    if irregular:
        fd = FDataIrregular.from_fdatagrid(fd)
        fitted = domain_of(FDataIrregular([0], np.arange(150), np.ones(150)))
    with pytest.raises(ValueError, match=f"from {first} to {last}, .* from 0 to 149"):
        read_curves(fd, fitted=fitted)


def test_overshoot_warns_at_the_caller():
    with pytest.warns(UserWarning, match="from 0 to 199, .* from 0 to 149") as caught:
        read_curves(frame(range(200)), fitted=TRAINED)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("key", list(TRAINED.to_dict()))
@pytest.mark.parametrize("damage", [-1, [[]], np.array([2.0, 1.0])])
def test_damaged_domain_is_refused(key, damage):
    with pytest.raises(ValueError, match="domain"):
        Domain.from_dict(domain_of(frame(HOURS)).to_dict() | {key: damage})


def test_incomplete_domain_is_refused():
    with pytest.raises(ValueError, match="no entry 'grid'"):
        Domain.from_dict({})
