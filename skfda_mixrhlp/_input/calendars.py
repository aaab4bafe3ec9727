"""Dates in the calendars of climate models, as microseconds since their 1970."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

GREGORIAN = ("standard", "proleptic_gregorian")
CALENDARS = (*GREGORIAN, "julian", "noleap", "all_leap", "360_day")
_UNITS = "microseconds since 1970-01-01"


def calendar_of(index: pd.Index) -> str | None:
    """Name the calendar of cftime dates; None for anything else."""
    if index.dtype != object or len(index) == 0:
        return None
    calendar = getattr(index[0], "calendar", None)
    return calendar if calendar in CALENDARS else None


def to_microseconds(dates: Any, calendar: str) -> NDArray[np.int64]:
    return np.array(_cftime().date2num(list(dates), _UNITS, calendar), dtype=np.int64)


def to_dates(microseconds: NDArray[np.int64], known: Any, calendar: str) -> pd.Index:
    """Return cftime dates, and NaN where they are not `known`: cftime has no NaT."""
    dates = np.full(len(microseconds), np.nan, dtype=object)
    if known.any():
        dates[known] = _cftime().num2date(microseconds[known], _UNITS, calendar)
    if not known.all():
        return pd.Index(dates, dtype=object)
    return xr.CFTimeIndex(dates)  # type: ignore[no-untyped-call]


def format_date(seconds: int, calendar: str) -> str:
    return _cftime().num2date(seconds * 10**6, _UNITS, calendar).isoformat()


def parse_date(text: str, calendar: str) -> int:
    """Undo `format_date`."""
    fields = map(int, re.split(r"(?<=\d)[-T:]", text))
    date = _cftime().datetime(*fields, calendar=calendar)
    return int(to_microseconds([date], calendar)[0]) // 10**6


def _cftime() -> Any:
    try:
        import cftime
    except ImportError as error:
        raise ImportError(
            "These times are in a calendar of cftime's. Run: pip install cftime"
        ) from error
    return cftime
