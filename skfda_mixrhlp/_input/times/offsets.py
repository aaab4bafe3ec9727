"""What follows a date's time of day: an offset from UTC, or the end of a span."""

import re
from dataclasses import dataclass

import numpy as np

from .axis import AmbiguousTimesError
from .time_of_day import DAY, TIME_AFTER_DATE, UNTIL, in_24_hours, seconds_of

_OFFSET = (
    r" ?\(?(?:Z|UTC|GMT|(?:(?:UTC|GMT) ?)?[-+](?:\d\d?(?::\d\d)?|\d{4}))\)?"
    r"(?:\[[\w/+-]+\]|(?<=[-+]\d{4}) (?:[a-z]{3,5}|\([a-z ]+\)))?"  # the zone's name
)
_END = rf"(?! -\d){UNTIL}({TIME_AFTER_DATE})"
TAIL = rf"{_OFFSET}|{UNTIL}(?:{TIME_AFTER_DATE})"

# West of Greenwich, only these are not whole hours.
_HALF_HOURS_WEST = (-150, -210, -270, -570)
_REMEDY = "Say which by converting them with pd.to_datetime and a format."


@dataclass(frozen=True)
class TimesOfDay:
    """What some pairs of a time of day and its tail stand for."""

    times: list[str]  # as hours:minutes:seconds
    offsets: list[int] | None = None  # minutes east of Greenwich
    doubt: str | None = None


def read_times_of_day(
    times: list[str], tails: list[str], is_iso: bool
) -> TimesOfDay | None:
    """Read distinct pairs together, as one alone may not tell "-08:00" apart."""
    matches = [re.fullmatch(_END, tail, re.IGNORECASE) for tail in tails]
    ends = [match[1] for match in matches if match]
    offsets = _offsets(tails)
    is_alike = list(map(_shape, times)) == list(map(_shape, ends))
    may_end = len(ends) == len(tails) and (
        is_alike or (offsets is None and " " in tails[0])
    )
    # "15-10-16-10" may have seconds and an offset, or be a span.
    if "-" in times[0] and re.fullmatch(r"-\d\d", tails[0]):
        return None
    starts = _spelled(times, ends if may_end else None)
    if starts is None:
        return None
    if not any(tails):
        return TimesOfDay(starts)
    if not may_end:
        return None if offsets is None else TimesOfDay(starts, offsets)
    stops = _spelled(ends)
    if stops is not None and _are_spans(starts, stops):
        return TimesOfDay(starts)
    example = repr(times[0] + tails[0])
    if all(re.fullmatch(r"\d\d", text) for text in times + ends):
        return _with_minutes(times, ends, starts, example)
    if offsets is None:
        return None if stops is None else TimesOfDay(starts)
    doubt = (
        f"are read with an offset from UTC, but {example} may be a span. If it is, "
        "remove its end. If not, convert them with pd.to_datetime and utc=True."
    )
    is_clear = len(set(ends)) < len(set(starts)) or (is_iso and len(set(starts)) == 1)
    return TimesOfDay(starts, offsets, None if is_clear else doubt)


def _spelled(times: list[str], ends: list[str] | None = None) -> list[str] | None:
    results = []
    for time, end in zip(times, ends or [""] * len(times), strict=True):
        spelled = in_24_hours(time or "0:00", end)
        # Timetables go on past midnight with "25:00", but not with a bare "25".
        last = 2 * DAY if ":" in time else DAY
        if spelled is None or seconds_of(spelled) > last:
            return None
        results.append(spelled)
    return results


def _offsets(tails: list[str]) -> list[int] | None:
    """Return minutes east of Greenwich, if each tail is an offset that may exist."""
    known = {}
    for tail in set(tails):
        if not re.fullmatch(_OFFSET, tail, re.IGNORECASE):
            return None
        match = re.match(r"[^[]*?([-+])(\d\d?):?(\d\d)?(?!\d)", tail)
        sign, hours, minutes = match.groups("0") if match else ("+", "0", "0")
        east = int(f"{sign}1") * (60 * int(hours) + int(minutes))
        if int(minutes) > 59 or not -12 * 60 <= east <= 14 * 60:
            return None
        if east < 0 and east % 60 and east not in _HALF_HOURS_WEST:
            return None
        known[tail] = east
    return [known[tail] for tail in tails]


def _shape(time: str) -> str:
    """Keep what both ends of a span share, and a time and its offset may not."""
    return re.sub(r"\d", "0", re.sub(r"(?i)^\d\d?(?=:)| ?[ap]\.? ?m\.?$", "", time))


def _are_spans(starts: list[str], stops: list[str]) -> bool:
    """Tell whether ends move with their starts, as an offset would not."""
    first, last = np.array(
        sorted(zip(map(seconds_of, starts), map(seconds_of, stops), strict=True))
    ).T
    if len(first) < 2 or len(set(first)) < len(first):
        return False
    return len(set((last - first) % DAY)) == 1 or (
        len(first) > 2 and bool((first[1:] == last[:-1]).all())
    )


def _with_minutes(
    hours: list[str], ends: list[str], starts: list[str], example: str
) -> TimesOfDay | None:
    """Decide whether "08-30" has minutes, as in the name of a file, or an offset."""
    numbers = set(map(int, ends))
    if 0 < min(numbers) <= max(numbers) <= min(min(numbers) + 1, 12):
        doubt = f"are read with an offset from UTC, but {example} may be a time of day"
        return TimesOfDay(
            starts, [-60 * int(end) for end in ends], f"{doubt} or a span. {_REMEDY}"
        )
    if numbers == {0} or max(numbers) > 24 or len(set(hours)) < len(hours):
        times = _spelled([f"{h}:{m}" for h, m in zip(hours, ends, strict=True)])
        return None if times is None else TimesOfDay(times)
    raise AmbiguousTimesError(
        f"have {example}, which may be a time of day or a span of hours. {_REMEDY}"
    )
