"""Numbers in text: with any separators, with a unit, or after a word."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._typing import Floats
from ..vocabulary import names_curves
from .axis import AmbiguousTimesError, Times, is_even, is_monotonic

# The decimal separator, and those between thousands. Python's own comes first.
_STYLES = [(".", "_' "), (",", "' "), (".", ","), (",", ".")]
_WITH_WORDS = re.compile(
    r"(?P<word>(?:.*__)?\D*?)"  # ColumnTransformer puts "step__" before a name
    r"(?P<number>[-+]?\d+(?:[.,' ]\d+)*(?:[eE][-+]?\d+)?)"
    r" ?[(\[]?(?P<unit>(?:[^\W\d_]|[%°])[^\d()\[\]]*?(?:\^?-\d)?)?[)\]]?"
)
_UNITS = {
    "ns|nanoseconds?": 1e-9,
    "us|\u03bcs|microseconds?": 1e-6,
    "ms|msecs?|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
    "wks?|weeks?": 604800.0,
}
# Some may be missing from a count, as when an imputer drops a column.
_SHARE_OF_UNIT_STEPS = 0.9


def read_numbers(texts: list[str]) -> Times | None:
    """Read numbers that share their decimal and thousands separators."""
    readings: list[Floats] = []
    for style in _STYLES:
        numbers = _in_style(texts, *style)
        if numbers is not None and not any((numbers == old).all() for old in readings):
            readings.append(numbers)
    if len(readings) < 2:
        return Times(readings[0]) if readings else None
    ordered = [numbers for numbers in readings if is_monotonic(numbers)]
    is_plain = "," not in "".join(texts)
    if len(ordered) == 1 and (not is_plain or is_even(ordered[0])):
        return Times(ordered[0])
    if is_plain:
        return Times(readings[0])
    raise AmbiguousTimesError(
        "have a comma that may be a decimal mark or may separate thousands. Say which "
        "by replacing it: .str.replace(',', '.') or .str.replace(',', '')."
    )


def read_numbers_with_words(texts: list[str]) -> Times | None:
    """Read "400 nm" and "day 7" as numbers with a unit, and "x0" as a position."""
    parts = []
    for text in texts:
        if (match := _WITH_WORDS.fullmatch(text)) is None:
            return None
        parts.append(match.groups(""))
    words, digits, units = zip(*parts, strict=True)
    word = words[0].strip(" _.=:")
    unit = units[-1]
    # "days" is the plural of "day", but "ms" is not that of "m".
    singular = {name if len(name) == 2 else name.removesuffix("s") for name in units}
    is_shared = len(set(words)) == len(singular) == 1
    # "Unnamed: 1" is what pandas calls an empty cell of the header.
    if not is_shared or word == "Unnamed" or names_curves(word.rpartition("__")[2]):
        return None
    times = read_numbers(list(digits))
    if times is None:
        return None
    numbers = times.floats
    # In "t-1, t-2" the hyphen only joins; in "t-2, t-1" it counts back.
    if word and all(text[0] == "-" for text in digits) and numbers[0] >= numbers[-1]:
        numbers = -numbers
    if not unit and len(word) > 2 and seconds_in(word.lower()):
        unit = word.lower()
    return Times(numbers, unit=unit or None, is_count=not unit and _counts(numbers))


def are_counting_names(names: Iterable[Any]) -> bool:
    """Tell whether names only count, as x0, x1, ... and V1, V2, ... do."""
    texts = [str(name) for name in names]
    if not texts or not all(re.fullmatch(r"[^\W\d].*?\d+", text) for text in texts):
        return False
    try:
        times = read_numbers_with_words(texts)
    except AmbiguousTimesError:
        return False
    return times is not None and times.is_count


def seconds_in(unit: str) -> float | None:
    """Return the length of a unit of time; None for any other unit."""
    # Capitals and "m" are as likely siemens, henries, watts and metres.
    name = unit if len(unit) <= 2 else unit.lower()
    return next((n for names, n in _UNITS.items() if re.fullmatch(names, name)), None)


def _in_style(texts: list[str], decimal: str, thousands: str) -> Floats | None:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+|\d+"
    pattern = re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    )
    if not all(map(pattern.fullmatch, texts)):
        return None
    translation = str.maketrans(decimal, ".", thousands)
    return np.array([float(text.translate(translation)) for text in texts])


def _counts(numbers: Floats) -> bool:
    steps = np.diff(np.sort(numbers))
    is_whole = numbers.min() in (0, 1) and (numbers % 1 == 0).all() and steps.all()
    return bool(is_whole and (steps == 1).sum() >= _SHARE_OF_UNIT_STEPS * len(steps))
