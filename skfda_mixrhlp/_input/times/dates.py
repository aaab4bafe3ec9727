"""Dates in text, perhaps with a time of day, in any usual spelling."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from .axis import Times, typed_times
from .days import read_days, read_days_without_year, words_of
from .durations import CLOCK, in_24_hours

_ISO = re.compile(r"\d{4}-\d\d")
_DATE_AND_TIME = re.compile(
    rf"(?P<day>.+?)(?:(?:,? |,? at |(?<=\d)[T_])(?P<clock>{CLOCK})"
    r" ?(?P<zone>Z|(?:UTC|GMT)?(?:[-+]\d\d(?::?\d\d)?)?))?",
    re.IGNORECASE,
)
# Other layouts, and how to make them a day and then a time.
_LAYOUTS = {
    r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$": r"\1",  # a week, as pandas writes it
    r"^(\d{8})[T_ -](\d\d)(\d\d)(\d\d)": r"\1 \2:\3:\4",
    r"^(\d{8})[T_ -](\d\d)(\d\d)": r"\1 \2:\3",
    rf"(?i)^({CLOCK}),? (.+)$": r"\2 \1",
    r"^(.+) (\d\d:\d\d:\d\d) (\d{4})$": r"\1 \3 \2",  # C's ctime
}


def read_iso_dates(items: list[Any]) -> Times | None:
    """Read ISO 8601 in one call, as a long table may hold millions of dates."""
    if not (isinstance(items[0], str) and _ISO.match(items[0])):
        return None
    # A fraction of one digit may be the number that pandas gives a repeated name.
    if any(str(item)[-2:-1] == "." for item in items):
        return None
    # pandas 2 gives objects, or drops an offset, if not all have the same.
    offset = re.sub(r"^.{,16}[\d:.]*", "", items[0])
    if offset and not all(str(item).endswith(offset) for item in items):
        return None
    try:
        dates = pd.to_datetime(items, format="ISO8601")
    except (ValueError, TypeError):
        return None
    return None if dates.hasnans else typed_times(dates)


def read_dates(texts: list[str]) -> Times | None:
    """Read the days together, so that one 13th tells the order of them all."""
    parts: list[tuple[str, ...]] = []
    layout = next((each for each in _LAYOUTS if re.match(each, texts[0])), None)
    for text in texts:
        usual = text if layout is None else re.sub(layout, _LAYOUTS[layout], text)
        match = _DATE_AND_TIME.fullmatch(usual)
        if match is None or (not parts and words_of(match["day"]) is None):
            return None
        parts.append(match.groups(""))
    spelled, clocks, zones = map(pd.Series, zip(*parts, strict=True))
    codes, distinct = pd.factorize(spelled)
    days = read_days(distinct.tolist())
    if days is None:
        times = None if clocks.any() else read_days_without_year(distinct.tolist())
        return times and times.take(codes)
    slots, distinct = pd.factorize(clocks)
    hours = [in_24_hours(clock or "0:00") for clock in distinct]
    if None in hours:
        return None
    stamps = days[codes] + pd.to_timedelta(hours)[slots]
    return _in_zones(stamps, zones) if zones.any() else typed_times(stamps)


def read_stamps(items: list[Any]) -> Times | None:
    """Read date objects, or any text that pandas takes and that starts as ISO does."""
    if any(isinstance(item, str) and not _ISO.match(item) for item in items):
        return None
    try:
        stamps = [pd.Timestamp(item) for item in items]
    except (ValueError, OverflowError):
        return None
    zones = {stamp.tz and str(stamp.tz) for stamp in stamps}
    if len(zones) > 1 and None in zones:
        return None
    return typed_times(pd.to_datetime(stamps, utc=len(zones) > 1))


def _in_zones(stamps: pd.DatetimeIndex, zones: pd.Series) -> Times | None:
    if not zones.all():
        return None
    known = {
        zone: pd.Timestamp(
            "2000-01-01T00:00" + (zone.upper().lstrip("UTCGM") or "Z")
        ).tz
        for zone in set(zones)
    }
    if len(known) == 1:
        return typed_times(stamps.tz_localize(*known.values()))
    # Offsets differ on the two sides of a change to summer time.
    offsets = zones.map({zone: tz.utcoffset(None) for zone, tz in known.items()})
    return typed_times((stamps - pd.to_timedelta(offsets.tolist())).tz_localize("UTC"))
