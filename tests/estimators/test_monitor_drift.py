"""A machine that drifts far, or whose cycles scatter more than they did."""

from copy import deepcopy
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skfda_mixrhlp import RHLPMonitor, load_model, save_model

pytestmark = pytest.mark.filterwarnings("ignore:The search for")


def run(seed, levels=50, lengths=30):
    """Return cycles with some levels of the third phase, and lengths of the second."""
    rng, cycles = np.random.default_rng(seed), []
    for level, length in zip(*np.broadcast_arrays(levels, lengths), strict=True):
        counts = np.rint([15, length, 20, 15] * rng.normal(1, 0.06, 4)).astype(int)
        cycles.append(pd.Series(rng.normal(np.repeat([20, 80, level, 10], counts), 1)))
    return cycles


@cache
def _fitted():
    return RHLPMonitor(0.02, random_state=0).fit(run(0, np.full(100, 50)))


@pytest.fixture
def monitor():
    return deepcopy(_fitted())


def test_a_level_that_nears_its_neighbours_is_still_its_own_phase(monitor, tmp_path):
    X = run(1, np.linspace(50, 72, 200))
    monitor.update(X[:165])
    save_model(monitor, tmp_path / "monitor.nc")
    loaded = load_model(tmp_path / "monitor.nc")
    parts = [loaded.update(X[165:175]), loaded.update(X[175:])]
    assert_frame_equal(pd.concat(parts), monitor.update(X[165:]), rtol=1e-6)
    (row,) = monitor.drift().head(1).itertuples()
    assert (row.aspect, row.regime, row.kind) == ("level", 2, "trend")
    assert_allclose([row.reference, row.now], [50, 71.5], atol=0.3)
    assert_allclose(monitor.measures(X[-20:])["regime 2 duration"].mean(), 20, 0.05)
    assert monitor.first_alarm(run(2, np.full(20, 72))).notnull().sum() <= 2


def test_a_scatter_that_grows_is_drift_until_a_rebase(monitor):
    levels = np.random.default_rng(0).normal(50, 1.2, 130)
    verdicts = monitor.update(run(1, levels[:80]))
    assert verdicts["drifted"].iloc[60:].all()
    (row,) = (
        monitor.drift().query("detail.str.contains('scatter')").head(1).itertuples()
    )
    assert (row.aspect, row.regime) == ("level", 2)
    assert_allclose([row.reference, row.now], [20**-0.5, 1.2], rtol=0.25)
    assert not monitor.rebase().update(run(2, levels[80:]))["drifted"].any()


def test_a_frequent_fault_is_never_learnt_in_silence(monitor):
    is_faulty = np.arange(150) % 6 == 5
    verdicts = monitor.update(run(1, 50 + 6 * is_faulty))[is_faulty]
    assert not verdicts["alarm"].all()
    assert (verdicts["alarm"] | verdicts["drifted"]).all()


def test_a_rare_fault_raises_alarms_and_is_no_drift(monitor):
    is_faulty = np.arange(150) % 25 == 5
    verdicts = monitor.update(run(1, 50 + 6 * is_faulty))
    assert verdicts["alarm"][is_faulty].all()
    assert not verdicts["drifted"].any()


def test_a_large_wanted_change_is_no_drift_after_a_rebase(monitor):
    X = run(1, lengths=np.full(70, 90))
    monitor.update(X[:6])
    assert not monitor.rebase().update(X[6:])["drifted"].any()


def heating(seed, lengths, noise=1.0):
    """Return cycles that rest, heat up steeply and then hold their heat."""
    rng, cycles = np.random.default_rng(seed), []
    for length in lengths:
        ends = ([10, length, 30] * rng.normal(1, 0.04, 3)).cumsum()
        times = np.arange(ends[-1])
        spreads = np.where((ends[0] < times) & (times < ends[1]), noise, 1)
        heats = np.interp(times, ends, [30, 180, 180])
        cycles.append(pd.Series(rng.normal(heats, spreads)))
    return cycles


def test_a_ramp_that_changes_its_length_has_not_changed_its_noise():
    fitted = RHLPMonitor(0.02, random_state=0).fit(heating(0, [20] * 60))
    monitor = deepcopy(fitted)
    monitor.update(heating(1, np.linspace(20, 31, 80)))
    assert set(monitor.drift()["aspect"]) == {"duration"}
    monitor.update(heating(2, [16] * 4))
    assert not monitor.rebase().update(heating(3, [16] * 50))["drifted"].any()
    assert fitted.update(heating(4, [20] * 40, noise=4))["drifted"].iloc[-1]
