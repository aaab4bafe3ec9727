"""One time of day in text, and the span that it may start."""

import re

DAY = 86400
_HALF = r" ?[ap]\.? ?m\.?"
TIME_OF_DAY = rf"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?:{_HALF})?|\d\d?h\d\d|\d\d?{_HALF}"
# These could be anything, unless a whole date comes before them.
TIME_AFTER_DATE = (
    rf"\d\d?:\d\d?(?::\d\d?)?(?:[.,]\d+)?(?:{_HALF})?|\d\d?{_HALF}"
    r"|\d\d?(?:-\d\d-|\.\d\d\.|_\d\d_)\d\d(?:[.,]\d+)?"
    r"|\d\d?h(?:\d\d?(?:m(?:in)?(?:\d\d?s)?)?)?|\d{6}(?:[.,]\d+)?|\d{4}|\d\d"
)
UNTIL = r"(?: ?- ?| to )"

_FIELDS = re.compile(
    r"(\d+)(?:[-:._h](\d\d?)(?:(?:[-:_m]|min|(?<=\.\d\d)\.)(\d\d?))?)?(?:[.,](\d+))?"
    r"(?:[hms]|min)?(?: ?([ap])\.? ?m\.?)?"
)


def in_24_hours(time: str, end: str = "") -> str | None:
    """Spell a time of day as hours:minutes:seconds; None if there is no such time.

    The `end` of its span may tell the half of the day, as in "8:00-9:00 PM".
    """
    if re.match(r"\d{4}(?:\d\d)?(?:$|[.,])", time):
        time = re.sub(r"(?<![.,\d])(\d\d)(\d\d)(\d\d)?", r"\1:\2:\3", time)
    match = _FIELDS.fullmatch(time.lower().removesuffix(":"))
    if match is None:
        return None
    hour, minute, second = (int(field or 0) for field in match.groups()[:3])
    fraction = match[4]
    half = match[5]
    if minute > 59 or second > 60 or (half and hour > 12):  # 60 is a leap second
        return None
    if half:
        hour = hour % 12 + 12 * (half == "p")
    elif hour <= 12 and re.search(rf"{_HALF}$", end.lower()):
        if (last := in_24_hours(end)) is None:
            return None
        hour = hour % 12
        lead = seconds_of(last) - 60 * minute - second
        hour += 12 * ((lead - 3600 * hour - 1) % DAY >= DAY / 2)
    if fraction and match[3] is None:  # of a minute
        return f"{hour:02}:{minute:02}:{60 * float(f'.{fraction}'):09.6f}"
    return f"{hour:02}:{minute:02}:{second:02}" + (f".{fraction}" if fraction else "")


def seconds_of(spelled: str) -> float:
    """Return the seconds from midnight to a result of `in_24_hours`."""
    hours, minutes, seconds = map(float, spelled.split(":"))
    return 3600 * hours + 60 * minutes + seconds
