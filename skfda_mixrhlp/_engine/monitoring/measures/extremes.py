"""Each channel's highest and lowest reading in the whole cycle, spikes aside."""

from functools import partial

import numpy as np

from .phases import LONG_GAP, Measured, PhasedCycles, PhaseMeasure
from .table import Kind, View


def _extreme(sign: int, cycles: PhasedCycles) -> Measured:
    block, model = cycles.block, cycles.model
    firsts, curves = block.starts[:-1], block.curve_of_point
    extremes = sign * np.fmax.reduceat(sign * block.values, firsts)
    times = np.where(np.isnan(block.values), np.nan, block.point_times[:, None])
    at_extreme = np.where(block.values == extremes[curves], times, np.nan)
    gaps = np.fmax.reduceat(cycles.gaps, firsts)
    is_seen = cycles.shows_start & model.component.timing.is_complete
    extremes = np.where(is_seen & (gaps < LONG_GAP), extremes, np.nan)[:, None]
    when = np.fmin.reduceat(at_extreme, firsts)[:, None]
    return Measured(extremes, extremes, np.ones(extremes.shape), time=when)


HIGHEST = PhaseMeasure(
    Kind("cycle highest", "level", "value", "highest reading", View.LEVELS, weight=1.0),
    "cycle",
    partial(_extreme, 1),
)
LOWEST = PhaseMeasure(
    Kind("cycle lowest", "level", "value", "lowest reading", View.LEVELS, weight=1.0),
    "cycle",
    partial(_extreme, -1),
)
