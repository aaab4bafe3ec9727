"""The sampling step: the usual time from one reading to the next."""

import numpy as np

from ..._typing import Floats
from .blocks import Block

_MOST_TICKS = 20  # in the whole span, for each reading of a sample


def sampling_step(times: Floats, default: float = 1.0) -> float:
    """Return the median step forward between times, or `default` if there is none."""
    steps = np.diff(times)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else default


def tick_of(block: Block) -> float:
    """Return the sampling step within a block's curves, as a unit for their HMM.

    It has a floor, or readings in bursts would make each pause thousands of ticks long.
    """
    seen = np.flatnonzero(block.observed)
    steps = np.diff(block.point_times[seen])
    steps = steps[(steps > 0) & (np.diff(block.curve_of_point[seen]) == 0)]
    if len(steps) == 0:
        return 2.0
    return float(max(np.median(steps), steps.mean() / 4, 2 / _MOST_TICKS / len(seen)))
