"""The owner's word: some cycles were good or faulty, or a change is wanted."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...._typing import Bools, Ints
from ..learning import learn
from ..measures.table import MeasureTable
from ..state import MonitorState
from .exemplars import Exemplar
from .history import History, rows_of, table_of
from .realigning import is_adapted, realigned
from .refitting import refitted

_FEWEST = 4  # cycles that must be left to learn from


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
    was_learnt = any(row.fingerprint in faulty for row in history.recent)
    history = _without(history, faulty)
    baselines = state.measurer.columns.continuous_only(
        history.baselines[table.components]
    )
    departures = rows_of(table.less(baselines), fingerprints)
    exemplars = [e for e in history.exemplars if e.fingerprint not in fingerprints]
    exemplars += [
        Exemplar(row.fingerprint, row.values, bool(good), settings.confirmed_tolerance)
        for row, good in zip(departures, is_good, strict=True)
    ]
    earlier = history.faulty[~np.isin(history.faulty, fingerprints)]
    history = replace(
        history,
        exemplars=_latest(exemplars, settings.most_exemplars),
        faulty=np.r_[earlier, fingerprints[~is_good]][-settings.most_verdicts :],
    )
    state = replace(state, history=history)
    if history.is_adapting:
        return refitted(state, rate) if faulty else state
    if not was_learnt:
        return state
    is_row = np.ones(len(history.recent), bool)
    learnt = learn(
        state.measurer, table_of(history.recent), 1.0 * is_row, is_row, ~is_row, 0.0
    )
    return replace(state, expectation=learnt.expectation, limits=learnt.limits)


def rebased(state: MonitorState, rate: float) -> MonitorState:
    """Centre the drift chart on the latest cycles, from a sudden change among them."""
    history = state.history
    assert history is not None
    latest, outdated = {}, set()
    for k, window in enumerate(history.windows):
        # One alarm alone may be a fault.
        is_in_run = np.array(
            [a.is_alarm and b.is_alarm for a, b in pairwise(window)], int
        )
        start = np.flatnonzero(np.diff(is_in_run, prepend=0) > 0).max(initial=0)
        if start:
            outdated |= {id(row) for row in history.recent if row.component == k}
            outdated -= {id(row) for row in window[start:]}
        if window:
            latest[k] = history.drift.measures.values(table_of(window[start:]).values)
    recent = tuple(row for row in history.recent if id(row) not in outdated)
    history, was_adapted = replace(history, recent=recent), is_adapted(state)
    state = realigned(replace(state, history=history))
    # The latest cycles were then aligned as before the change, and perhaps amiss.
    drift = history.drift.rebased(latest, was_adapted or is_adapted(state))
    state = replace(state, history=replace(history, drift=drift))
    return refitted(state, rate) if history.is_adapting else state


def _latest(exemplars: list[Exemplar], most: int) -> tuple[Exemplar, ...]:
    """Keep so many of each verdict, or many faults would push out the good ones."""
    good = [exemplar for exemplar in exemplars if exemplar.is_good]
    faulty = [exemplar for exemplar in exemplars if not exemplar.is_good]
    return (*good[-most:], *faulty[-most:])


def _without(history: History, faulty: set[int]) -> History:
    recent = tuple(row for row in history.recent if row.fingerprint not in faulty)
    examples = tuple(row for row in history.examples if row.fingerprint not in faulty)
    if len(recent) < (1 if history.is_adapting else _FEWEST):
        raise ValueError(
            "All the recent cycles that the monitor has learnt from would be faulty. "
            "Fit it again on good ones."
        )
    verdicts = tuple(
        verdict._replace(calibrates=False) if verdict.fingerprint in faulty else verdict
        for verdict in history.verdicts
    )
    return replace(history, recent=recent, examples=examples, verdicts=verdicts)
