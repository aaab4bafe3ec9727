"""Stamps that are inexact, or a month late, and cycles that have only begun."""

import numpy as np
import pandas as pd
import pytest
from advice import complaint, domain_of, read
from numpy.testing import assert_array_equal
from washes import minutes, washes

from skfda_mixrhlp import MixRHLP, from_dataframe
from skfda_mixrhlp._input import read_curves

pytestmark = pytest.mark.filterwarnings("error")

MONTH = 30 * 24 * 60
GOOD = washes(minutes(12))


def as_log(curves):
    log = pd.concat(curves, keys=range(len(curves)), names=["id", "time"])
    return from_dataframe(log, curve="id", time="time", values="value")


def with_text_columns(curves):
    return pd.DataFrame(curves).sort_index(axis=1).rename(columns=str)


@pytest.mark.parametrize("container", [list, as_log, with_text_columns])
@pytest.mark.parametrize("shift", [-MONTH, 600, MONTH])
@pytest.mark.parametrize("n_stray", [1, 60])
def test_stray_readings_are_named_and_left_out(container, shift, n_stray):
    X = GOOD.copy()
    X[3] = pd.concat([X[3], X[4][:n_stray].rename(lambda time: time + shift)])
    message = rf"time {shift} in curve 3.*leaves out {n_stray} such reading\(s\) of 1 "
    with pytest.warns(UserWarning, match=message):
        curves, layout = read_curves(container(X))
    expected, clean = read(container(GOOD))
    assert_array_equal(curves.times, expected.times)
    assert_array_equal(curves.values, expected.values)
    assert layout.domain.span == clean.domain.span
    assert layout.domain.column_names == clean.domain.column_names


def test_a_reused_id_does_not_change_the_model():
    reused = pd.concat([GOOD[0], GOOD[1].rename(lambda time: time + MONTH)])
    with pytest.warns(UserWarning, match="id was used twice"):
        model = MixRHLP(1, complete=True, random_state=0).fit([reused, *GOOD[1:]])
    clean = MixRHLP(1, complete=True, random_state=0).fit(GOOD)
    assert_array_equal(model.change_points_, clean.change_points_)


def test_what_cannot_be_left_out_is_kept_with_a_warning():
    moved = [GOOD[0].rename(lambda time: time + MONTH), *GOOD[1:]]
    shared = pd.DataFrame(np.ones((3, 30)), columns=[*range(29), MONTH])
    for X in moved, shared:
        with pytest.warns(UserWarning, match="curve 0.*must span them all"):
            assert read_curves(X)[1].domain.grid[-1] >= MONTH


@pytest.mark.parametrize(
    "times",
    [[0, 1, 2, 4, 8, 24, 720], np.geomspace(1e-3, 1e6, 40), np.r_[0:50, 5000:5050]],
)
def test_times_that_are_uneven_by_design_are_kept_in_silence(times):
    X = pd.DataFrame(np.ones((3, len(times))), columns=times)
    assert_array_equal(domain_of(X).grid, times)


def test_a_cycle_that_runs_very_long_is_kept_in_silence():
    assert domain_of([*GOOD, *washes([[8, 2000, 0, 0, 0]])]).grid[-1] == 2007


def test_the_start_of_a_finely_logged_cycle_is_read():
    start = pd.Series(1.0, np.arange(20) / 50)
    assert "short part" in complaint([start], UserWarning, fitted=domain_of(GOOD))
    longer = pd.Series(1.0, np.arange(200) / 50)
    options = {"fitted": domain_of(GOOD), "may_run_long": True}
    assert "short part" in complaint([longer], UserWarning, **options)
    forgotten = pd.Series(1.0, np.linspace(0, 1, 70))
    assert "sliver" in complaint([forgotten], **options)

    def timed(curve):
        return curve.set_axis(pd.to_timedelta(curve.index, "s"))

    fitted = domain_of(list(map(timed, GOOD)))
    assert len(read([timed(start)], fitted)[0].times) == 20
    assert "short part" in complaint([timed(longer)], UserWarning, fitted=fitted)
