"""The reading that lies farthest above the template in each phase, and farthest below.

It is measured from the template's range over a few readings around it, so a step that
comes a little early or late is no peak.
"""

from functools import partial

import numpy as np

from ...._typing import Floats
from .phases import Measured, PhasedCycles, PhaseMeasure
from .table import Kind, Scale, View

_REACH = 2  # readings
_NOISE = 2.0  # roughnesses, which the largest of some ordinary errors reaches


def _envelope(cycles: PhasedCycles, template: Floats) -> Floats:
    """Return the greatest of (point, channel) nearby, within each curve."""
    block = cycles.block
    points = np.arange(len(template))
    first, stop = block.starts[block.curve_of_point + np.c_[[0, 1]]]
    envelope = template
    for lag in range(-_REACH, _REACH + 1):
        envelope = np.fmax(envelope, template[(points + lag).clip(first, stop - 1)])
    return envelope


def _peak(sign: int, cycles: PhasedCycles) -> Measured:
    values = cycles.with_spikes.block.values
    template = values - cycles.with_spikes.errors
    excess = sign * values - _envelope(cycles, sign * template)
    points = cycles.argmax(excess)

    def at_peaks(table: Floats) -> Floats:
        return np.where(points < 0, np.nan, table[points, np.arange(values.shape[1])])

    heights = np.log(at_peaks(excess).clip(0) + _NOISE * cycles.model.roughness)
    readings = cycles.mean(excess, "segment")[1]
    times = cycles.block.point_times[points]
    return Measured(heights, at_peaks(values), readings, at_peaks(template), times)


PEAK = PhaseMeasure(
    Kind("peak", "level", "value", "peak", View.PEAKS, Scale.LOG),
    "segment",
    partial(_peak, 1),
)
DIP = PhaseMeasure(
    Kind("dip", "level", "value", "dip", View.PEAKS, Scale.LOG),
    "segment",
    partial(_peak, -1),
)
