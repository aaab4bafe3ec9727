"""Names that a CSV reader numbered because they repeat, such as "02:00.1"."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from ..warn import warn_user
from .axis import Times, is_even

_NUMBERED = re.compile(r"(.+)(?:\.([1-9]\d*)|_duplicated_(\d+))")  # pandas, polars
# Among times this far apart, ".1" is not a tenth of a second.
_MINUTE = 60


def read_with_repeats(
    texts: list[str], read: Callable[[list[str]], Times | None]
) -> Times | None:
    """Read times, of which some may repeat, as in the night that summer time ends."""
    originals = _originals(texts)
    if originals == texts:
        return read(texts)
    as_written, repeated = read(texts), read(originals)
    if as_written is None or repeated is None:
        return as_written or repeated
    if as_written.time_type.kind != repeated.time_type.kind:
        return repeated
    distinct = np.unique(repeated.floats)
    if repeated.time_type.kind != "number":
        is_coarse = len(distinct) > 1 and np.diff(distinct).min() >= _MINUTE
        return repeated if is_coarse else as_written
    if is_even(distinct) and not is_even(np.unique(as_written.floats)):
        pairs = zip(texts, originals, strict=True)
        name, original = next(pair for pair in pairs if pair[0] != pair[1])
        warn_user(
            f"The time {name!r} is read as written, but it may be how read_csv named a "
            f"second {original!r}. Say which by setting X.columns to numbers."
        )
    return as_written


def _originals(texts: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    originals = []
    for text in texts:
        match = _NUMBERED.fullmatch(text)
        if match and seen[match[1]] == int(match[2] or int(match[3]) + 1):
            text = match[1]
        seen[text] += 1
        originals.append(text)
    return originals
