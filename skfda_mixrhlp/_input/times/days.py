"""Days and months in text: which field is which."""

import re

import numpy as np
import pandas as pd

from .axis import AmbiguousTimesError, Times, is_monotonic

_MONTHS = (
    "january february march april may june july august september october november "
    "december"
)
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
# Names become a letter and a number, which pandas reads alike in every locale.
_CODE_OF_NAME = {
    name[:length]: f"{letter}{number}"
    for letter, names in [("m", _MONTHS), ("d", _WEEKDAYS)]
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
    words = [_CODE_OF_NAME.get(word, word) for word in re.findall(_WORD, text)]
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
    if all("w" in day for day in words):
        return _parse([f"{week} 1" for week in words], ["%G w%V %u"])
    if all(re.fullmatch(r"m\d+ \d\d|\d\d m\d+", day) for day in words):
        return _months_unless_days(words, texts[0])
    day_first = _parse(words, _CLEAR + _DAY_FIRST)
    month_first = _parse(words, _CLEAR + _MONTH_FIRST)
    year_first = _parse(words, _CLEAR + _YEAR_FIRST)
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
    has_digits = re.search(r"\d", texts[0])  # Q1 and M1 may count something else
    for letter, unit, modulus in ("m", "month", 12), ("d", "weekday", 7):
        if all(re.fullmatch(rf"{letter}\d+", day) for day in words) and not has_digits:
            numbers = np.array([float(day[1:]) for day in words])
            return Times(numbers, unit=unit, modulus=modulus)
    for year, modulus in (2001, 365), (2000, 366):
        if (days := _in_year(words, year)) is not None:
            numbers = days.day_of_year.to_numpy(dtype=float)
            return Times(numbers, unit="day of year", modulus=modulus)
    return None


def _joined(texts: list[str]) -> list[str] | None:
    joined = []
    for text in texts:
        if (words := words_of(text)) is None:
            return None
        joined.append(" ".join(words))
    return joined


def _parse(words: list[str], formats: list[str]) -> pd.DatetimeIndex | None:
    """Read each day by the first format that fits it."""
    texts = np.array(words, object)
    days = np.full(len(texts), "NaT", "M8[us]")
    for layout in formats:
        # pandas is slow to fail, and would find a date in too few digits.
        shape = re.sub("%[YG]", r"\\d{4}", layout.replace("%Y%m%d", r"\d{8}"))
        shape = re.sub("%.", r"\\d\\d?", shape)
        unread = np.flatnonzero(np.isnat(days))
        rows = [row for row in unread if re.fullmatch(shape, texts[row])]
        if rows:
            parsed = pd.to_datetime(texts[rows], format=layout, errors="coerce")
            days[rows] = _without_century_gap(parsed) if "%y" in layout else parsed
    return None if np.isnat(days).any() else pd.DatetimeIndex(days)


def _without_century_gap(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Keep the years 68 and 69 together; pandas puts them in different centuries."""
    years = np.unique(days.dropna().year)
    gaps = np.diff(years)
    if len(gaps) == 0 or gaps.max() <= years[0] + 100 - years[-1]:
        return days
    is_late = days.year > years[gaps.argmax()]
    return days.where(~is_late, days - pd.DateOffset(years=100))


def _in_year(words: list[str], year: int) -> pd.DatetimeIndex | None:
    return _parse([f"{day} {year}" for day in words], ["m%m %d %Y", "%d m%m %Y"])


def _months_unless_days(words: list[str], first: str) -> pd.DatetimeIndex | None:
    """Decide whether "Jan-16" is a month of 2016, or a day that has no year."""
    months = _parse(words, ["m%m %y", "%y m%m"])
    days = _in_year(words, 2000)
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
