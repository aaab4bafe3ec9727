"""How long each phase and the whole cycle took, and which phases were left out."""

from dataclasses import replace

import numpy as np

from ...._typing import Bools
from .phases import Measured, PhasedCycles, PhaseMeasure
from .table import Kind, Scale, View


def _is_skipped(cycles: PhasedCycles) -> Bools:
    lengths = np.diff(cycles.edges)
    is_skipped = lengths < cycles.model.tick / 2
    # The first and the last segment lack the half step beyond their readings.
    is_skipped[:, [0, -1]] = lengths[:, [0, -1]] <= 0
    return is_skipped


def _duration(cycles: PhasedCycles) -> Measured:
    lengths = np.diff(cycles.edges)
    logs = np.where(_is_skipped(cycles), np.nan, cycles.model.log_durations(lengths))
    return Measured(logs, lengths, 1.0 * cycles.is_whole)


def _total(cycles: PhasedCycles) -> Measured:
    model = cycles.model
    total = np.ptp(cycles.edges, axis=1, keepdims=True)
    logs = model.log_durations(total) + (0 if len(model.boundaries) else np.nan)
    is_whole = cycles.shows_start & model.component.timing.is_complete
    return Measured(logs, total, 1.0 * is_whole)


def _skipped(cycles: PhasedCycles) -> Measured:
    flags = np.where(cycles.is_whole, _is_skipped(cycles), np.nan)
    return Measured(flags, np.zeros(flags.shape), np.ones(flags.shape))


_KIND = Kind(
    "duration",
    "duration",
    "time",
    "length of the phase",
    View.DURATIONS,
    Scale.LOG,
    weight=1.0,
)
DURATION = PhaseMeasure(_KIND, "segment", _duration)
TOTAL = PhaseMeasure(
    replace(_KIND, name="total", detail="length of the whole cycle", weight=0.5),
    "cycle",
    _total,
)
SKIPPED = PhaseMeasure(
    replace(_KIND, name="skipped", detail="phase skipped", scale=Scale.INDICATOR),
    "segment",
    _skipped,
)
# A skip with nothing after it goes by this name.
UNREACHED = replace(
    SKIPPED.kind, name="unreached", detail="cycle stopped before this phase"
)
