"""Find outlying times in training curves, such as a stamp with the wrong month.

A model's time axis spans all its training times, so one such stamp would squeeze every
curve into a sliver of it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.data import Curves, GridCurves, RaggedCurves
from .._typing import Bools, Floats, Ints
from .contents import Contents
from .domain import Domain
from .messages import name_curve
from .ragged import ObservedTimes
from .times import Times
from .warn import warn_user

_LONG_GAP = 5  # times the range from the further quartile of the times to the gap
_FEWEST_TIMES = 20  # a few times that all curves share may well be spaced so by design


def range_without_strays(
    curves: Curves, observed: ObservedTimes, domain: Domain, curve_names: Any
) -> tuple[float, float] | None:
    """Warn of stray times. Return the range to keep, if they can be left out."""
    times = observed.times
    first, last = _main_range(times, observed.counts)
    is_stray = (times < first) | (times > last)
    if not is_stray.any():
        return None
    has_strays, has_others = _curves_outside_and_inside(curves, first, last)
    stray, *ends = domain.to_texts(np.array([times[is_stray][0], first, last]))
    curve = name_curve(int(has_strays.argmax()), curve_names)
    problem = (
        f"X has the time {stray} in {curve}, "
        f"far outside the usual times from {ends[0]} to {ends[1]}."
    )
    if has_others.all() and has_strays.mean() < 0.5:
        warn_user(
            f"{problem} The fit leaves out {observed.counts[is_stray].sum()} such "
            f"reading(s) of {has_strays.sum()} curve(s). Correct the time; or, if an "
            "id was used twice, give each cycle its own."
        )
        return first, last
    if not has_others.all() or len(times) >= _FEWEST_TIMES:
        warn_user(
            f"{problem} The fit must span them all, and may miss the curves' detail. "
            "Correct such times or drop their readings, or count each curve's time "
            "from its start."
        )
    return None


def cropped(
    contents: Contents, times: Times, first: float, last: float
) -> tuple[Contents, Times]:
    """Keep the readings within a range of times."""
    kept = np.flatnonzero((first <= times.floats) & (times.floats <= last))
    times = replace(times.take(kept), domain_range=None)
    if contents.starts is not None:
        starts = np.searchsorted(kept, contents.starts)
        return replace(contents, values=contents.values[kept], starts=starts), times
    headers = contents.column_names
    headers = headers and tuple(headers[column] for column in kept)
    values = contents.values[:, kept]
    return replace(contents, values=values, column_names=headers), times


def _main_range(times: Floats, counts: Ints) -> tuple[float, float]:
    """Widen the interquartile range of the times up to the first long gaps."""
    totals = np.cumsum(counts)
    lower, upper = np.searchsorted(totals, totals[-1] * np.array([0.25, 0.75]))
    if lower == upper:
        return times[0], times[-1]
    gaps = np.diff(times)
    is_end = gaps[upper:] > _LONG_GAP * (times[upper:-1] - times[lower])
    is_start = gaps[:lower] > _LONG_GAP * (times[upper] - times[1 : lower + 1])
    first = np.flatnonzero(np.append(True, is_start))[-1]
    return times[first], times[upper + np.append(is_end, True).argmax()]


def _curves_outside_and_inside(
    curves: Curves, first: float, last: float
) -> tuple[Bools, Bools]:
    """Tell which curves have a reading outside a range, and which have one inside."""
    is_inside = (first <= curves.times) & (curves.times <= last)
    if isinstance(curves, RaggedCurves):
        n_inside = np.add.reduceat(is_inside, curves.starts[:-1], dtype=np.intp)
        return n_inside < np.diff(curves.starts), n_inside > 0
    if isinstance(curves, GridCurves):
        seen = ~np.isnan(curves.values).all(axis=2)
        return seen[:, ~is_inside].any(axis=1), seen[:, is_inside].any(axis=1)
    return np.ones(curves.n_curves, bool), np.ones(curves.n_curves, bool)  # not loaded
