"""Held readings depend on no other curve, and on no later row."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda.representation import FDataGrid

from skfda_mixrhlp import RHLPMonitor, from_dataframe

pytestmark = pytest.mark.filterwarnings("error")


def log_of(n_curves, step=5, noise=0.7, stamp_error=0, seed=0):
    """Return the log of a logger that looks at each step, and writes what moved."""
    rng = np.random.default_rng(seed)
    tables = []
    for batch in range(n_curves):
        lengths = rng.integers([27, 54, 27], [33, 66, 33])
        values = rng.normal(np.repeat([20, 80, 40], lengths), noise).round()
        times = rng.normal(step * np.arange(len(values)), stamp_error)
        table = pd.DataFrame({"batch": batch, "t": times - times[0], "v": values})
        tables.append(table[np.r_[True, np.diff(values)[:-1] != 0, True]])
    return pd.concat(tables, ignore_index=True)


def held(log, hold=True, are_durations=False):
    if are_durations:
        log = log.assign(t=pd.to_timedelta(log["t"], "s"))
    return from_dataframe(log, curve="batch", time="t", values="v", hold=hold)


def readings(fd, curve=0):
    """Return one curve's (point, 2) times and values."""
    if isinstance(fd, FDataGrid):
        points = np.column_stack([fd.grid_points[0], fd.data_matrix[curve]])
        return points[~np.isnan(points[:, 1])]
    return np.split(np.hstack([fd.points, fd.values]), fd.start_indices[1:])[curve]


@pytest.mark.parametrize("are_durations", [False, True])
@pytest.mark.parametrize(
    ("step", "noise", "stamp_error"),
    [(5, 0.7, 0), (5, 0, 0), (0.25, 0.3, 0), (900, 0.3, 0.002), (5, 0.3, 1)],
)
def test_no_other_curve_and_no_later_row_matters(
    step, noise, stamp_error, are_durations
):
    log = log_of(3, step, noise, stamp_error)
    log.loc[1, "t"] += 0.001
    log.loc[log.index[-1], "t"] += 30 * 86400
    whole = readings(held(log, True, are_durations), 1)
    alone = log[log["batch"] == 1]
    for n_rows in 1, 2, 3, 5, 9, len(alone):
        start = readings(held(alone[:n_rows], True, are_durations))
        assert_allclose(start, whole[: len(start)], rtol=0, atol=1e-7)
    assert len(start) == len(whole)


@pytest.mark.parametrize("stamp_error", [0, 0.0005])
@pytest.mark.parametrize("step", [0.5, 1, 5, 7, 30, 900])
def test_the_loggers_step_is_inferred(step, stamp_error):
    fd = held(log_of(5, step, stamp_error=stamp_error), are_durations=True)
    for curve in range(5):
        times = readings(fd, curve)[:, 0]
        assert_allclose(np.diff(times[times > 20 * step]), step, rtol=0.05)


@pytest.mark.parametrize("hold", [5, "5s", pd.Timedelta("5s"), np.timedelta64(5, "s")])
def test_a_given_step_fills_curves_of_few_rows_evenly(hold):
    fd = held(log_of(4, noise=0), hold, are_durations=not isinstance(hold, int))
    assert_array_equal(np.diff(fd.grid_points[0]), 5)
    assert not np.isnan(fd.data_matrix[:, :108]).any()


@pytest.mark.parametrize(
    ("hold", "are_durations"),
    [(0, False), ("5s", False), (5, True), ("-5s", True), ("yes", True), (None, True)],
)
def test_a_step_that_does_not_suit_the_times_is_refused(hold, are_durations):
    with pytest.raises(ValueError, match="True or False, or a positive step"):
        held(log_of(1), hold, are_durations)


def test_a_monitor_scores_a_batch_alike_in_any_company_and_while_it_runs():
    monitor = RHLPMonitor(0.1, random_state=0).fit(held(log_of(20)))
    log = log_of(3, seed=1)
    scores = monitor.decision_function(held(log))
    whole = monitor.watch(held(log))
    early = monitor.watch(held(log[log["t"] < 200])).dropna("time")
    assert early.sizes["time"] > 30
    assert_allclose(early, whole.sel(time=early["time"]), atol=1e-6)
    log.loc[5, "t"] += 0.001
    assert_allclose(monitor.decision_function(held(log))[1:], scores[1:])
