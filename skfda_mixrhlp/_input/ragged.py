"""Check and sort ragged curves: those that do not share a grid of times."""

from typing import Any, NamedTuple

import numpy as np

from .._engine.data import GridCurves, RaggedCurves
from .._typing import Floats, Ints
from .messages import name_curve
from .values import refuse_empty_curve, refuse_infinity
from .warn import warn_user

# A grid is much faster to fit, and this keeps memory in proportion to the points.
MOST_CELLS_PER_POINT = 5
MOST_REPORTED_TIMES = 1000
N_EVEN_TIMES = 500


class ObservedTimes(NamedTuple):
    """When some curves have readings."""

    times: Floats  # ascending
    counts: Ints  # the number of readings at each
    steps: Floats  # from each time of a curve to its next


def tidy_ragged(
    times: Floats, values: Any, starts: Ints, curve_names: Any
) -> RaggedCurves:
    """Drop unobserved points and sort each curve by time."""
    values = np.asarray(values, dtype=float)
    codes = _curve_of_points(starts)
    infinite = np.isinf(values).any(axis=1)
    if infinite.any():
        refuse_infinity(int(codes[infinite.argmax()]), curve_names)
    observed = ~np.isnan(values).all(axis=1)
    if not observed.all():
        times, values, codes = times[observed], values[observed], codes[observed]
    lengths = np.bincount(codes, minlength=len(starts) - 1)
    if not lengths.all():
        refuse_empty_curve(int(lengths.argmin()), curve_names)
    timeless = ~np.isfinite(times)
    if timeless.any():
        where = name_curve(int(codes[timeless.argmax()]), curve_names)
        raise ValueError(f"X has a NaN or infinite time in {where}. Drop that point.")
    starts = curve_starts(codes)
    if (steps_within_curves(times, starts) < 0).any():
        order = np.lexsort((times, codes))
        times, values = times[order], values[order]
    return RaggedCurves(np.ascontiguousarray(times), values, starts)


def curve_starts(codes: Ints) -> Ints:
    """Return where each curve starts, and the last ends, once `codes` are sorted."""
    return np.append(0, np.cumsum(np.bincount(codes)))


def steps_within_curves(times: Floats, starts: Ints) -> Floats:
    return np.delete(np.diff(times), starts[1:-1] - 1)


def are_apart(times: Floats, starts: Ints, are_dated: bool) -> bool:
    """Tell whether curves seem timed by the calendar, not from their own starts."""
    firsts = np.minimum.reduceat(times, starts[:-1])
    lasts = np.maximum.reduceat(times, starts[:-1])
    usual_span = np.median(lasts - firsts)
    order = firsts.argsort()
    if len(firsts) < 3 or usual_span == 0:
        return False
    is_apart = firsts[order][1:] > np.maximum.accumulate(lasts[order])[:-1]
    are_short = usual_span < (lasts.max() - firsts.min()) / 10
    return bool(is_apart.mean() > 0.9 or (are_dated and are_short))


def warn_unless_curves_overlap(curves: RaggedCurves, are_dated: bool) -> None:
    if are_apart(curves.times, curves.starts, are_dated):
        warn_user(
            "The curves of X cover different stretches of time, and are compared only "
            "where they overlap. To compare them from their starts, subtract each "
            "one's first time. In a long table, use from_dataframe(..., "
            "origin='curve'), or "
            "table[time] -= table.groupby(curve)[time].transform('min')."
        )


def on_grid_if_cheap(
    curves: RaggedCurves, distinct: Floats, steps: Floats
) -> GridCurves | RaggedCurves:
    """Put curves that nearly share a grid on that grid, with NaN in the gaps."""
    n_cells = curves.n_curves * len(distinct)
    if n_cells > MOST_CELLS_PER_POINT * len(curves.times) or not steps.all():
        return curves
    table = np.full((curves.n_curves, len(distinct), curves.n_channels), np.nan)
    columns = np.searchsorted(distinct, curves.times)
    table[_curve_of_points(curves.starts), columns] = curves.values
    return GridCurves(distinct, table)


def reporting_grid(distinct: Floats) -> Floats:
    if len(distinct) <= MOST_REPORTED_TIMES:
        return distinct
    return np.linspace(distinct[0], distinct[-1], N_EVEN_TIMES)


def _curve_of_points(starts: Ints) -> Ints:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
