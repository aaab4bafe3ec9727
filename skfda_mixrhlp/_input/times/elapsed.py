"""Count each curve's time from its own start."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._typing import Ints
from ..time_type import TimeType
from .axis import Times


def elapsed_times(times: Times, codes: Ints) -> Times:
    """Subtract from each time the earliest of its curve, which `codes` number."""
    given: Any = times.floats if times.ticks is None else times.ticks
    firsts = np.full(codes.max() + 1, given.max())
    np.minimum.at(firsts, codes, given)
    elapsed = given - firsts[codes]
    if times.ticks is not None:
        time_type = TimeType("timedelta", 0, times.time_type.resolution)
        return Times(time_type.to_seconds(elapsed), time_type, elapsed)
    # Curves would share no grid if 100.3 - 100.1 were not 0.2.
    if (given % 1).any():
        error = 4 * np.spacing(np.abs(given).max())
        elapsed = elapsed.round(int(np.floor(-np.log10(error))))
    return replace(times, floats=elapsed.astype(float, copy=False))
