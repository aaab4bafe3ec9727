"""Dates in text, perhaps with a time of day, in any usual spelling."""

import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..time_type import TimeType
from .axis import Times, is_even, typed_times
from .days import read_days, read_days_without_year, words_of
from .offsets import TAIL, read_times_of_day
from .time_of_day import TIME_AFTER_DATE, TIME_OF_DAY

# Only what has one meaning. A fraction of one digit may be the number that pandas
# gives a repeated name, and "08:00-08:30" may be a span.
_ISO = r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{2,9})?)?)?)?"
_ISO_OFFSET = r"(?<=:\d\d)Z$|(?<=:\d\d:\d\d)(?:\.\d+)?(Z|[-+](?:0\d|1[0-2]):?00)$"

_WEEKDAY = r"(?:,? (?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)?"
_WHOLE_DAY = r"\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d{8}"
_SPLITS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<day>{_WHOLE_DAY}){_WEEKDAY}"
        # Two digits after other separators may as well number the runs of a day.
        r"(?:[T ]|[,;] ?|,? at | - |(?<=-\d\d)-|[-_/:](?!\d\d$))"
        rf"(?P<time>{TIME_AFTER_DATE})(?P<tail>{TAIL})?{_WEEKDAY}",
        rf"(?P<day>.+?)(?:(?:,? |,? at |(?<=\d)[T_])(?P<time>{TIME_OF_DAY})"
        rf"(?P<tail>{TAIL})?)?",
    )
]
_STAMP = r"\d{4}-\d\d-\d\d(?:[T ][\d:.]+(?:Z|[-+]\d\d:\d\d)?)?"
# Other layouts, and how to make them a day and then a time.
_LAYOUTS = {
    rf"^({_STAMP})(?:/| - | to ){_STAMP}$": r"\1",  # a span, such as pandas' week
    rf"(?i)^({TIME_OF_DAY}),? (.+)$": r"\2 \1",
    r"^(.+) (\d\d:\d\d:\d\d) (\d{4})$": r"\1 \3 \2",  # C's ctime
}


def read_iso_dates(items: list[Any]) -> Times | None:
    """Read ISO 8601 in one call, as a long table may hold millions of dates."""
    if not isinstance(items[0], str):
        return None
    # pandas 2 gives objects, or drops an offset, if not all have the same.
    offset = re.search(_ISO_OFFSET, items[0])
    pattern = re.compile(_ISO + (re.escape(offset[1] or "Z") if offset else ""))
    if not all(isinstance(item, str) and pattern.fullmatch(item) for item in items):
        return None
    try:
        return typed_times(pd.to_datetime(items, format="ISO8601"))
    except ValueError:
        return None


def read_dates(texts: list[str]) -> Times | None:
    """Read the days together, so that one 13th tells the order of them all."""
    parts: list[tuple[str, str]] = []
    layout = next((regex for regex in _LAYOUTS if re.match(regex, texts[0])), None)
    for text in texts:
        usual = text if layout is None else re.sub(layout, _LAYOUTS[layout], text)
        match = _SPLITS[0].fullmatch(usual) or _SPLITS[1].fullmatch(usual)
        if match is None or (not parts and words_of(match["day"]) is None):
            return None
        parts.append((match["day"], f"{match['time'] or ''}|{match['tail'] or ''}"))
    spelled, rests = np.array(parts, object).T
    codes, distinct = pd.factorize(spelled)
    slots, pairs = pd.factorize(rests)
    hours, tails = map(list, zip(*(pair.split("|") for pair in pairs), strict=True))
    days = read_days(distinct.tolist())
    if days is None:
        times = None if any(hours) else read_days_without_year(distinct.tolist())
        return times and times.take(codes)
    times_of_day = read_times_of_day(hours, tails, bool(re.search(r"\dT\d", texts[0])))
    if times_of_day is None:
        return None
    stamps = days[codes] + pd.to_timedelta(times_of_day.times)[slots]
    if times_of_day.offsets is not None:
        offsets = pd.to_timedelta(times_of_day.offsets, "min").as_unit(stamps.unit)
        # Offsets differ on the two sides of a change to summer time.
        shared = offsets[0] if offsets.nunique() == 1 else datetime.timedelta(0)
        stamps = (stamps - offsets[slots]).tz_localize("UTC")
        stamps = stamps.tz_convert(datetime.timezone(shared))
    times = typed_times(stamps)
    return times and replace(times, doubt=times_of_day.doubt)


def read_in_calendar(names: pd.Index, calendar: str | None = None) -> Times | None:
    """Read dates as cftime writes them.

    Without a calendar, only even steps through a 30th of February tell which it is.
    """
    texts = [name.replace(" ", "T") for name in names if isinstance(name, str)]
    if len(texts) < len(names) or not (calendar or any("-02-30T" in t for t in texts)):
        return None
    time_type = TimeType("datetime", calendar=calendar or "360_day")
    try:
        ticks = np.array([time_type.parse(text) // 1000 for text in texts])
    except (ValueError, ImportError):
        return None
    times = typed_times(time_type.to_index(ticks))
    return times if times and (calendar or is_even(times.floats)) else None


def read_date_objects(items: list[Any]) -> Times | None:
    """Read the dates of Python, NumPy and pandas, in any mix of time zones."""
    try:
        stamps = [pd.Timestamp(item) for item in items]
    except (ValueError, OverflowError):
        return None
    zones = {stamp.tz and str(stamp.tz) for stamp in stamps}
    if len(zones) > 1 and None in zones:
        return None
    return typed_times(pd.to_datetime(stamps, utc=len(zones) > 1))
