"""The monitor in service, on generated cycles whose changes are known."""

import pickle
from copy import deepcopy
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from faults import DURATIONS, LONGEST, NOISE, Fault, cycles, shifted_cycles
from model_files import machines
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from skfda import FDataGrid

from skfda_mixrhlp import RHLPMonitor, load_model, save_model
from skfda_mixrhlp._engine.monitoring.service import history, updating
from skfda_mixrhlp.plotting import plot_drift

pytestmark = pytest.mark.filterwarnings("ignore:The search for")
HIGH = Fault("level", 2, 0, 8)


def timed(values, **names):
    return FDataGrid(
        values, np.arange(LONGEST), coordinate_names=["bar", "<i>"], **names
    )


def made(faults, seed):
    return timed(cycles(faults, seed)[0])


@cache
def _fitted():
    return RHLPMonitor(0.02, random_state=0).fit(made(80, 0))


@pytest.fixture
def monitor():
    return deepcopy(_fitted())


def test_the_running_median_is_numpys():
    rng = np.random.default_rng(0)
    for n_rows in range(1, 10):
        values = rng.normal(size=(n_rows, 50)).astype(np.float32)
        values[1:][rng.random((n_rows - 1, 50)) < 0.3] = np.nan
        rows = [history.Row(0, 0, row, np.zeros(0)) for row in values]
        assert_allclose(history.median(rows), np.nanmedian(values, axis=0), 1e-6, 1e-7)


def test_a_steady_machine_keeps_the_rate_and_does_not_drift(monitor):
    verdicts = monitor.update(made(300, 1))
    assert verdicts["alarm"].mean() <= 0.045
    assert (verdicts["p_value"] <= 0.5).mean() <= 0.55
    assert not verdicts["drifted"].any()
    assert monitor.drift().empty
    assert (monitor.predict(made([HIGH] * 5, 2)) == -1).all()
    assert monitor.first_alarm(made(60, 3)).notnull().mean() <= 0.1
    memory = monitor._state.history
    assert len(memory.recent) + len(memory.examples) <= 250
    assert len(memory.drift.points) <= 256


def test_one_call_or_many_or_a_file_between_give_the_same(monitor, tmp_path):
    X, whole = made([None] * 30 + [HIGH] * 25, 1), deepcopy(monitor)
    expected, parts = whole.update(X), []
    for start, stop in (0, 1), (1, 33), (33, 34), (34, 55):
        next_one = monitor.p_values(X[start]).item()
        parts.append(monitor.update(X[start:stop]))
        assert parts[-1]["p_value"].iloc[0] == pytest.approx(next_one, rel=1e-3)
        if stop == 33:
            save_model(monitor, tmp_path / "monitor.nc")
            monitor = load_model(tmp_path / "monitor.nc")
    assert_frame_equal(pd.concat(parts), expected, rtol=1e-6)
    assert_frame_equal(monitor.drift(), whole.drift())
    assert_allclose(monitor.watch(X[:2]), whole.watch(X[:2]))
    assert monitor.reasons(X[29:32]).equals(whole.reasons(X[29:32]))


def test_scoring_and_a_failed_update_change_nothing(monitor, monkeypatch):
    X = made(12, 1)
    before, state = monitor.score_samples(X), monitor._state

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(updating, "_with_charts", interrupt)
    with pytest.raises(KeyboardInterrupt):
        monitor.update(X)
    assert monitor._state is state
    assert_array_equal(pickle.loads(pickle.dumps(monitor)).score_samples(X), before)


def test_a_lasting_fault_raises_alarms_and_is_then_drift_until_a_rebase(monitor):
    monitor.update(made(20, 1))
    X = made([HIGH] * 30, 2)
    verdicts = monitor.update(X)
    assert verdicts["alarm"].iloc[:4].all()
    assert verdicts["alarm"].iloc[10:].mean() <= 0.1
    assert (verdicts["alarm"] | verdicts["drifted"]).all()
    assert monitor.reasons(X[:1]).iloc[0].startswith("bar averaged 9.")
    (row,) = monitor.drift().head(1).itertuples()
    assert (row.aspect, row.regime, row.channel) == ("level", 2, "bar")
    assert (row.kind, row.since) == ("step", 20)
    assert_allclose([row.reference, row.now], [8, 8 + 8 * NOISE], atol=0.1)

    assert monitor.rebase().drift().empty
    assert not monitor.update(made([HIGH] * 30, 3))["drifted"].any()
    assert monitor.update(made(10, 4))["drifted"].iloc[-1]


def test_a_gross_change_is_drift_against_few_cycles_too():
    monitor = RHLPMonitor(0.1, random_state=0).fit(made(12, 0))
    verdicts = monitor.update(made([Fault("level", 2, 0, 20)] * 12, 1))
    assert (verdicts["alarm"] | verdicts["drifted"]).all()


def test_wear_is_a_trend_with_its_pace(monitor):
    wear = [Fault("duration", 3, 0, 1 + i / 150) for i in range(120)]
    assert monitor.update(made(wear, 1))["alarm"].mean() <= 0.05
    (row,) = monitor.drift().head(1).itertuples()
    assert (row.aspect, row.regime, row.kind) == ("duration", 3, "trend")
    assert row.per_cycle == pytest.approx(DURATIONS[3] / 150, rel=0.1)
    assert row.since < 15
    assert monitor.first_alarm(made([wear[-1]] * 10, 2)).notnull().sum() <= 1
    (points,) = (
        a for a in plot_drift(monitor).axes[0].lines if a.get_gid() == "cycles"
    )
    assert_allclose(points.get_ydata(), [36 * fault.size for fault in wear], atol=2)
    plt.close("all")


@pytest.mark.parametrize("aspect", ["duration", "level"])
def test_a_small_lasting_change_is_reported(monitor, aspect):
    monitor.update(timed(shifted_cycles(40, 1, aspect, 1, 1, 1.5)))
    assert monitor.drift().loc[0, ["aspect", "regime"]].tolist() == [aspect, 1]


def test_a_sensor_that_stays_dead_is_drift(monitor):
    values = cycles(20, 1)[0]
    values[..., 1] = 0 * values[..., 1] + 3
    verdicts = monitor.update(timed(values))
    assert verdicts["alarm"].iloc[:4].all()
    assert verdicts["drifted"].iloc[5:].all()
    assert "stuck" in monitor.drift().loc[0, "detail"]


def test_the_like_of_a_good_cycle_stops_raising_alarms(monitor):
    alike, other = made([HIGH] * 20, 1), made([Fault("level", 3, 1, 8)] * 5, 2)
    assert (monitor.predict(alike) == -1).all()
    monitor.confirm(alike[:2], good=True)
    assert (monitor.predict(alike[2:]) == -1).sum() <= 1
    assert (monitor.predict(other) == -1).all()
    with pytest.raises(ValueError, match="good must be True or False"):
        monitor.confirm(alike, good=[1, -1])


def test_a_confirmed_fault_is_never_learnt(monitor):
    X = made([HIGH] * 30, 1)
    monitor.update(made(10, 2))
    monitor.update(X[:8])
    verdicts = monitor.confirm(X[:8], good=False).update(X[8:])
    assert verdicts[["alarm", "drifted"]].all(axis=None)


def test_a_cycle_given_twice_or_hardly_read_is_called_so(monitor):
    values = cycles(2, 1)[0]
    values[1, 1:100] = values[1, 101:] = np.nan
    with pytest.warns(UserWarning, match="such as curve 1, have too few readings"):
        monitor.update(timed(values))
    with pytest.warns(UserWarning, match="given to the monitor before"):
        monitor.update(timed(values[:1]))


def test_a_released_monitor_must_be_fitted_again_to_be_updated():
    path = machines.FOLDER / "press_v3.nc"
    with pytest.raises(ValueError, match="fit it again to update it"):
        load_model(path).update(machines.cycles_of(path))


def test_reasons_are_short_and_only_for_alarms(monitor):
    values, edges = cycles([None, Fault("duration", 3, 0, 2), HIGH], 1)
    good, long, high = monitor.reasons(timed(values))
    assert good == ""
    assert long.startswith("regime 3 took 72, usually 3")
    mean = values[2, slice(*edges[2, 2:4]), 0].mean()
    assert high.startswith(f"bar averaged {mean:.3g} in regime 2, usually ")
    assert max(long.count(";"), high.count(";")) <= 2


def test_a_running_cycle_is_explained_by_what_watch_saw(monitor):
    values, edges = cycles([HIGH], 1)
    values[0, edges[0, 2] + 15 :] = np.nan
    (row,) = monitor.explain(timed(values), running=True).head(1).itertuples()
    assert (row.aspect, row.regime, row.channel) == ("level", 2, "bar")
    assert row.p_value == pytest.approx(monitor.watch(timed(values)).min())
    assert row.found - row.usual == pytest.approx(8 * NOISE, rel=0.25)
    assert monitor.reasons(timed(values), running=True).iloc[0].startswith("bar")


def test_measures_can_be_checked_against_the_readings(monitor):
    values, edges = cycles(3, 1)
    table = monitor.measures(timed(values))
    assert_allclose(table["regime 2 duration"], np.diff(edges)[:, 2], atol=0.1)
    held = [
        cycle[slice(*ends[2:4]), 0] for cycle, ends in zip(values, edges, strict=True)
    ]
    for name in "mean", "min", "max":
        assert_allclose(
            table[f"regime 2 bar {name}"], list(map(getattr(np, name), held))
        )
    assert table["regime 2 bar noise"].mean() == pytest.approx(NOISE, rel=0.3)


def test_the_report_is_one_file_and_keeps_text_as_text(monitor, tmp_path):
    fault = Fault("level", 2, 1, 8)
    X = timed(cycles([None, fault], 1)[0], sample_names=["a", "<script>$x"])
    monitor.update(X)
    monitor.report(X, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "1 of 2 cycles" in page
    assert "<h3>&lt;script&gt;$x</h3>" in page
    assert "<li>&lt;i&gt; averaged" in page
    assert page.count('src="data:image/png') == page.count("src=") == 2
