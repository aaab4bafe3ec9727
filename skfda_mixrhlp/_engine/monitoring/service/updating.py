"""Judge each new cycle by those before it, and then learn from it.

A cycle that raises an alarm is not learnt. If several do in a row the machine has
changed, and they are learnt once the drift chart reports it. No state is changed in
place, so an update that fails leaves nothing half done.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...._typing import Bools, Floats, Ints
from ...data import Block
from ...runtime import checkpoint, parallel_map
from ..explaining import explain, main_findings
from ..measures.table import MeasureTable
from ..online.scoring import observed
from ..state import MonitorState
from .drift import Point
from .history import History, Pending, Row, Verdict, rows_of, table_of
from .reasons import NO_REASONS, as_numbers
from .refitting import n_calibrating, recalibrated_online, refitted

_AT_ONCE = 10  # cycles are judged together, as if none raised an alarm
_REBASED_CYCLES = 30  # that a new reference grows to


class NewCycles(NamedTuple):
    """Cycles in the order of recording."""

    block: Block
    fingerprints: Ints
    names: list[Any]
    is_judged: Bools  # false if it has too few readings to be learnt from


class _Step(NamedTuple):
    state: MonitorState
    p_values: list[float]
    has_drifted: list[bool]
    shifts: list[Floats]  # of the phases, that were expected of each cycle


def update(
    state: MonitorState, cycles: NewCycles, rate: float
) -> tuple[MonitorState, Floats, Bools]:
    """Return the new state, each cycle's p-value, and whether it has drifted by then."""
    block = cycles.block
    table = MeasureTable.join(parallel_map(state.table, state.measurer.batches(block)))
    rows = rows_of(table, cycles.fingerprints)
    p_values: list[float] = []
    has_drifted: list[bool] = []
    shifts: list[Floats] = []
    while len(p_values) < len(rows):
        checkpoint()
        step = _step(state, cycles, rows, len(p_values), rate)
        state = step.state
        p_values += step.p_values
        has_drifted += step.has_drifted
        shifts += step.shifts
    state = _with_charts(state, block, np.array(shifts), rate)
    return state, np.array(p_values), np.array(has_drifted)


def _step(
    state: MonitorState, cycles: NewCycles, rows: list[Row], first: int, rate: float
) -> _Step:
    """Take some cycles, up to the first that changes what is expected of the next."""
    history, columns, limits = state.history, state.measurer.columns, state.limits
    assert history is not None
    n_left = history.settings.refit_interval - history.n_since_refit
    rows = rows[
        first : first + (np.clip(n_left, 1, _AT_ONCE) if history.is_adapting else 1)
    ]
    table, baselines = table_of(tuple(rows)), history.baselines_before(rows)
    compared = state.compare(table, baselines)
    pooled = limits.scorer.pooled(compared.deviations)
    p_values = limits.calibration(limits.scorer.scores(pooled))
    charted = history.drift.measures.values(table.values)
    shifts = compared.expected_phases - state.expectation.phases.centres

    has_drifted, has_restarted = [], False
    for i, row in enumerate(rows):
        place, exemplar = first + i, compared.exemplars[i]
        is_alarm = p_values[i] <= rate
        is_confirmed = exemplar >= 0 and history.exemplars[exemplar].is_good
        is_faulty = row.fingerprint in history.faulty or (
            exemplar >= 0
            and not is_confirmed
            and p_values[i] <= history.settings.doubt_level
        )
        is_usual = cycles.is_judged[place] and not (is_confirmed or is_faulty)
        reasons = (
            _reasons(state, history, cycles.block, place, rate)
            if is_alarm
            else NO_REASONS
        )
        verdict = Verdict(
            row.fingerprint,
            p_values[i],
            *(field[i].copy() for field in pooled[:3]),
            table.values[i, columns.sensors].copy(),
            reasons,
            calibrates=bool(is_usual),
        )
        cycle = Pending(history.n_updates, cycles.names[place], row, bool(is_faulty))
        history = replace(
            history,
            n_updates=history.n_updates + 1,
            n_since_refit=history.n_since_refit + history.is_adapting,
            verdicts=(*history.verdicts, verdict)[-history.settings.most_verdicts :],
        )
        is_learnt = is_usual and not is_alarm
        if is_learnt:
            history = _learnt(history, cycle, charted[i])
        elif cycles.is_judged[place]:
            history, has_restarted = _kept_pending(history, cycle)
        has_drifted.append(history.drift.has_drifted)
        if not is_learnt:
            break

    state = replace(state, history=history)
    if (
        has_restarted
        or not 0 <= history.n_since_refit < history.settings.refit_interval
    ):
        state = refitted(state, rate)
    n_taken = len(has_drifted)
    return _Step(state, list(p_values[:n_taken]), has_drifted, list(shifts[:n_taken]))


def _reasons(
    state: MonitorState, history: History, block: Block, place: int, rate: float
) -> Floats:
    state = replace(state, history=history)
    findings = explain(state, block.take(np.array([place])))
    n_clear = (state.limits.finding_calibration(findings.strength) <= rate).sum()
    return as_numbers(main_findings(findings, n_clear), state.measurer.columns)


def _learnt(history: History, cycle: Pending, charted: Floats) -> History:
    k = cycle.row.component
    drift = history.drift.with_points([_point(cycle, charted)])
    is_new = drift.centre_counts[k].max() < min(drift.counts[k].max(), _REBASED_CYCLES)
    if is_new and not drift.has_drifted:
        drift = drift.recentred(k, charted[None], weight=1)
    # A fault may go to any component, so a run ends with a usual cycle of its own one.
    pending = tuple(odd for odd in history.pending if odd.row.component != k)
    return replace(history, drift=drift, pending=pending).with_rows([cycle.row])


def _kept_pending(history: History, cycle: Pending) -> tuple[History, bool]:
    """Remember an odd cycle. Also return whether it ends a run that is now learnt."""
    settings, k = history.settings, cycle.row.component
    oldest = cycle.number - settings.drift_windows[-1]
    pending = [odd for odd in (*history.pending, cycle) if odd.number > oldest]
    history = replace(history, pending=tuple(pending))
    run = [odd for odd in pending if odd.row.component == k]
    if len(run) < settings.drift_windows[0]:
        return history, False
    charted = history.drift.measures.values(np.array([odd.row.values for odd in run]))
    drift = history.drift.with_points(list(map(_point, run, charted)))
    # A machine that had drifted may have come back, of which the chart says nothing.
    if not (drift.has_drifted or history.drift.has_drifted):
        return history, False
    history = replace(history, drift=drift)
    return with_run_learnt(history, run), not all(odd.is_faulty for odd in run)


def with_run_learnt(history: History, run: list[Pending]) -> History:
    """Start the moving average anew from some pending cycles of one component."""
    rows = [odd.row._replace(is_example=False) for odd in run if not odd.is_faulty]
    rows[:1] = [row._replace(is_restart=True) for row in rows[:1]]
    numbers = {odd.number for odd in run}
    first = history.n_updates - len(history.verdicts)
    verdicts = tuple(
        verdict._replace(calibrates=False) if number in numbers else verdict
        for number, verdict in enumerate(history.verdicts, first)
    )
    pending = tuple(odd for odd in history.pending if odd.number not in numbers)
    return replace(history, verdicts=verdicts, pending=pending).with_rows(rows)


def _point(cycle: Pending, values: Floats) -> Point:
    row = cycle.row
    return Point(cycle.number, cycle.name, row.component, values.copy())


def _with_charts(
    state: MonitorState, block: Block, shifts: Floats, rate: float
) -> MonitorState:
    """Follow the cycles as `watch` would have, so that its rate keeps holding too."""
    history, measurer = state.history, state.measurer
    assert history is not None
    n_kept = n_calibrating(history, rate)
    rows = np.arange(block.n_curves)[-n_kept:]
    block = block.take(rows)
    shifts = (
        np.nan_to_num(shifts[rows]) + state.effects(block)[:, measurer.columns.phases]
    )
    cycles = observed(measurer.readings(block)[0])
    charts = state.online.charts(measurer, cycles, shifts).values
    largest = np.maximum.reduceat(charts, cycles.starts[:-1])
    history = replace(history, charts=np.vstack([history.charts, largest])[-n_kept:])
    return recalibrated_online(replace(state, history=history))
