"""What must change nothing of a monitor's verdicts, drift, reasons and measures."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from skfda_mixrhlp import RHLPMonitor

N_HISTORY, SLOW, HOT = 40, 3, 7


def cycle(rng, heating=20, heat=6.0):
    lengths = np.rint([12, heating, 15] * rng.normal(1, 0.05, 3)).astype(int)
    levels = np.repeat([[1, 4], [heat, 2], [3, 0]], lengths, axis=0)
    table = pd.DataFrame(rng.normal(levels, 0.2), columns=["power", "flow"])
    return table.rename_axis("time")


RNG = np.random.default_rng(0)
HISTORY = [cycle(RNG) for _ in range(N_HISTORY)]
# Two single faults, and then a change that lasts.
LATER = [cycle(RNG, 35 if i == SLOW else 20, 9 if i == HOT else 6) for i in range(12)]
LATER += [cycle(RNG, heat=7) for _ in range(18)]
RECORDINGS = {
    "plain": lambda table: table,
    "time origin": lambda table: table.set_axis(table.index + 1.7e9),
    "units": lambda table: (273.15 + 1e-3 * table).set_axis(60.0 * table.index),
    "order of channels": lambda table: table[["flow", "power"]],
    "constant channel": lambda table: table.assign(volts=230.0),
}


@cache
def in_service(name):
    """Return an updated monitor, its verdicts, and the later cycles as recorded."""
    history, later = (list(map(RECORDINGS[name], part)) for part in (HISTORY, LATER))
    monitor = RHLPMonitor(0.05, random_state=0).fit(history)
    return monitor, monitor.update(later), later


def test_the_plain_recording_has_alarms_and_drift():
    monitor, verdicts, later = in_service("plain")
    reasons = monitor.reasons(later)
    assert "took" in reasons[SLOW]
    assert "power" in reasons[HOT]
    assert verdicts["drifted"].iloc[[0, -1]].tolist() == [False, True]


@pytest.mark.parametrize("name", list(RECORDINGS)[1:])
def test_how_cycles_are_written_down_changes_no_verdict(name):
    assert_frame_equal(in_service(name)[1], in_service("plain")[1], rtol=1e-3)


@pytest.mark.parametrize("name", list(RECORDINGS)[1:])
def test_how_cycles_are_written_down_changes_no_drift(name):
    columns = ["aspect", "regime", "channel", "detail", "since", "kind", "p_value"]
    found, plain = (in_service(key)[0].drift()[columns] for key in (name, "plain"))
    assert_frame_equal(found, plain, rtol=1e-3)


@pytest.mark.parametrize("name", list(RECORDINGS)[1:])
def test_how_cycles_are_written_down_changes_only_the_numbers_of_reasons(name):
    found, plain = (
        monitor.reasons(later) for monitor, _, later in map(in_service, (name, "plain"))
    )
    if name == "units":
        number = r"-?\d[\d.,]*(e[-+]\d+)?"
        found, plain = (s.str.replace(number, "#", regex=True) for s in (found, plain))
    assert_series_equal(found, plain)


@pytest.mark.parametrize("name", list(RECORDINGS)[1:])
def test_measures_follow_the_units(name):
    found, plain = (
        monitor.measures(later)
        for monitor, _, later in map(in_service, (name, "plain"))
    )
    assert set(found) == set(plain)
    step, zero, unit = (60, 273.15, 1e-3) if name == "units" else (1, 0, 1)
    scalings = {"component": (0, 1), "duration": (0, step), "noise": (0, unit)}
    for column, values in found.items():
        origin, scale = scalings.get(column.split()[-1], (zero, unit))
        assert_allclose((values - origin) / scale, plain[column], atol=1e-4)


def test_a_cycle_is_told_the_same_alone_or_in_any_batch():
    monitor, rng = in_service("plain")[0], np.random.default_rng(1)
    # The last has stamps of its own, so that the batch has no common grid.
    batch = [cycle(rng, 35), cycle(rng, heat=10)[:40], cycle(rng, heat=7)]
    batch[-1].index = batch[-1].index + 0.3
    reasons, measures = monitor.reasons(batch), monitor.measures(batch)
    findings = monitor.explain(batch).set_index("curve")
    assert (reasons[:2] != "").all()
    for row, alone in enumerate(batch):
        assert monitor.reasons([alone]).item() == reasons[row]
        assert_allclose(monitor.measures([alone]).iloc[0], measures.iloc[row])
        own = monitor.explain([alone]).drop(columns="curve")
        assert_frame_equal(own, findings.loc[row].reset_index(drop=True))
