"""Days and months in text: which field is which."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from .axis import AmbiguousTimesError, Times, is_monotonic

_MONTHS = (
    "january february march april may june july august september october november "
    "december"
)
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
# Names become marked numbers, which pandas reads alike in every locale.
_MARKED = {
    name[:length]: f"{mark}{number}"
    for mark, names in [("m", _MONTHS), ("d", _WEEKDAYS)]
    for number, name in enumerate(names.split(), 1)
    for length in (3, 4, 5, 9)
} | {f"q{quarter + 1}": f"m{3 * quarter + 1}" for quarter in range(4)}
_WORD = r"[mqw]\d\d?(?!\d)|\d+|[a-z]+"
_FILLER = r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b|^x(?=\d)"  # R puts X before a number

_CLEAR = ["%Y %m %d", "%Y m%m %d", "%d m%m %Y", "m%m %d %Y", "m%m %d %y", "%Y%m%d"]
_CLEAR += ["%Y %m", "%m %Y", "%Y m%m", "m%m %Y"]
_DAY_FIRST = ["%d %m %Y", "%d %m %y", "%d m%m %y"]
_MONTH_FIRST = ["%m %d %Y", "%m %d %y"]
_YEAR_FIRST = ["%y %m %d", "%y m%m %d"]
_REMEDY = "Say which by converting them with pd.to_datetime and "


def words_of(text: str) -> list[str] | None:
    """Split a date into numbers, with a letter before a month, week or weekday."""
    text = re.sub(_FILLER, "", text.lower())
    if not re.fullmatch(r"(?:[-/._' 年月日]|, |,$)*", re.sub(_WORD, "", text)):
        return None
    words = [_MARKED.get(word, word) for word in re.findall(_WORD, text)]
    if not words or not all(re.fullmatch(r"[mwd]?\d+", word) for word in words):
        return None
    if len(words) == 1 and words[0].isdigit() and len(words[0]) != 8:
        return None
    return [word for word in words if word[0] != "d"] or words


def read_days(texts: list[str]) -> pd.DatetimeIndex | None:
    """Read days or months that have a year."""
    words = _joined(texts)
    if words is None:
        return None
    if words.str.contains("w").all():
        return _parse(words + " 1", ["%G w%V %u"])
    if words.str.fullmatch(r"m\d+ \d\d|\d\d m\d+").all():
        return _months_unless_days(words, texts[0])
    day_first, month_first, year_first = (
        _parse(words, _CLEAR + own) for own in (_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST)
    )
    days = month_first if day_first is None else day_first
    if days is None:
        return year_first
    if month_first is not None and not days.equals(month_first):
        raise AmbiguousTimesError(
            f"may have the day or the month first. {_REMEDY}dayfirst=True or False."
        )
    # A year of two digits seldom leads, so it counts only if it is the better fit.
    if year_first is not None and _span(year_first) < _span(days):
        raise AmbiguousTimesError(
            f"may have the year first or last. {_REMEDY}a format, such as '%y-%m-%d'."
        )
    return days


def read_days_without_year(texts: list[str]) -> Times | None:
    """Give months, weekdays and days such as "2 Jan" their numbers, from 1."""
    words = _joined(texts)
    if words is None:
        return None
    for mark, unit, cycle in ("m", "month", 12), ("d", "weekday", 7):
        # Q1 and M1 may as well count something else.
        if words.str.fullmatch(rf"{mark}\d+").all() and not re.search(r"\d", texts[0]):
            return Times(words.str[1:].to_numpy(dtype=float), unit=unit, cycle=cycle)
    for year, cycle in (2001, 365), (2000, 366):
        if (days := _in_year(words, year)) is not None:
            numbers = days.day_of_year.to_numpy(dtype=float)
            return Times(numbers, unit="day of year", cycle=cycle)
    return None


def _joined(texts: list[str]) -> pd.Series | None:
    joined = []
    for text in texts:
        if (words := words_of(text)) is None:
            return None
        joined.append(" ".join(words))
    return pd.Series(joined)


def _parse(words: pd.Series, formats: list[str]) -> pd.DatetimeIndex | None:
    """Read each day by the first format that fits it."""
    days = pd.Series(pd.NaT, words.index, "M8[us]")
    for each in formats:
        rest = words[days.isna()]
        if rest.empty:
            break
        if " " not in each:  # pandas would find a date in fewer digits too
            rest = rest[rest.str.len() == 8]
        found = pd.to_datetime(rest, format=each, errors="coerce").dropna()
        days[found.index] = _in_one_run(found) if "%y" in each else found
    return None if days.hasnans else pd.DatetimeIndex(days)


def _in_one_run(days: pd.Series) -> pd.Series:
    """Keep the years 68 and 69 together; pandas puts them in different centuries."""
    years = np.unique(days.dt.year)
    gaps = np.diff(years)
    if len(gaps) == 0 or gaps.max() <= years[0] + 100 - years[-1]:
        return days
    is_late = days.dt.year > years[gaps.argmax()]
    return days.mask(is_late, days - pd.DateOffset(years=100))


def _in_year(words: pd.Series, year: int) -> pd.DatetimeIndex | None:
    return _parse(words + f" {year}", ["m%m %d %Y", "%d m%m %Y"])


def _months_unless_days(words: pd.Series, first: str) -> pd.DatetimeIndex | None:
    """Decide whether "Jan-16" is a month of 2016, or a day that has no year."""
    months, days = _parse(words, ["m%m %y", "%y m%m"]), _in_year(words, 2000)
    if months is None or days is None:
        return months
    if days.month.nunique() == 1:
        # Spreadsheets write a month as Jan-16, and a day as 16-Jan or Jan 16.
        if not re.fullmatch(r"\D+-\d\d", first):
            return None
    elif days.day.nunique() == 1 or _span(months) < 31 * len(months):
        return months  # those of one year, or with none left out
    elif is_monotonic(months) != _is_within_a_year(days):
        return months if is_monotonic(months) else None
    raise AmbiguousTimesError(
        f"may name years or days of the month. {_REMEDY}a format, such as '%b-%y'."
    )


def _is_within_a_year(days: pd.DatetimeIndex) -> bool:
    """Tell whether days follow one another, perhaps across one new year."""
    steps = np.diff(days.day_of_year)
    return min((steps % 366).sum(), (-steps % 366).sum()) < 366


def _span(days: pd.DatetimeIndex) -> int:
    return (days.max() - days.min()).days
