"""The reading that lies farthest above the template in each phase, and farthest below.

It must also stand out from the cycle's own readings on both sides. So a step that the
alignment has misplaced is no peak, and a longer bump is left to the mean of its part.
"""

from functools import partial

import numpy as np

from ...._typing import Floats
from .aligned import greatest_at
from .phases import Measured, PhasedCycles, PhaseMeasure
from .table import Kind, Scale, View

_NEARBY = -2, -1, 0, 1, 2  # readings, by which the template may be off
_SIDES = -4, -3, 3, 4  # two, since one may be missing
_NOISE = 2.0  # roughnesses, which the largest of some ordinary errors reaches


def _peak(sign: int, cycles: PhasedCycles) -> Measured:
    values = cycles.with_spikes.block.values
    template = values - cycles.with_spikes.errors
    around = greatest_at(_SIDES, sign * values, cycles.with_spikes.block)
    usual = greatest_at(_NEARBY, sign * template, cycles.with_spikes.block)
    excess = sign * values - np.fmax(around, usual)
    points = cycles.argmax(excess)

    def at_peaks(table: Floats) -> Floats:
        return np.where(points < 0, np.nan, table[points, np.arange(values.shape[1])])

    heights = np.log(at_peaks(excess).clip(0) + _NOISE * cycles.model.roughness)
    readings = cycles.mean(excess, "segment")[1]
    times = cycles.block.point_times[points]
    return Measured(heights, at_peaks(values), readings, at_peaks(template), times)


PEAK = PhaseMeasure(
    Kind("peak", "level", "value", "peak", View.PEAKS, Scale.LOG, weight=0.02),
    "segment",
    partial(_peak, 1),
)
DIP = PhaseMeasure(
    Kind("dip", "level", "value", "dip", View.PEAKS, Scale.LOG, weight=0.02),
    "segment",
    partial(_peak, -1),
)
