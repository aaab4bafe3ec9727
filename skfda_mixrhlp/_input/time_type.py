"""How float times stand for the user's numbers, datetimes or timedeltas."""

import re
from dataclasses import dataclass, replace
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._typing import Floats
from . import calendars

Ticks: TypeAlias = NDArray[np.int64]

BILLION = 10**9
TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": BILLION}
NOT_A_TIME = np.iinfo(np.int64).min

_TICKS_AT_ONCE = 2**16  # keeps the temporaries of a long table small
_INSTANT = r"-?\d{3,9}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?"
_ARGUMENT_NAME = re.compile(
    r"(?:(?P<name>.*) )?\((?:elapsed seconds|"
    rf"seconds since (?P<origin>{_INSTANT})(?:Z, (?P<zone>\S+))?"
    rf"(?:, (?P<calendar>{'|'.join(calendars.CALENDARS)}) calendar)?"
    r"(?:, periods of (?P<period>\S+))?)\)",
    re.DOTALL,
)


@dataclass(frozen=True)
class TimeType:
    """The meaning of float times: themselves, or seconds from an origin."""

    kind: str = "number"  # or "datetime", "timedelta"
    origin: int = 0  # nanoseconds since 1970, in UTC if there is a time zone
    resolution: str = "us"
    time_zone: str | None = None
    period: str | None = None  # pandas' frequency, if the times start such periods
    calendar: str | None = None  # cftime's name; None for NumPy's calendar

    @property
    def description(self) -> str:
        """Words for the kind of time; time types are comparable if these are equal."""
        if self.kind != "datetime":
            return f"{self.kind}s"
        return f"datetimes {'with' if self.time_zone else 'without'} a time zone"

    def to_seconds(self, ticks: Ticks) -> Floats:
        # Whole seconds apart, so that every resolution gives the same floats.
        per_second = TICKS_PER_SECOND[self.resolution]
        origin_seconds, origin_rest = divmod(self.origin, BILLION)
        seconds = np.empty(len(ticks))
        for first in range(0, len(ticks), _TICKS_AT_ONCE):
            piece = slice(first, first + _TICKS_AT_ONCE)
            whole, rest = np.divmod(ticks[piece], per_second)
            rest = rest * (BILLION // per_second) - origin_rest
            carry, rest = np.divmod(rest, BILLION)
            seconds[piece] = (whole + carry - origin_seconds) + rest / BILLION
        return seconds

    def to_ticks(self, seconds: Floats) -> Ticks:
        per_second = TICKS_PER_SECOND[self.resolution]
        origin_seconds, origin_rest = divmod(self.origin, BILLION)
        known = np.isfinite(seconds)
        whole, rest = np.divmod(np.where(known, seconds, 0.0), 1.0)
        fraction = np.rint((rest + origin_rest / BILLION) * per_second)
        ticks = (whole.astype(np.int64) + origin_seconds) * per_second
        return np.where(known, ticks + fraction.astype(np.int64), NOT_A_TIME)

    def to_index(self, ticks: Ticks) -> pd.Index:
        if self.calendar is not None:
            return calendars.to_dates(ticks, ticks != NOT_A_TIME, self.calendar)
        index = pd.Index(ticks.view(f"{self.kind}64[{self.resolution}]"))
        if self.time_zone is None:
            return index
        return index.tz_localize("UTC").tz_convert(self.time_zone)

    def to_coordinate(self, index: pd.Index) -> pd.Index:
        """Return the periods that some dates start, if the times were periods."""
        if self.period is None:
            return index
        periods = index.to_period(self.period)
        return periods if (periods.to_timestamp() == index).all() else index

    def format(self, nanoseconds: int) -> str:
        """Write an instant as a date of this time type's calendar."""
        seconds, rest = divmod(nanoseconds, BILLION)
        fraction = f".{rest:09d}".rstrip("0") if rest else ""
        if self.calendar is None:
            return f"{np.datetime64(seconds, 's')}{fraction}"
        return calendars.format_date(seconds, self.calendar) + fraction

    def parse(self, text: str) -> int:
        """Undo `format`."""
        if not re.fullmatch(_INSTANT, text):
            raise ValueError(f"{text!r} is not a time such as '2024-03-01T00:00:00'.")
        whole, _, fraction = text.partition(".")
        if self.calendar is None:
            seconds = int(np.datetime64(whole, "s").astype(np.int64))
        else:
            seconds = calendars.parse_date(whole, self.calendar)
        return seconds * BILLION + int(fraction.ljust(9, "0"))

    def argument_name(self, name: str | None) -> str | None:
        """Spell the time type out in a name, which an FDataGrid keeps when sliced."""
        if self.kind == "number":
            return name
        if self.kind == "timedelta":
            note = "(elapsed seconds)"
        else:
            zone = f"Z, {self.time_zone}" if self.time_zone else ""
            calendar = f", {self.calendar} calendar" if self.calendar else ""
            period = f", periods of {self.period}" if self.period else ""
            note = f"(seconds since {self.format(self.origin)}{zone}{calendar}{period})"
        return f"{name} {note}" if name else note


NUMBERS = TimeType()


def split_argument_name(text: Any, seconds: Floats) -> tuple[str | None, TimeType]:
    """Undo `TimeType.argument_name`, with a resolution that can hold the times."""
    if text is None:
        return None, NUMBERS
    match = _ARGUMENT_NAME.fullmatch(str(text))
    if match is None or (match["zone"] and not is_time_zone(match["zone"])):
        return str(text), NUMBERS
    period = match["period"] if is_period(match["period"]) else None
    kind = "datetime" if match["origin"] else "timedelta"
    time_type = TimeType(kind, 0, "us", match["zone"], period, match["calendar"])
    origin = time_type.parse(match["origin"]) if match["origin"] else 0
    reach = abs(origin) + BILLION * np.abs(seconds).max(initial=0)
    is_fine = origin % 1000 or not all(
        np.allclose(piece, np.round(piece, 6), rtol=1e-15, atol=1e-10)
        for piece in np.array_split(seconds, len(seconds) // _TICKS_AT_ONCE + 1)
    )
    resolution = "ns" if is_fine and reach < 9e18 and not time_type.calendar else "us"
    return match["name"], replace(time_type, origin=origin, resolution=resolution)


def is_period(name: Any) -> bool:
    try:
        return isinstance(name, str) and bool(pd.PeriodDtype(name))
    except (TypeError, ValueError):
        return False


def is_time_zone(name: str) -> bool:
    if re.fullmatch(r"UTC([+-]([01]\d|2[0-3]):[0-5]\d)?", name):
        return True
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def time_zone_name(index: pd.DatetimeIndex) -> str | None:
    """Name a time zone in text that a model file can keep."""
    if index.tz is None:
        return None
    # dateutil's zones show the path of their file.
    name = str(index.tz).rpartition("zoneinfo/")[2].removesuffix("')")
    if is_time_zone(name):
        return name
    offset = index[0].strftime("%z")
    return f"UTC{offset[:3]}:{offset[3:5]}"
