"""Learn anew from the recent cycles, each less the running median before it.

The limits are prequential: they come from the scores that cycles got when they were
new, so no cycle need be held out.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..band import Band
from ..calibration import Calibration
from ..expected import Expectation, ReferenceStatistics
from ..learning import Limits, learn
from ..measures.sensors import Sensors
from ..screening import outlying
from ..state import MonitorState
from .history import History, Row, Verdict, median, pooled_of, rows_of, table_of
from .reasons import NO_REASONS

_FEWEST = 8  # cycles from which a spread is learnt anew
_ALARMS_SEEN = 4  # among the cycles that calibrate


def n_calibrating(history: History, rate: float) -> int:
    """Return how many recent cycles set the limits."""
    settings = history.settings
    return int(np.clip(_ALARMS_SEEN / rate, settings.most_rows, settings.most_verdicts))


def refitted(state: MonitorState, rate: float) -> MonitorState:
    """Return the state, adapted to its history if that is long enough."""
    assert state.history is not None
    if not state.history.is_adapting:
        state = _with_first_examples(state)
    history, limits = state.history, state.limits
    assert history is not None
    if len(history.examples) < _FEWEST:
        return state
    verdicts = [v for v in history.verdicts if v.calibrates]
    verdicts = verdicts[-n_calibrating(history, rate) :]
    examples = table_of(history.examples)
    expectation = Expectation.of(examples, state.measurer)
    expectation = replace(
        expectation,
        phases=_or_fitted(expectation.phases, state.online.reference),
        sensors=_sensors(state.measurer.sensors, history, verdicts),
    )
    if len(verdicts) >= _FEWEST:
        limits, common = _limits(limits, expectation, verdicts, history.contamination)
        history = replace(history, common_score=common)
    history = replace(history, n_since_refit=0).with_recent([])
    band = Band.of(examples, state.measurer)
    return replace(
        state, expectation=expectation, band=band, limits=limits, history=history
    )


def has_lasting_fault(expectation: Expectation, history: History) -> bool:
    """Tell whether most of the recent cycles exceed some limit of a sensor."""
    statistics = history.baselines[:, expectation.columns.sensors]
    return bool(np.isfinite(expectation.sensor_strengths(statistics)).any())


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


def _with_first_examples(state: MonitorState) -> MonitorState:
    """Hold the training cycles out, since none has a score from when it was new."""
    history = state.history
    assert history is not None
    rows, baselines = [], []
    earlier: dict[int, list[Row]] = defaultdict(list)
    for row in history.recent:
        window = earlier[row.component]
        if len(window) >= 3 and not row.is_alarm:
            rows.append(row)
            baselines.append(median(window[-history.settings.n_recent :]))
        window.append(row)
    if len(rows) < _FEWEST:
        return state
    table = table_of(rows).less(state.offsets(np.array(baselines)))
    is_row, fingerprints = np.ones(len(rows), bool), [row.fingerprint for row in rows]
    learnt = learn(state.measurer, table, 1.0 * is_row, is_row, ~is_row, 0.0)
    statistics = table.values[:, state.measurer.columns.sensors].copy()
    squares, views, oddest, _ = learnt.held_out
    verdicts = [
        Verdict(
            fingerprint,
            np.nan,
            squares[i],
            views[i],
            oddest[i],
            statistics[i],
            NO_REASONS,
            True,
        )
        for i, fingerprint in enumerate(fingerprints)
    ]
    verdicts += [verdict._replace(calibrates=False) for verdict in history.verdicts]
    examples = tuple(rows_of(table, fingerprints))
    history = replace(history, examples=examples, verdicts=tuple(verdicts))
    return replace(state, limits=learnt.limits, history=history)


def _limits(
    limits: Limits, expectation: Expectation, verdicts: list[Verdict], share: float
) -> tuple[Limits, float]:
    """Also return the score that a share of the cycles exceed."""
    statistics = np.array([verdict.sensors for verdict in verdicts])
    pooled = pooled_of(verdicts, expectation.sensor_strengths(statistics))
    scorer, weights = limits.scorer, np.ones(len(verdicts))
    is_good = ~outlying(scorer.scores(pooled), weights, share, scorer.settings)
    scorer = scorer.with_views_scaled(pooled.take(is_good))
    limits = Limits.of(scorer, pooled, weights, is_good)
    return limits, float(np.quantile(limits.scorer.scores(pooled), 1 - share))


def _or_fitted(
    recent: ReferenceStatistics, fitted: ReferenceStatistics
) -> ReferenceStatistics:
    """Keep the fit's statistics for a recipe that has seldom run of late."""
    is_known = recent.counts >= np.minimum(fitted.counts, _FEWEST)
    pairs = zip(vars(recent).values(), vars(fitted).values(), strict=True)
    return ReferenceStatistics(*(np.where(is_known, *pair) for pair in pairs))


def _sensors(fitted: Sensors, history: History, verdicts: list[Verdict]) -> Sensors:
    """Allow a fault that has lasted, and longer holds in a channel that often holds."""
    shape = fitted.limits.shape
    lasting = history.baselines[:, -fitted.limits.size :].max(axis=0).reshape(shape)
    limits = np.where(lasting > fitted.limits, 2 * lasting, fitted.limits)
    recent = np.reshape([verdict.sensors for verdict in verdicts], (-1, *shape))
    return replace(fitted, limits=np.maximum(limits, fitted.holding_limits(recent)))
