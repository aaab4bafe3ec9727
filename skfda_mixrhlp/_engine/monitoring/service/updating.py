"""Judge each new cycle by those before it, and then learn from it.

The running median ignores an odd cycle, and follows a change that lasts, which the
drift chart then reports. No state is changed in place, so an update that fails leaves
nothing half done.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...._typing import Bools, Floats, Ints
from ...data import Block
from ...runtime import checkpoint, parallel_map
from ..causes import main_findings
from ..explaining import explain
from ..measures.table import MeasureTable
from ..online.scoring import observed
from ..state import MonitorState
from .drift import Point
from .history import History, Row, Verdict, rows_of, table_of
from .reasons import NO_REASONS, as_numbers
from .refitting import has_lasting_fault, n_calibrating, recalibrated_online, refitted

_AT_ONCE = 20  # cycles are judged together, as if each were then learnt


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
    """Return the new state, the p-values, and whether it had drifted by each."""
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
    settings = history.settings
    n_left = settings.refit_interval - history.n_since_refit
    rows = rows[first:][: np.clip(n_left, 1, _AT_ONCE) if history.is_adapting else 1]
    table, baselines = table_of(rows), history.baselines_before(rows)
    compared = state.compare(table, baselines)
    pooled = limits.scorer.pooled(compared.deviations)
    scores = limits.scorer.scores(pooled)
    p_values = limits.calibration(scores)
    examples = rows_of(
        table.less(state.offsets(baselines)), (r.fingerprint for r in rows)
    )
    charted = history.drift.measures.values(table.values)

    has_drifted, is_due = [], not history.is_adapting
    for i, row in enumerate(rows):
        place, is_alarm = first + i, bool(p_values[i] <= rate)
        is_learnt = cycles.is_judged[place] and not _is_apart(
            history, row, compared.exemplars[i], p_values[i]
        )
        reasons = NO_REASONS
        if is_alarm:
            reasons = _reasons(
                replace(state, history=history), cycles.block, place, rate
            )
        verdict = Verdict(
            row.fingerprint,
            p_values[i],
            pooled.squares[i].copy(),
            pooled.views[i].copy(),
            pooled.oddest[i].copy(),
            table.values[i, columns.sensors].copy(),
            reasons,
            calibrates=bool(is_learnt),
        )
        if cycles.is_judged[place]:
            point = Point(
                history.n_updates, cycles.names[place], row.component, charted[i].copy()
            )
            history = replace(history, drift=history.drift.with_point(point))
        history = _with_verdict(history, verdict, rate)
        if is_learnt:
            history = history.with_recent([row._replace(is_alarm=is_alarm)])
            if history.is_adapting and (
                not is_alarm or scores[i] <= history.common_score
            ):
                kept = (*history.examples, examples[i])[-settings.most_rows :]
                history = replace(history, examples=kept)
        has_drifted.append(history.drift.has_drifted)
        # A sensor's fault has no median, so it takes a refit to accept one that lasts.
        has_sensor_fault = np.isfinite(pooled.sensors[i]).any()
        is_due |= has_sensor_fault and has_lasting_fault(state.expectation, history)
        is_due |= is_alarm and _has_many_alarms(history, rate)
        if is_due or not is_learnt:
            break

    n_taken, state = len(has_drifted), replace(state, history=history)
    shifts = compared.expected_phases[:n_taken] - state.expectation.phases.centres
    if is_due or history.n_since_refit >= settings.refit_interval:
        state = refitted(state, rate)
    return _Step(state, list(p_values[:n_taken]), has_drifted, list(shifts))


def _is_apart(history: History, row: Row, exemplar: int, p_value: float) -> bool:
    """Tell whether a cycle is of a kind that the owner or the fit has set apart."""
    if row.fingerprint in history.faulty:
        return True
    if exemplar < 0:
        return False
    return (
        history.exemplars[exemplar].is_good or p_value <= history.settings.doubt_level
    )


def _has_many_alarms(history: History, rate: float) -> bool:
    """Tell whether those since the last refit are more than faults can explain."""
    latest = history.verdicts[len(history.verdicts) - history.n_since_refit :]
    n_alarms = sum(v.calibrates and v.p_value <= rate for v in latest)
    expected = (history.contamination + rate) * history.settings.refit_interval
    return n_alarms > expected + 2 * expected**0.5


def _reasons(state: MonitorState, block: Block, place: int, rate: float) -> Floats:
    findings = explain(state, block.take(np.array([place])))
    n_clear = (state.limits.finding_calibration(findings.strength) <= rate).sum()
    return as_numbers(main_findings(findings, n_clear), state.measurer.columns)


def _with_verdict(history: History, verdict: Verdict, rate: float) -> History:
    verdicts = [*history.verdicts, verdict][-history.settings.most_verdicts :]
    # A sudden change raises alarms until the median has moved. They say nothing of the
    # scatter, and would blind the limits.
    length = (history.settings.n_recent + 1) // 2
    is_alarm = [
        False,
        *(earlier.p_value <= rate for earlier in verdicts[-length - 1 :]),
    ]
    if is_alarm[-length - 1 :] == [False] + [True] * length:
        verdicts[-length:] = [v._replace(calibrates=False) for v in verdicts[-length:]]
    return replace(
        history,
        n_updates=history.n_updates + 1,
        n_since_refit=history.n_since_refit + history.is_adapting,
        verdicts=tuple(verdicts),
    )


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
