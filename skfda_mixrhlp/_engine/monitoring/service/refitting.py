"""Learn anew from the recent cycles, each less the moving average before it.

The limits are prequential: they come from the scores that cycles got when they were
new, so no cycle need be held out.
"""

from dataclasses import replace

import numpy as np

from ..calibration import Calibration
from ..expected import Expectation, ReferenceStatistics
from ..learning import Limits, learn
from ..measures.sensors import Sensors
from ..measures.table import MeasureTable
from ..screening import outlying
from ..state import MonitorState
from .history import History, Row, Verdict, pooled_of, table_of
from .reasons import NO_REASONS

_FEWEST = 8  # cycles from which a spread is learnt anew
_ALARMS_SEEN = 4  # among the cycles that calibrate


def n_calibrating(history: History, rate: float) -> int:
    """Return how many recent cycles set the limits."""
    settings = history.settings
    return int(np.clip(_ALARMS_SEEN / rate, settings.most_rows, settings.most_verdicts))


def refitted(state: MonitorState, rate: float) -> MonitorState:
    """Return the state, adapted to its history if that is long enough."""
    history = state.history
    assert history is not None
    rows, baselines = history.examples()
    if len(rows) < _FEWEST:
        return state
    table = table_of(rows).less(state.offsets(baselines))
    if history.is_adapting:
        expectation = Expectation.of(table, state.measurer)
    else:
        expectation, limits, verdicts = _first_limits(state, rows, table)
        history = replace(
            history, verdicts=(*verdicts, *map(_retired, history.verdicts))
        )
        state = replace(state, limits=limits)
    verdicts = [v for v in history.verdicts if v.calibrates][
        -n_calibrating(history, rate) :
    ]
    expectation = replace(
        expectation,
        phases=_or_fitted(expectation.phases, state.online.reference),
        sensors=_sensors(state.measurer.sensors, history, verdicts, expectation),
    )
    limits = state.limits
    if len(verdicts) >= _FEWEST:
        limits = _limits(limits, expectation, verdicts, history.contamination)
    history = replace(history, n_since_refit=0)
    return replace(state, expectation=expectation, limits=limits, history=history)


def recalibrated_online(state: MonitorState) -> MonitorState:
    """Return the state with the limits for running cycles set by its history."""
    history = state.history
    assert history is not None
    charts, weights = history.charts, np.ones(len(history.charts))
    scaler = state.online.chart_scaler(charts)
    scores = scaler(charts).max(axis=1)
    is_good = ~outlying(scores, weights, history.contamination, history.settings)
    calibration = Calibration.of(scores[is_good], weights[is_good])
    return replace(
        state, online=replace(state.online, scaler=scaler, calibration=calibration)
    )


def _first_limits(
    state: MonitorState, rows: tuple[Row, ...], table: MeasureTable
) -> tuple[Expectation, Limits, list[Verdict]]:
    """Hold the training cycles out, since none has a score from when it was new."""
    is_row = np.ones(len(rows), bool)
    learnt = learn(state.measurer, table, 1.0 * is_row, is_row, ~is_row, 0.0)
    statistics = table.values[:, state.measurer.columns.sensors]
    verdicts = [
        Verdict(row.fingerprint, np.nan, *fields, NO_REASONS, True)
        for row, *fields in zip(rows, *learnt.held_out[:3], statistics, strict=True)
    ]
    return learnt.expectation, learnt.limits, verdicts


def _retired(verdict: Verdict) -> Verdict:
    return verdict._replace(calibrates=False)


def _limits(
    limits: Limits, expectation: Expectation, verdicts: list[Verdict], share: float
) -> Limits:
    statistics = np.array([verdict.sensors for verdict in verdicts])
    pooled = pooled_of(verdicts, expectation.sensor_strengths(statistics))
    scorer, weights = limits.scorer, np.ones(len(verdicts))
    is_good = ~outlying(scorer.scores(pooled), weights, share, scorer.settings)
    good = pooled.take(is_good)
    return Limits.of(scorer.with_views_scaled(good), good, weights[is_good])


def _or_fitted(
    recent: ReferenceStatistics, fitted: ReferenceStatistics
) -> ReferenceStatistics:
    """Keep the fit's statistics for a recipe that has seldom run of late."""
    is_known = recent.counts >= np.minimum(fitted.counts, _FEWEST)
    pairs = zip(vars(recent).values(), vars(fitted).values(), strict=True)
    return ReferenceStatistics(*(np.where(is_known, *pair) for pair in pairs))


def _sensors(
    fitted: Sensors, history: History, verdicts: list[Verdict], expectation: Expectation
) -> Sensors:
    """Allow a fault that has lasted, and longer holds in a channel that often holds."""
    lasting = [
        row.values[expectation.columns.sensors]
        for row in history.rows[-history.settings.n_recent :]
    ]
    largest = np.reshape(lasting, (-1, *fitted.limits.shape)).max(axis=0)
    limits = np.where(largest > fitted.limits, 2.0 * largest, fitted.limits)
    recent = np.reshape([v.sensors for v in verdicts], (-1, *limits.shape))
    return replace(fitted, limits=np.maximum(limits, fitted.holding_limits(recent)))
