"""Times as floats, with what is known of their meaning."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ..calendars import calendar_of, to_microseconds
from ..time_type import (
    BILLION,
    NUMBERS,
    TICKS_PER_SECOND,
    Ticks,
    TimeType,
    time_zone_name,
)


class AmbiguousTimesError(ValueError):
    """Text that spells times in more than one way."""


@dataclass(frozen=True)
class Times:
    """Times in the input's order."""

    floats: Floats
    time_type: TimeType = NUMBERS
    ticks: Ticks | None = None  # exact, where floats would round nanoseconds
    unit: str | None = None  # of numbers that were written with one
    modulus: int | None = None  # after which they start again, as times of day do
    is_alphabetical: bool = False  # so their order may say nothing
    is_count: bool = False  # from names that only count, such as x0 and x1
    domain_range: tuple[float, float] | None = None
    doubt: str | None = None  # another reading of their text, to be warned of

    @property
    def are_plain_numbers(self) -> bool:
        return self.time_type.kind == "number" and not (self.unit or self.is_count)

    def take(self, positions: Any) -> Times:
        ticks = None if self.ticks is None else self.ticks[positions]
        return replace(self, floats=self.floats[positions], ticks=ticks)


def typed_times(index: pd.Index) -> Times | None:
    """Read an index whose type says that it holds times; None for any other."""
    if index.dtype.kind in "iuf":
        return Times(index.to_numpy(dtype=float))
    period = None
    calendar = calendar_of(index)
    if isinstance(index, pd.PeriodIndex):
        period = index.freqstr
        index = index.to_timestamp()
    if calendar is not None:
        ticks = to_microseconds(index, calendar)
        time_type = TimeType("datetime", calendar=calendar)
    elif index.dtype.kind == "M":
        dates = pd.DatetimeIndex(index)
        ticks = dates.asi8
        time_type = TimeType("datetime", 0, dates.unit, time_zone_name(dates), period)
    elif index.dtype.kind == "m":
        durations = pd.TimedeltaIndex(index)
        ticks = durations.asi8
        time_type = TimeType("timedelta", 0, durations.unit)
    else:
        return None
    if time_type.kind == "datetime":
        per_tick = BILLION // TICKS_PER_SECOND[time_type.resolution]
        time_type = replace(time_type, origin=int(ticks.min()) * per_tick)
    return Times(time_type.to_seconds(ticks), time_type, ticks)


def is_monotonic(values: Any) -> bool:
    index = pd.Index(values)
    return index.is_monotonic_increasing or index.is_monotonic_decreasing


def is_even(values: Floats) -> bool:
    """Tell whether there are several steps, and all are the same."""
    steps = np.diff(values)
    return len(steps) > 1 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
