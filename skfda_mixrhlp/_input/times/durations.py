"""Times of day and durations in text."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from .axis import Times, typed_times
from .numbers import seconds_in

DAY = 86400
_HALF = r" ?[ap]\.? ?m\.?"
CLOCK = rf"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?:{_HALF})?|\d\d?h\d\d|\d\d?{_HALF}"

_CLOCK_OR_SPAN = re.compile(rf"(-?)({CLOCK})(?: ?- ?(?:{CLOCK}))?", re.IGNORECASE)
# As pandas, Python and ISO 8601 write them.
_DURATION = re.compile(
    r"-?\d+ days?,? \+?\d+:\d\d:[\d.]+|-?\d+ days|-?P[-\d.DTHMS]{2,}"
)
_AMOUNT = r"(\d+(?:\.\d+)?) ?([^\W\d]+) ?"


def read_clock_times(texts: list[str]) -> Times | None:
    """Read "08:15", "8:15 PM" and "25:00"; "08:00-08:15" stands for its start."""
    if all(re.fullmatch(r"[0-5]?\d:\d\d\.\d+", text) for text in texts):
        return _durations([f"0:{text}" for text in texts])  # a stopwatch's minutes
    spelled = []
    for text in texts:
        match = _CLOCK_OR_SPAN.fullmatch(text)
        if match is None or (clock := in_24_hours(match[2])) is None:
            return None
        spelled.append(match[1] + clock)
    times = _durations(spelled)
    if times is None or times.floats.min() < 0 or times.floats.max() > DAY:
        return times
    return replace(times, cycle=DAY)


def in_24_hours(clock: str) -> str | None:
    """Spell a match of `CLOCK` as hours:minutes:seconds; None if there is no such."""
    digits, half, _ = [*re.split(" ?([ap])", clock.lower(), maxsplit=1), "", ""][:3]
    hours, minutes, seconds = [*re.split("[:h]", digits), "00", "00"][:3]
    if int(minutes) > 59 or (half and int(hours) > 12):
        return None
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    return f"{hour:02}:{minutes}:{seconds.replace(',', '.')}"


def read_durations(texts: list[str]) -> Times | None:
    """Read "0 days 00:15:00" and "PT15M", and clock times among them."""
    is_written = [bool(_DURATION.fullmatch(text)) for text in texts[:1] + texts[-1:]]
    if any(is_written) and all(
        _DURATION.fullmatch(text) or re.fullmatch(r"\d+:\d\d:[\d.]+", text)
        for text in texts
    ):
        return _durations(texts)
    return None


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
    return _durations([f"{each:.9f}s" for each in seconds])


def _durations(texts: list[str]) -> Times | None:
    try:
        return typed_times(pd.to_timedelta(texts))
    except (ValueError, OverflowError):
        return None
