"""Times of day and durations in text."""

import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from ..time_type import BILLION
from .axis import AmbiguousTimesError, Times, typed_times
from .numbers import seconds_in
from .time_of_day import DAY, TIME_OF_DAY, UNTIL, in_24_hours

_TIME_OR_SPAN = re.compile(rf"(?i)(-?)({TIME_OF_DAY})(?:{UNTIL}({TIME_OF_DAY}))?")
_HOURS = r"\d+:[0-5]\d:[0-5]\d(?:\.\d+)?"
_WITH_DAYS = re.compile(rf"-?\d+ days?,? \+?{_HOURS}|-?\d+ days")  # pandas, Python
_N = r"(-?\d+(?:[.,]\d+)?)"
_ISO = re.compile(
    rf"(-?)P(?=.*\d)(?:{_N}Y)?(?:{_N}M)?(?:{_N}W)?(?:{_N}D)?"
    rf"(?:(?:T|(?=[-\d.]+[HS]))(?:{_N}H)?(?:{_N}M)?(?:{_N}S)?)?"
)
_ISO_SECONDS = (7 * DAY, DAY, 3600, 60, 1)
_AMOUNT = r"(\d+(?:\.\d+)?) ?([^\W\d]+) ?"


def read_times_without_date(texts: list[str]) -> Times | None:
    """Read "08:15", "8:15 PM" and "25:00"; "08:00-08:15" stands for its start."""
    if all(re.fullmatch(r"[0-5]?\d:[0-5]\d\.\d+", text) for text in texts):
        return _durations([f"0:{text}" for text in texts])  # a stopwatch's minutes
    spelled = []
    for text in texts:
        match = _TIME_OR_SPAN.fullmatch(text)
        if match is None or (start := in_24_hours(match[2], match[3] or "")) is None:
            return None
        spelled.append(match[1] + start)
    times = _durations(spelled)
    if times is None or times.floats.min() < 0 or times.floats.max() > DAY:
        return times
    return replace(times, modulus=DAY)


def read_durations(texts: list[str]) -> Times | None:
    """Read "0 days 00:15:00" and "PT15M", and times of day among them."""
    spelled = []
    months = {}
    n_written = 0
    for text in texts:
        if match := _ISO.fullmatch(text):
            sign = -1 if match[1] else 1
            n_years, n_months, *rest = (
                sign * Fraction(n.replace(",", ".")) for n in match.groups("0")[1:]
            )
            seconds = sum(n * size for n, size in zip(rest, _ISO_SECONDS, strict=True))
            if n_years or n_months:
                months[text] = float(12 * n_years + n_months)
            spelled.append(_with_days(round(seconds * BILLION)))
        elif _WITH_DAYS.fullmatch(text) or re.fullmatch(_HOURS, text):
            spelled.append(text)
        else:
            return None
        n_written += not re.fullmatch(_HOURS, text)
    # In one unit alone, these are numbers: "P2W" is 2 weeks as "2 weeks" is.
    if not n_written or any(
        all(re.fullmatch(rf"P[\d.]+{unit}", text) for text in texts) for unit in "YMW"
    ):
        return None
    times = _durations(spelled)
    if times is None or not months:
        return times
    if times.floats.any():
        raise AmbiguousTimesError(
            f"have {next(iter(months))!r}, but months and years have no fixed length "
            "to set beside days or hours. Write them all in days, such as 'P30D'."
        )
    return Times(np.array([months.get(text, 0.0) for text in texts]), unit="month")


def read_sums_of_units(texts: list[str]) -> Times | None:
    """Read durations in several units, such as "0", "30 s" and "1h 30min"."""
    seconds = []
    for text in texts:
        if text != "0" and not re.fullmatch(f"(?:{_AMOUNT})+", text):
            return None
        terms = [(float(n), seconds_in(unit)) for n, unit in re.findall(_AMOUNT, text)]
        if not all(length for _, length in terms):
            return None
        seconds.append(sum(n * length for n, length in terms if length))
    return _durations([f"{total:.9f}s" for total in seconds])


def _with_days(nanoseconds: int) -> str:
    """Spell a duration as pandas does, which it reads back exactly."""
    seconds, rest = divmod(nanoseconds, BILLION)
    days, seconds = divmod(seconds, DAY)
    time_of_day = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    fraction = f".{rest:09}".rstrip("0") if rest else ""
    return f"{days} days {'+' * (days < 0)}{time_of_day}{fraction}"


def _durations(texts: list[str]) -> Times | None:
    try:
        return typed_times(pd.to_timedelta(texts))
    except (ValueError, OverflowError):
        return None
