"""Detect deadband logging: curves that have a reading only where their value moves.

Such a log lacks the small steps that readings taken on a schedule always have.
"""

from itertools import starmap
from typing import Any

import numpy as np

from .._engine.data import Curves, GridCurves, RaggedCurves
from .._typing import Bools, Floats, Ints
from .warn import warn_user

_MOST_VALUES = 200_000  # of the first curves, which are enough to judge by
_FEWEST_STEPS = 40
_FEWEST_STEPS_PER_CURVE = 5  # fewer may well all be large
# If small steps were possible, the least would be far below the twentieth.
_RANK = 20
_SHARE_OF_RANKED = 0.6
_PAUSE = 3  # a gap this many times as long as the next
_FEWEST_MISSING_REPEATS = 10  # none has a probability of 1 in 20,000


def warn_if_logged_on_change(curves: Curves) -> None:
    points = _first_points(curves)
    if points is None:
        return
    codes, times, values = points
    seen = ~np.isnan(values)
    channels: list[tuple[Any, Floats]] = [
        (seen[:, c], values[:, c : c + 1]) for c in range(values.shape[1])
    ]
    if len(channels) > 1:
        channels.append((seen.all(axis=1), values))
    logs = ((codes[rows], times[rows], readings[rows]) for rows, readings in channels)
    if any(starmap(_is_logged_on_change, logs)):
        warn_user(
            "X seems to have a reading only where a value moves. The gaps are read as "
            "unobserved, so changes will be misplaced. If each reading holds until the "
            "next, use from_dataframe(..., hold=True), or fill each curve forward on "
            "an even grid: series.reindex(grid, method='ffill')."
        )


def _first_points(curves: Curves) -> tuple[Ints, Floats, Floats] | None:
    """Return points with their curves' numbers; None if all share their times."""
    most = _MOST_VALUES // curves.n_channels
    if isinstance(curves, RaggedCurves):
        points = np.arange(min(most, len(curves.times)))
        codes = np.searchsorted(curves.starts, points, "right")
        return codes, curves.times[:most], curves.values[:most]
    if not isinstance(curves, GridCurves):
        return None
    values = curves.values[: max(2, most // len(curves.times)), :most]
    seen = ~np.isnan(values)
    if len(values) > 1 and (seen == seen[0]).all():
        return None
    codes, columns = np.nonzero(seen.any(axis=2))
    return codes, curves.times[columns], values[codes, columns].astype(float)


def _is_logged_on_change(codes: Ints, times: Floats, values: Floats) -> bool:
    is_step = np.diff(codes) == 0
    # A log ends with a row whether or not anything moved.
    is_inner = is_step & np.append(is_step[1:], False)
    is_closing = is_step & ~is_inner
    gaps = np.diff(times)
    moves = abs(np.diff(values, axis=0))
    if is_inner.sum() < _FEWEST_STEPS or _follows_a_schedule(gaps, is_inner):
        return False
    has_many_rows = is_inner.sum() >= _FEWEST_STEPS_PER_CURVE * is_closing.sum()
    if has_many_rows and _lacks_repeats(values, moves[is_inner]):
        return True
    ranked = np.sort(moves[is_inner, 0])
    least = len(ranked) // 200
    deadband, usual = ranked[[least, least + max(_RANK, len(ranked) // 10)]]
    if values.shape[1] > 1 or deadband == 0:
        return False
    # Only the closing rows show how little the value can move, next to the deadband.
    ratios = moves[:, 0] / deadband
    ends_at_rest = is_closing.sum() >= 10 and (ratios[is_closing] < 1).mean() > 0.9
    if ends_at_rest and np.median(moves[is_closing]) < np.median(ranked) / 20:
        return True
    if deadband <= _SHARE_OF_RANKED * usual:
        return False
    is_late = gaps >= _PAUSE * np.median(gaps[is_inner])
    is_at_rest = (ratios < 0.2) | (is_late & (ratios < 1))
    if is_closing.sum() >= 5 and is_at_rest[is_closing].mean() > 0.9:
        return True
    # Long pauses end in steps as slight as any, where a trend's would be larger.
    is_pause = is_inner & (gaps >= _PAUSE * np.append(gaps[1:], np.inf))
    has_pauses = has_many_rows and is_pause.sum() >= max(is_closing.sum() / 2, 5)
    return bool(has_pauses and (ratios[is_pause] < 2).mean() > 0.2)


def _follows_a_schedule(gaps: Floats, is_inner: Bools) -> bool:
    """Tell whether readings come at even steps, or at ever longer ones."""
    is_even = np.ptp(gaps[is_inner]) <= gaps[is_inner].min() / 5
    return bool(is_even or (np.diff(gaps)[is_inner[:-1]] > 0).mean() > 0.9)


def _lacks_repeats(values: Floats, moves: Floats) -> bool:
    """Tell whether no row equals the one before, though many would at random."""
    if not moves.any(axis=1).all():
        return False
    if values.shape[1] > 1:
        # Channels that take turns for whole phases, as a charger's do, are no sign.
        is_still = moves == 0
        alternate_often = (is_still[1:] != is_still[:-1]).any(axis=1).mean() > 1 / 3
        probability = is_still.mean(axis=0).prod() * alternate_often
    else:
        shares = np.unique(values, return_counts=True)[1] / len(values)
        # A count that rises with time has few values too, but seldom turns back.
        turns = np.diff(np.sign(np.diff(values[:, 0]))) != 0
        probability = (shares**2).sum() * (len(shares) <= _RANK and turns.mean() > 0.5)
    return bool(probability * len(moves) >= _FEWEST_MISSING_REPEATS)
