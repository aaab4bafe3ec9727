"""Warpings from a component's time to each curve's, and curves aligned by them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from skfda.representation import FDataGrid

from .._engine.data import Block, Piece, RaggedCurves
from .._input import Domain, Layout
from .._typing import Floats
from .labelling import to_fdatagrid
from .per_curve import Assigner

_MIN_SLOPE = 1e-3
_MAX_CORNER_WIDTH = 0.02  # of the span, on either side of where a warping meets an end


class GivenAxis(NamedTuple):
    """The numbers by which an FDataGrid counts its times, and what it calls them."""

    times: Floats
    name: str | None


def given_axis(X: Any, layout: Layout) -> GivenAxis | None:
    """Return the axis of X, if it counts from another origin than the model does."""
    if not isinstance(X, FDataGrid):
        return None
    times = np.unique(X.grid_points[0])
    is_other = (
        len(times) == len(layout.domain.grid) and (times != layout.domain.grid).any()
    )
    return GivenAxis(times, X.argument_names[0]) if is_other else None


def warpings(assigner: Assigner, grid: Floats, given: Floats, block: Block) -> Floats:
    """Return (curve, time) on the model's `grid`, within each curve's own recording.

    Rounding takes none outside the `given` times of X.
    """
    scaling = assigner.scaling
    lags = np.empty((block.n_curves, len(grid)))
    for _, rows, component, curves in assigner(block):
        lags[rows] = component.timing.lags(component, curves, scaling.times(grid))
    first, last = (
        scaling.user_times(block.windows).clip(given[0], given[-1]).T[..., None]
    )
    return _confined(grid, lags * scaling.time_scale, first, last)


def warping_functions(
    values: Floats, domain: Domain, layout: Layout, axis: GivenAxis | None
) -> FDataGrid:
    """Wrap warpings, whose values are times too: those that `compose` looks up."""
    name = domain.time_type.argument_name(domain.names.argument)
    if axis is not None:
        values = np.interp(values, layout.domain.grid, axis.times)
        name = axis.name
    of_times = replace(domain, names=replace(domain.names, coordinates=(name,)))
    return to_fdatagrid(values[..., None], of_times, sample_names=layout.sample_names)


def evaluated(curves: Piece, times: Floats) -> Floats:
    """Return (curve, time, channel) at each curve's own times, (curve, time).

    Gaps are bridged by lines, and the first and last values are held.
    """
    result = np.full((*times.shape, curves.n_channels), np.nan)
    for row, (observed_at, values) in enumerate(curve_by_curve(curves)):
        for channel, seen in enumerate(~np.isnan(values.T)):
            if seen.any():
                known = observed_at[seen], values[seen, channel]
                result[row, :, channel] = np.interp(times[row], *known)
    return result


def curve_by_curve(curves: Piece) -> list[tuple[Floats, Floats]]:
    """Return each loaded curve's times, and its values (time, channel)."""
    if not isinstance(curves, RaggedCurves):
        return [(curves.times, values) for values in curves.values]
    spans = map(slice, curves.starts[:-1], curves.starts[1:])
    return [(curves.times[span], curves.values[span]) for span in spans]


def _confined(grid: Floats, lags: Floats, first: Floats, last: Floats) -> Floats:
    """Keep warpings strictly increasing, and where composing extrapolates nothing."""
    free = grid + lags
    span = float(np.ptp(grid))
    if not span > 0:
        return free
    slope = _MIN_SLOPE * np.minimum(1.0, (last - first) / span)
    low, high = first + slope * (grid - grid[0]), last - slope * (grid[-1] - grid)
    # A curve that is on time needs no bend, so the identity stays exact.
    widths = np.minimum(np.abs(lags[:, [0, -1]]), _MAX_CORNER_WIDTH * span)
    times = free + _smooth_positive_part(low - free, widths[:, :1])
    times -= _smooth_positive_part(free - high, widths[:, 1:])
    rise = times.clip(low, high) - low
    times = times.clip(low, high) + (np.maximum.accumulate(rise, axis=1) - rise)
    return np.where(last > first, times, free)  # one reading leaves no room to rise


def _smooth_positive_part(excess: Floats, width: Floats) -> Floats:
    """Return the positive part, with its corner rounded over a width."""
    inside = (excess + width).clip(0, 2 * width)
    return inside**2 / np.maximum(4 * width, 1e-300) + (excess - width).clip(0)
