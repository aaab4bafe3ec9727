"""Read times from column names or a coordinate."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats
from .clock import BILLION, NUMBERS, TICKS_PER_SECOND, Clock, Ticks, time_zone_name

_TIME_OF_DAY = re.compile(r"\d+:\d\d(:\d\d(\.\d+)?)?")


@dataclass(frozen=True)
class Times:
    """Times in the input's order."""

    floats: Floats
    clock: Clock = NUMBERS
    ticks: Ticks | None = None  # exact, where floats would round nanoseconds


def read_times(index: pd.Index, source: str, remedy: str) -> Times:
    """Read numbers, datetimes or timedeltas, or text that spells them."""
    if len(index) == 0:
        return Times(np.empty(0))
    try:
        typed = _typed(index)
    except (ValueError, TypeError, OverflowError) as error:
        shown = ", ".join(map(repr, index[:3].tolist())) + ", ..." * (len(index) > 3)
        raise ValueError(
            f"The {source} of X ({shown}) are neither all numbers nor all times. "
            f"{remedy}"
        ) from error
    if typed.hasnans:
        raise ValueError(
            f"The {source} of X have a missing time (NaN or NaT) at position "
            f"{np.argmax(typed.isna())}. Drop that point or give it a time."
        )
    if typed.dtype.kind not in "mM":
        return Times(typed.to_numpy(dtype=float))
    ticks = np.array(typed.asi8)
    if typed.dtype.kind == "m":
        clock = Clock("timedelta", 0, typed.unit)
    else:
        origin = int(ticks.min()) * (BILLION // TICKS_PER_SECOND[typed.unit])
        clock = Clock("datetime", origin, typed.unit, time_zone_name(typed))
    return Times(clock.to_seconds(ticks), clock, ticks)


def on_clock(times: Times, training: Clock, owner: str) -> Times:
    """Count times from the origin of the training times."""
    given = times.clock
    if given.description != training.description:
        if given.kind == training.kind:
            remedy = "Add or remove the time zone with tz_localize."
        elif training.kind == "number":
            remedy = "Give the times as numbers, in the units used at fit."
        else:
            remedy = (
                f"Pass a DataFrame or DataArray with {training.kind}s, or an FDataGrid "
                "made from one by from_xarray."
            )
        raise ValueError(
            f"The times of X are {given.description}, but {owner} was fitted on "
            f"{training.description}. {remedy}"
        )
    if given.kind == "number":
        return times
    clock = replace(training, resolution=given.resolution)
    if times.ticks is not None:
        return Times(clock.to_seconds(times.ticks), clock, times.ticks)
    return Times(times.floats + (given.origin - clock.origin) / BILLION, clock)


def _typed(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in "iuf" or isinstance(
        index, pd.DatetimeIndex | pd.TimedeltaIndex
    ):
        return index
    items = index.tolist()
    if all(isinstance(item, datetime.timedelta | np.timedelta64) for item in items):
        return pd.to_timedelta(items)
    if all(isinstance(item, datetime.date | np.datetime64) for item in items):
        return _datetimes(items)
    texts = [str(item).strip() for item in items]
    if all(_TIME_OF_DAY.fullmatch(text) for text in texts):
        return pd.to_timedelta([text + ":00" * (2 - text.count(":")) for text in texts])
    if all(re.match(r"\d{4}-\d\d", text) for text in texts):
        return _datetimes(texts)
    return pd.Index([float(text) for text in texts])


def _datetimes(items: list[Any]) -> pd.DatetimeIndex:
    stamps = [pd.Timestamp(item) for item in items]
    zones = {stamp.tz and str(stamp.tz) for stamp in stamps}
    if len(zones) > 1 and None in zones:
        raise ValueError("Only some of the times have a time zone.")
    # Offsets in text differ on the two sides of a change to summer time.
    return pd.to_datetime(stamps, utc=len(zones) > 1)
