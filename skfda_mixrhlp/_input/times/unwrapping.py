"""Put in sequence the times that start again: clock times, weekdays and months."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._typing import Floats, Ints
from ..domain import Domain
from ..time_type import TICKS_PER_SECOND
from ..warn import warn_user
from .axis import Times
from .time_of_day import DAY

_CLOCK_CHANGE = 3600
_REMEDY = "Give them dates, or give timedeltas, which may pass 24 hours."


def in_sequence(
    times: Times, fitted: Domain | None, starts: Ints | None = None
) -> Times:
    """Let 00:00 follow 23:45 if it is written after it.

    `starts` cut the times into curves. New times go where the training times were.
    """
    cycle, floats = times.cycle, times.floats
    if cycle is None:
        return times
    starts = np.array([0, len(floats)]) if starts is None else starts
    turns = _turns(floats, cycle, starts)
    # "23:00" comes before "6:00" in the alphabet, but so does "Dec" before "Jan".
    if turns is None or (
        times.is_alphabetical and np.ptp(floats + cycle * turns) > np.ptp(floats)
    ):
        turns = np.zeros(len(floats), np.int64)
    if fitted is not None and fitted.time_type.kind == times.time_type.kind:
        turns += _turns_into(floats + cycle * turns, cycle, *fitted.grid[[0, -1]])
    elif fitted is None and cycle == DAY and not turns.any():
        _warn_of_lost_night(times, starts)
    ticks = times.ticks
    if ticks is not None:
        ticks = ticks + turns * (cycle * TICKS_PER_SECOND[times.time_type.resolution])
    floats = (
        floats + cycle * turns if ticks is None else times.time_type.to_seconds(ticks)
    )
    return replace(times, floats=floats, ticks=ticks, cycle=None)


def _steps(floats: Floats, starts: Ints) -> Floats:
    """Return the step to each time; 0 for a curve's first."""
    steps = np.diff(floats, prepend=0)
    steps[starts[:-1][np.diff(starts) > 0]] = 0
    return steps


def _turns(floats: Floats, cycle: int, starts: Ints) -> Ints | None:
    """Count the cycles that end before each time; None if they are in no order."""
    steps, lengths = _steps(floats, starts), np.diff(starts)
    for sign in 1, -1:
        wraps = sign * steps <= -cycle / 2
        back = sign * steps[~wraps]
        slack = _CLOCK_CHANGE if cycle == DAY else 0
        if (back < -slack).any() or (back < 0).sum() > (back > 0).sum():
            continue
        if not wraps.any():
            return None
        count = np.cumsum(wraps)
        first = np.repeat(count[starts[:-1].clip(max=len(count) - 1)], lengths)
        last = np.repeat(count[starts[1:] - 1], lengths)
        turns = count - first if sign > 0 else last - count
        # A curve that starts after midnight belongs to the same night.
        crossing = (floats + cycle * turns)[last > first]
        ends = starts[:-1].clip(max=len(count) - 1), starts[1:] - 1
        middles = np.repeat((floats[ends[0]] + floats[ends[1]]) / 2, lengths)
        late = _turns_into(middles, cycle, crossing.min(), crossing.max())
        return np.where(last > first, turns, late)
    return None


def _turns_into(floats: Floats, cycle: int, first: float, last: float) -> Ints:
    """Return the cycles that bring each time nearest to a range."""
    is_outside = (floats < first) | (floats > last)
    turns = np.rint(((first + last) / 2 - floats) / cycle)
    if last - first > cycle:
        turns = np.where(floats < first, 1, 0)
    return np.where(is_outside, turns, 0).astype(np.int64)


def _warn_of_lost_night(times: Times, starts: Ints) -> None:
    steps, distinct = _steps(times.floats, starts), np.unique(times.floats)
    gaps = np.diff(distinct)
    if len(gaps) < 4:
        return
    usual = np.median(gaps)
    touches_midnight = distinct[0] + DAY - distinct[-1] <= 2 * usual
    n_back = (steps < -_CLOCK_CHANGE).sum()
    if touches_midnight and gaps.max() > max(4 * usual, DAY / 6):
        warn_user(
            "The clock times of X lie on both sides of midnight, but are not in the "
            "order of one night, so they are read as a day with a long gap. If they "
            f"are one night, put them in its order. Otherwise: {_REMEDY}"
        )
    elif not times.is_alphabetical and 0 < n_back <= (steps > 0).sum() / 4:
        warn_user(
            "The clock times of X step back by hours without passing midnight, and "
            f"are read as times of one day. If a new day starts there: {_REMEDY}"
        )
