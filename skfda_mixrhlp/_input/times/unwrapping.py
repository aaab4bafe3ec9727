"""Unwrap periodic times, as one does a phase: times of day, weekdays and months."""

from dataclasses import replace

import numpy as np

from ..._typing import Floats, Ints
from ..domain import Domain
from ..time_type import TICKS_PER_SECOND
from ..warn import warn_user
from .axis import Times
from .time_of_day import DAY

_SUMMER_TIME_SHIFT = 3600
_REMEDY = "Give them dates, or give timedeltas, which may pass 24 hours."


def unwrap(times: Times, fitted: Domain | None, starts: Ints | None = None) -> Times:
    """Let 00:00 follow 23:45 if it is written after it.

    `starts` cut the times into curves. New times go where the training times were.
    """
    modulus = times.modulus
    floats = times.floats
    if modulus is None:
        return times
    starts = np.array([0, len(floats)]) if starts is None else starts
    n_wraps = _count_wraps(floats, modulus, starts)
    # "23:00" comes before "6:00" in the alphabet, but so does "Dec" before "Jan".
    if n_wraps is None or (
        times.is_alphabetical and np.ptp(floats + modulus * n_wraps) > np.ptp(floats)
    ):
        n_wraps = np.zeros(len(floats), np.int64)
    if fitted is not None and fitted.time_type.kind == times.time_type.kind:
        first, last = fitted.grid[[0, -1]]
        n_wraps += _wraps_into(floats + modulus * n_wraps, modulus, first, last)
    elif fitted is None and modulus == DAY and not n_wraps.any():
        _warn_of_missed_midnight(times, starts)
    ticks = times.ticks
    if ticks is not None:
        ticks = ticks + n_wraps * modulus * TICKS_PER_SECOND[times.time_type.resolution]
        floats = times.time_type.to_seconds(ticks)
    else:
        floats = floats + modulus * n_wraps
    return replace(times, floats=floats, ticks=ticks, modulus=None)


def _steps(floats: Floats, starts: Ints) -> Floats:
    """Return the step to each time; 0 for a curve's first."""
    steps = np.diff(floats, prepend=0)
    steps[starts[:-1][np.diff(starts) > 0]] = 0
    return steps


def _count_wraps(floats: Floats, modulus: int, starts: Ints) -> Ints | None:
    """Count the periods that end before each time; None if they are in no order."""
    steps = _steps(floats, starts)
    lengths = np.diff(starts)
    for sign in 1, -1:
        is_wrap = sign * steps <= -modulus / 2
        back = sign * steps[~is_wrap]
        slack = _SUMMER_TIME_SHIFT if modulus == DAY else 0
        if (back < -slack).any() or (back < 0).sum() > (back > 0).sum():
            continue
        if not is_wrap.any():
            return None
        count = np.cumsum(is_wrap)
        first = np.repeat(count[starts[:-1].clip(max=len(count) - 1)], lengths)
        last = np.repeat(count[starts[1:] - 1], lengths)
        n_wraps = count - first if sign > 0 else last - count
        # A curve that starts after midnight belongs to the same night.
        crossing = (floats + modulus * n_wraps)[last > first]
        ends = starts[:-1].clip(max=len(count) - 1), starts[1:] - 1
        middles = np.repeat((floats[ends[0]] + floats[ends[1]]) / 2, lengths)
        late = _wraps_into(middles, modulus, crossing.min(), crossing.max())
        return np.where(last > first, n_wraps, late)
    return None


def _wraps_into(floats: Floats, modulus: int, first: float, last: float) -> Ints:
    """Return the periods that bring each time nearest to a range."""
    is_outside = (floats < first) | (floats > last)
    n_wraps = np.rint(((first + last) / 2 - floats) / modulus)
    if last - first > modulus:
        n_wraps = np.where(floats < first, 1, 0)
    return np.where(is_outside, n_wraps, 0).astype(np.int64)


def _warn_of_missed_midnight(times: Times, starts: Ints) -> None:
    steps = _steps(times.floats, starts)
    distinct = np.unique(times.floats)
    gaps = np.diff(distinct)
    if len(gaps) < 4:
        return
    usual = np.median(gaps)
    touches_midnight = distinct[0] + DAY - distinct[-1] <= 2 * usual
    n_back = (steps < -_SUMMER_TIME_SHIFT).sum()
    if touches_midnight and gaps.max() > max(4 * usual, DAY / 6):
        warn_user(
            "The times of day in X lie on both sides of midnight, but are not in the "
            "order of one night, so they are read as a day with a long gap. If they "
            f"are one night, put them in its order. Otherwise: {_REMEDY}"
        )
    elif not times.is_alphabetical and 0 < n_back <= (steps > 0).sum() / 4:
        warn_user(
            "The times of day in X step back by hours without passing midnight, and "
            f"are read as times of one day. If a new day starts there: {_REMEDY}"
        )
