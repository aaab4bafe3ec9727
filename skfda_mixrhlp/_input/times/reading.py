"""Read times from column names, an index, a column or a coordinate."""

import datetime
import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..domain import Domain
from ..messages import listed
from ..warn import warn_user
from .axis import AmbiguousTimesError, Times, is_monotonic, typed_times
from .dates import read_date_objects, read_dates, read_iso_dates
from .digits import with_dates_from_digits
from .durations import read_durations, read_sums_of_units, read_times_without_date
from .numbers import read_numbers, read_numbers_with_words
from .repeats import read_with_repeats

# Each reads all the texts or none. "1 PM" and "Jan 1" come before "1 nm" and "day 1".
_SPELLINGS = (
    read_numbers,
    read_times_without_date,
    read_durations,
    read_dates,
    read_numbers_with_words,
    read_sums_of_units,
)


def read_times(
    index: pd.Index, source: str, remedy: str, fitted: Domain | None, **options: bool
) -> Times:
    """Return what `parse_times` does, or refuse the times with a remedy."""
    times = parse_times(index, source, fitted, **options)
    if times is None:
        raise ValueError(
            f"The {source} ({listed(index.unique())}) are neither all numbers nor all "
            f"times. {describe_bad_entry(index)}{remedy}"
        )
    return times


def parse_times(
    index: pd.Index,
    source: str,
    fitted: Domain | None = None,
    *,
    keeps_numbers: bool = False,
) -> Times | None:
    """Read numbers, datetimes or timedeltas, or text that spells them; else None.

    Times that start again, as times of day do, are left for `unwrap`. With
    `keeps_numbers`, digits that spell dates are only warned of.
    """
    if len(index) == 0:
        return Times(np.empty(0))
    if isinstance(index, pd.MultiIndex):
        return None
    if index.hasnans:
        raise ValueError(
            f"The {source} have a missing time (NaN or NaT) at position "
            f"{np.argmax(index.isna())}. Drop that point or give it a time."
        )
    try:
        times = typed_times(index) or _read_objects(index)
    except AmbiguousTimesError as error:
        raise AmbiguousTimesError(f"The {source} ({listed(index)}) {error}") from None
    if times is not None and times.doubt:
        warn_user(f"The {source} ({listed(index)}) {times.doubt}")
    return times and with_dates_from_digits(times, source, fitted, keeps_numbers)


def spelling_of(name: Any) -> str | None:
    """Tell what kind of time one name spells; None if it spells none."""
    try:
        times = None if pd.isna(name) else _read_texts([_tidy(name)])
    except AmbiguousTimesError:
        return "number" if re.fullmatch(r"[-+]?\d+,\d+", _tidy(name)) else "datetime"
    if times is None:
        return None
    if times.time_type.kind != "number":
        return times.time_type.kind
    words = re.findall(r"^[^\W\d]+|[^\W\d]+$", _tidy(name))
    return "datetime" if times.modulus else "number" + "".join(words)


def describe_bad_entry(index: pd.Index) -> str:
    """Name an entry that keeps others from being times, in a sentence; or nothing."""
    if isinstance(index, pd.MultiIndex) or len(index) == 0:
        return ""
    items = index.unique().tolist()
    first = items[0]
    text = _tidy(items[0])
    if spelling_of(first) is None:
        for length in range(min(len(text), 60) - 1, 3, -1):
            if spelling_of(text[:length]) in ("datetime", "timedelta"):
                return f"In {first!r}, {text[length:].strip()!r} is not understood. "
        return f"{first!r} is not a number, a date or a duration. "
    # Bisection finds it among millions, in a few readings of them.
    good, bad = 1, len(items)
    while bad - good > 1:
        middle = (good + bad) // 2
        try:
            is_read = _read_texts([*map(_tidy, [first, *items[good:middle]])])
        except AmbiguousTimesError:
            is_read = Times(np.empty(0))
        good, bad = (middle, bad) if is_read else (good, middle)
    if good == len(items):
        return ""
    return f"{items[good]!r} is not a time of the same kind as {first!r}. "


def _read_objects(index: pd.Index) -> Times | None:
    # A long table repeats each time for every curve.
    codes, distinct = pd.factorize(index)
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.astype(distinct.categories.dtype)
    times = typed_times(distinct) or _read_items(distinct.tolist())
    return times and times.take(codes)


def _read_items(items: list[Any]) -> Times | None:
    if all(isinstance(item, datetime.timedelta | np.timedelta64) for item in items):
        return typed_times(pd.to_timedelta(items))
    if all(isinstance(item, datetime.date | np.datetime64) for item in items):
        return read_date_objects(items)
    if all(isinstance(item, pd.Period) for item in items):
        return typed_times(pd.Index(items))
    if (dates := read_iso_dates(items)) is not None:
        return dates
    texts = [_tidy(item) for item in items]
    times = read_with_repeats(texts, _read_texts)
    if times is not None and texts == sorted(texts) and not is_monotonic(times.floats):
        return replace(times, is_alphabetical=True)
    return times


def _read_texts(texts: list[str]) -> Times | None:
    return next(filter(None, (read(texts) for read in _SPELLINGS)), None)


def _tidy(item: Any) -> str:
    """Undo typesetting: no-break spaces, wide digits, dashes, byte-order marks."""
    text = str(item)
    if not text.isascii():
        text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text))
        text = re.sub("[\u200b-\u200f\ufeff]", "", text).replace("\u2019", "'")
    return " ".join(text.split()).strip("\"'")
