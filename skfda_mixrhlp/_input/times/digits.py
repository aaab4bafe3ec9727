"""Numbers whose digits spell dates or times of day, such as 20240131."""

import numpy as np
import pandas as pd

from ..._typing import Floats
from ..domain import Domain
from ..warn import warn_user
from .axis import Times, is_even, typed_times

# By their number of digits. Those that start with a whole year leave no doubt.
_CLEAR = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_DOUBTFUL = {"%y%m%d": 6, "%Y%j": 7, "%d%m%Y": 8, "%m%d%Y": 8}
_YEARS = 1800, 2199
_FEWEST_TO_JUDGE = 3
# A spreadsheet shows a date without its format as days since 1900: 2005 to 2035.
_SERIAL_DAYS = 38353, 49310


def with_dates_from_digits(
    times: Times, source: str, fitted: Domain | None, keeps_numbers: bool
) -> Times:
    """Read digits as dates where numbers would distort time; otherwise warn."""
    kind = None if fitted is None else fitted.time_type.kind
    if not times.are_plain_numbers:
        return times
    if fitted is None and not keeps_numbers:
        _warn_of_serial_days(times.floats, source)
    if kind not in (None, "datetime") or not _may_spell(times.floats):
        return times
    numbers = np.unique(times.floats)
    width = len(f"{numbers[-1]:.0f}")
    pattern = _CLEAR.get(width)
    dates = None if pattern is None else _dates(numbers, pattern, width)
    if dates is not None and (kind or (_jumps(numbers, dates) and not keeps_numbers)):
        return dates.take(np.searchsorted(numbers, times.floats))
    if kind is None and len(numbers) >= _FEWEST_TO_JUDGE:
        pattern = pattern if dates else _doubtful_pattern(numbers)
        if pattern is not None:
            warn_user(
                f"The {source} ({numbers[0]:.0f}, {numbers[1]:.0f}, ...) are read as "
                "numbers, but look like dates or times of day. If they are, convert "
                f"their digits with pd.to_datetime and format={pattern!r}."
            )
    return times


def _warn_of_serial_days(numbers: Floats, source: str) -> None:
    if not _SERIAL_DAYS[0] <= numbers.min() < numbers.max() <= _SERIAL_DAYS[1]:
        return
    step = np.median(np.diff(np.unique(numbers)))
    if step <= 1 or step == 7 or 28 <= step <= 31:
        warn_user(
            f"The {source} ({numbers[0]:g}, ...) are read as numbers, but look like a "
            "spreadsheet's dates. If they are, convert the numbers with pd.to_datetime "
            "and unit='D', origin='1899-12-30'. If not, subtract the first from all."
        )


def _may_spell(numbers: Floats) -> bool:
    is_in_range = 0 <= numbers.min() <= numbers.max() < 1e14
    return bool(is_in_range and (numbers == np.floor(numbers)).all())


def _doubtful_pattern(numbers: Floats) -> str | None:
    # Times of day jump from 45 to 100, and are even only as minutes.
    hours, minutes = np.divmod(numbers, 100)
    is_time_of_day = hours[-1] <= 24 and minutes.max() < 60 and not is_even(numbers)
    if is_time_of_day and is_even(60 * hours + minutes):
        return "%H%M"
    for pattern, width in _DOUBTFUL.items():
        if numbers[0] >= 10 ** max(width - 2, 5) and _dates(numbers, pattern, width):
            return pattern
    return None


def _dates(numbers: Floats, pattern: str, width: int) -> Times | None:
    for some in numbers[:50], numbers:  # most numbers fail at once
        texts = [f"{number:0{width}.0f}" for number in some]
        dates = pd.to_datetime(texts, format=pattern, errors="coerce")
        is_date = not dates.hasnans and dates.strftime(pattern).tolist() == texts
        if not is_date or dates.year.min() < _YEARS[0] or dates.year.max() > _YEARS[1]:
            return None
    return typed_times(dates)


def _jumps(numbers: Floats, dates: Times) -> bool:
    """Tell whether numbers jump where dates do not, as from 0131 to 0201."""
    rates = np.diff(numbers) / np.diff(dates.floats)
    return len(rates) > 1 and rates.max() > 1.5 * rates.min()
