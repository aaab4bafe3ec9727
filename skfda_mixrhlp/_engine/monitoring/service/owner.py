"""The owner's word: that some cycles were good or faulty, or that a change is wanted."""

from dataclasses import replace

import numpy as np

from ...._typing import Bools, Ints
from ..learning import learn
from ..measures.table import MeasureTable
from ..state import MonitorState
from .exemplars import Exemplar
from .history import History, rows_of, table_of
from .refitting import refitted
from .updating import with_run_learnt

_FEWEST = 4  # cycles that must be left to learn from
_PRESENT = 10  # cycles


def confirmed(
    state: MonitorState,
    table: MeasureTable,
    fingerprints: Ints,
    is_good: Bools,
    rate: float,
) -> MonitorState:
    """Keep the cycles as exemplars, and forget what the faulty ones taught."""
    history = state.history
    assert history is not None
    settings, faulty = history.settings, set(fingerprints[~is_good].tolist())
    baselines = state.measurer.columns.continuous_only(
        history.baselines[table.components]
    )
    departures = rows_of(table.less(baselines), fingerprints)
    exemplars = [e for e in history.exemplars if e.fingerprint not in fingerprints]
    exemplars += [
        Exemplar(row.fingerprint, row.values, bool(good))
        for row, good in zip(departures, is_good, strict=True)
    ]
    earlier = history.faulty[~np.isin(history.faulty, fingerprints)]
    history = replace(
        history,
        exemplars=_latest(exemplars, settings.most_exemplars),
        faulty=np.r_[earlier, fingerprints[~is_good]][-settings.most_verdicts :],
        pending=tuple(
            odd._replace(is_faulty=odd.row.fingerprint in faulty)
            if odd.row.fingerprint in fingerprints
            else odd
            for odd in history.pending
        ),
    )
    was_learnt = any(row.fingerprint in faulty for row in history.rows)
    history = _without(history, faulty)
    state = replace(state, history=history)
    if history.is_adapting:
        return refitted(state, rate) if faulty else state
    if not was_learnt:
        return state
    is_row = np.ones(len(history.rows), bool)
    learnt = learn(
        state.measurer, table_of(history.rows), 1.0 * is_row, is_row, ~is_row, 0.0
    )
    return replace(state, expectation=learnt.expectation, limits=learnt.limits)


def rebased(state: MonitorState, rate: float) -> MonitorState:
    """Centre the drift chart on the latest cycles, with those that still raise alarms."""
    history = state.history
    assert history is not None
    components = range(len(history.drift.centres))
    for k in components:
        run = [odd for odd in history.pending if odd.row.component == k]
        if len(run) > 1:  # one alone may be a fault
            history = with_run_learnt(history, run)
    drift = replace(
        history.drift, points=(), p_values=np.ones(history.drift.centres.shape)
    )
    for k in components:
        rows = [row for row in history.rows if row.component == k][-_PRESENT:]
        start = max((i for i, row in enumerate(rows) if row.is_restart), default=0)
        if rows:
            values = np.array([row.values for row in rows[start:]])
            drift = drift.recentred(k, drift.measures.values(values))
    state = replace(state, history=replace(history, drift=drift, pending=()))
    return refitted(state, rate) if history.is_adapting else state


def _latest(exemplars: list[Exemplar], most: int) -> tuple[Exemplar, ...]:
    """Keep so many of each verdict, or many faults would push out the good ones."""
    good = [exemplar for exemplar in exemplars if exemplar.is_good]
    faulty = [exemplar for exemplar in exemplars if not exemplar.is_good]
    return (*good[-most:], *faulty[-most:])


def _without(history: History, faulty: set[int]) -> History:
    rows = tuple(row for row in history.rows if row.fingerprint not in faulty)
    if len(rows) < _FEWEST:
        raise ValueError(
            "Nearly all the cycles that the monitor has learnt from would be faulty. "
            "Fit it again on good ones."
        )
    verdicts = tuple(
        verdict._replace(calibrates=False) if verdict.fingerprint in faulty else verdict
        for verdict in history.verdicts
    )
    return replace(history, rows=rows, verdicts=verdicts)
