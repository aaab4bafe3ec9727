"""Align new cycles by the recent ones, while the machine is drifting far.

A phase that has shrunk to a third, or whose level has sunk, would be taken for its
neighbour by the fitted model, and all that is said of it would be false. Only what that
model does not forgive anyway is followed: on noisy machines the phases would slide.
"""

from dataclasses import replace

import numpy as np

from ...._typing import Floats
from ...cycles import IndividualTiming, smoothed
from ..measures.phases import Adaptation, template_and_spreads
from ..state import MonitorState
from .history import History

_FORGIVEN = 2.0  # standard deviations
_FAR = 3.0  # likewise
_UNALIGNED = "total", "mean"  # the cycle's length, and the mean of a zone
_SMOOTHING = 1.5  # in knots, since the median of a few cycles is noisy


def realigned(state: MonitorState) -> MonitorState:
    """Return the state, with each component adapted to its running median."""
    assert state.history is not None
    if is_adapted(state) or _has_moved_far(state.history):
        return adapted_to(state, dict(enumerate(state.history.baselines)))
    return state


def is_adapted(state: MonitorState) -> bool:
    """Tell whether any component is aligned otherwise than it was fitted."""
    return any(model.adaptation for model in state.measurer.phase_models)


def _has_moved_far(history: History) -> bool:
    """Go by measures that need no alignment, or a slip of it would confirm itself."""
    chart = history.drift
    moves = np.abs(chart.measures.values(history.baselines) - chart.centres)
    is_far = (moves > _FAR * chart.spreads) & (chart.counts > 2)
    return bool(is_far[:, np.isin(chart.measures.columns.names, _UNALIGNED)].any())


def adapted_to(state: MonitorState, baselines: dict[int, Floats]) -> MonitorState:
    """Adapt some components, each to a row of measures."""
    adaptations = [
        _adaptation(state, k, baselines[k]) if k in baselines else model.adaptation
        for k, model in enumerate(state.measurer.phase_models)
    ]
    return replace(state, measurer=state.measurer.with_adaptations(adaptations))


def _adaptation(state: MonitorState, k: int, baseline: Floats) -> Adaptation | None:
    measurer, fitted = state.measurer, state.online.reference
    model, columns = measurer.phase_models[k], measurer.columns
    if not isinstance(model.component.timing, IndividualTiming):
        return None
    phases = columns.of_phases
    is_duration = (phases.names == "duration") & (phases.components == k)
    logs = fitted.centres[is_duration]
    moves = np.nan_to_num(baseline[columns.phases][is_duration] - logs)
    moves = _beyond(moves, fitted.spreads[is_duration]) * (
        fitted.counts[is_duration] > 0
    )
    now, then = model.durations(np.array([logs + moves, logs])).clip(model.tick)

    errors = np.nan_to_num(measurer.at_knots(baseline[columns.band], k))
    errors = smoothed(errors, model.component.timing.hmm.firsts, _SMOOTHING)
    offsets = _beyond(errors, template_and_spreads(model.component, model.knots)[1])
    return Adaptation(now / then, offsets) if moves.any() or offsets.any() else None


def _beyond(moves: Floats, spreads: Floats) -> Floats:
    """Soft-threshold."""
    return moves - moves.clip(-_FORGIVEN * spreads, _FORGIVEN * spreads)
