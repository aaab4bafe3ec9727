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
from ...runtime import checkpoint
from ..causes import main_findings
from ..explaining import explain_measured
from ..measures.measurer import MeasuredCycles
from ..online.scoring import observed
from ..state import MonitorState
from .drift import Point
from .history import History, Row, Verdict, rows_of, table_of
from .realigning import realigned
from .reasons import NO_REASONS, as_numbers
from .refitting import has_lasting_fault, n_calibrating, recalibrated_online, refitted

_AT_ONCE = 20  # cycles are judged together, as if each were then learnt


class NewCycles(NamedTuple):
    """Cycles in the order of recording."""

    block: Block
    fingerprints: Ints
    names: list[Any]
    is_judged: Bools  # false if it has too few readings to be learnt from

    def take(self, rows: Ints) -> "NewCycles":
        names = [self.names[row] for row in rows]
        block = self.block.take(rows)
        return NewCycles(block, self.fingerprints[rows], names, self.is_judged[rows])


class _Scored(NamedTuple):
    """One cycle against the running median before it."""

    row: Row
    baseline: Floats
    offsets: Floats  # see `Compared`
    exemplar: int
    score: float
    verdict: Verdict
    has_sensor_fault: bool


class _Outcome(NamedTuple):
    p_value: float
    has_drifted: bool
    shifts: Floats  # that were expected of its phases


def update(
    state: MonitorState, cycles: NewCycles, rate: float
) -> tuple[MonitorState, Floats, Bools]:
    """Return the new state, the p-values, and whether it had drifted by each."""
    assert state.history is not None
    numbers = state.history.n_updates + np.arange(cycles.block.n_curves)
    interval = state.history.settings.realign_interval
    outcomes: list[_Outcome] = []
    for batch in state.measurer.features.batches(len(numbers)):
        periods = numbers[batch] // interval
        for rows in np.split(batch, np.flatnonzero(np.diff(periods)) + 1):
            state, of_period = _update_within_period(state, cycles.take(rows), rate)
            outcomes += of_period
            # Without drift the alignment stays, or its own change would pass for drift.
            if (numbers[rows[-1]] + 1) % interval == 0 and of_period[-1].has_drifted:
                state = realigned(state)
    p_values, has_drifted, _ = zip(*outcomes, strict=True)
    return state, np.array(p_values), np.array(has_drifted)


def _update_within_period(
    state: MonitorState, cycles: NewCycles, rate: float
) -> tuple[MonitorState, list[_Outcome]]:
    """Take cycles that are all measured by the present model."""
    measured = state.measurer.measure(cycles.block)
    table = measured.table.less(state.effects(cycles.block))
    rows = rows_of(table, cycles.fingerprints)
    outcomes: list[_Outcome] = []
    while len(outcomes) < len(rows):
        checkpoint()
        for scored in _score(state, rows[len(outcomes) :]):
            place, verdict = len(outcomes), scored.verdict
            if verdict.p_value <= rate:
                reasons = _reasons(state, measured.only(place), rate)
                scored = scored._replace(verdict=verdict._replace(reasons=reasons))
            history, is_learnt = _taken(state, cycles, place, scored, rate)
            state = replace(state, history=history)
            shifts = scored.offsets[state.measurer.columns.phases]
            outcomes.append(
                _Outcome(verdict.p_value, history.drift.has_drifted, shifts)
            )
            if _is_refit_due(state, scored, rate):
                state = refitted(state, rate)
                break
            if not is_learnt:  # the later ones were scored as if it were
                break
    shifts = np.array([outcome.shifts for outcome in outcomes])
    return _with_charts(state, cycles.block, shifts, rate), outcomes


def _score(state: MonitorState, rows: list[Row]) -> list[_Scored]:
    """Score the first rows, as many as may come before the next refit."""
    history, limits = state.history, state.limits
    assert history is not None
    n_left = history.settings.refit_interval - history.n_since_refit
    rows = rows[: np.clip(n_left, 1, _AT_ONCE) if history.is_adapting else 1]
    table, baselines = table_of(rows), history.baselines_before(rows)
    compared = state.compare(table, baselines)
    pooled = limits.scorer.pooled(compared.deviations)
    scores = limits.scorer.scores(pooled)
    p_values = limits.calibration(scores)
    statistics = table.values[:, state.measurer.columns.sensors]
    scored = []
    for i, row in enumerate(rows):
        # Copies, or one remembered row would keep all the others in memory.
        deviations = (part[i].copy() for part in (*pooled[:3], statistics))
        squares, views, oddest, sensors = deviations
        verdict = Verdict(
            row.fingerprint,
            p_values[i],
            squares,
            views,
            oddest,
            sensors,
            NO_REASONS,
            True,
        )
        has_sensor_fault = bool(np.isfinite(pooled.sensors[i]).any())
        against = baselines[i], compared.offsets[i], compared.exemplars[i]
        scored.append(_Scored(row, *against, scores[i], verdict, has_sensor_fault))
    return scored


def _taken(
    state: MonitorState, cycles: NewCycles, place: int, scored: _Scored, rate: float
) -> tuple[History, bool]:
    """Return the history with one more cycle, and whether that moves the median."""
    history, row, verdict = state.history, scored.row, scored.verdict
    assert history is not None
    is_alarm = bool(verdict.p_value <= rate)
    is_learnt = bool(cycles.is_judged[place]) and not _is_apart(history, scored)
    # Alarms that are more common than faults can be show how far good cycles stray.
    is_common = not is_alarm or scored.score <= history.common_score
    is_example = is_learnt and history.is_adapting and is_common

    if is_alarm:
        history = history.with_alarm(row, scored.baseline)
    if cycles.is_judged[place]:
        chart = history.drift
        values, usual = chart.measures.values(np.array([row.values, scored.baseline]))
        has_strayed = chart.strays(row.component, values - usual) & is_learnt
        number, name = history.n_updates, cycles.names[place]
        point = Point(
            number, name, row.component, values.copy(), has_strayed, is_example
        )
        history = replace(history, drift=chart.with_point(point))
    history = history.with_verdict(verdict._replace(calibrates=is_learnt), rate)
    if is_learnt:
        history = history.with_recent([row._replace(is_alarm=is_alarm)])
    if is_example:
        history = history.with_example(row, scored.offsets)
    return history, is_learnt


def _is_apart(history: History, scored: _Scored) -> bool:
    """Tell whether a cycle is of a kind that the owner or the fit has set apart."""
    return scored.row.fingerprint in history.faulty or scored.exemplar >= 0


def _is_refit_due(state: MonitorState, scored: _Scored, rate: float) -> bool:
    history = state.history
    assert history is not None
    interval = history.settings.refit_interval
    if not history.is_adapting or history.n_since_refit >= interval:
        return True
    # A sensor's fault has no median, so it takes a refit to accept one that lasts.
    if scored.has_sensor_fault and has_lasting_fault(state.expectation, history):
        return True
    if scored.verdict.p_value > rate:
        return False
    latest = history.verdicts[len(history.verdicts) - history.n_since_refit :]
    n_alarms = sum(v.calibrates and v.p_value <= rate for v in latest)
    expected = (history.contamination + rate) * interval
    return n_alarms > expected + 2 * expected**0.5


def _reasons(state: MonitorState, measured: MeasuredCycles, rate: float) -> Floats:
    findings = explain_measured(state, measured).oddest_first()
    n_clear = (state.limits.finding_calibration(findings.strength) <= rate).sum()
    return as_numbers(main_findings(findings, n_clear), state.measurer.columns)


def _with_charts(
    state: MonitorState, block: Block, shifts: Floats, rate: float
) -> MonitorState:
    """Follow the cycles as `watch` would have, so that its rate keeps holding too."""
    history, measurer = state.history, state.measurer
    assert history is not None
    shifts = np.nan_to_num(shifts) + state.effects(block)[:, measurer.columns.phases]
    cycles = observed(measurer.readings(block)[0])
    charts = state.online.charts(measurer, cycles, shifts).values
    largest = np.maximum.reduceat(charts, cycles.starts[:-1])
    kept = np.vstack([history.charts, largest])[-n_calibrating(history, rate) :]
    return recalibrated_online(replace(state, history=replace(history, charts=kept)))
