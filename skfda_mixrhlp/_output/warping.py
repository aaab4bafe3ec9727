"""Warpings from a component's time to each curve's, and curves aligned by them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from skfda.representation import FDataGrid

from .._engine.data import Block, Piece, RaggedCurves
from .._input import Domain, Layout
from .._typing import Floats
from .labelling import to_fdatagrid
from .own_time import Assigner

_LEAST_SLOPE = 1e-3
_WIDEST_BEND = 0.02  # of the span, on either side of where a warping meets an end


class OwnAxis(NamedTuple):
    """The numbers by which an FDataGrid counts its times, and what it calls them."""

    times: Floats
    name: str | None


def own_axis(X: Any, layout: Layout) -> OwnAxis | None:
    """Return the axis of X, if it counts from another origin than the model does."""
    if not isinstance(X, FDataGrid):
        return None
    times = np.unique(X.grid_points[0])
    is_other = (
        len(times) == len(layout.domain.grid) and (times != layout.domain.grid).any()
    )
    return OwnAxis(times, X.argument_names[0]) if is_other else None


def warpings(assigner: Assigner, grid: Floats, given: Floats, block: Block) -> Floats:
    """Return (curve, time) on the model's `grid`, within each curve's own recording.

    Rounding takes none outside the `given` times of X.
    """
    scaling, lags = assigner.scaling, np.empty((block.n_curves, len(grid)))
    for _, rows, component, curves in assigner(block):
        lags[rows] = component.timing.lags(component, curves, scaling.times(grid))
    first, last = (
        scaling.user_times(block.windows).clip(given[0], given[-1]).T[..., None]
    )
    return _confined(grid, lags * scaling.time_scale, first, last)


def warping_functions(
    values: Floats, domain: Domain, layout: Layout, axis: OwnAxis | None
) -> FDataGrid:
    """Wrap warpings, whose values are times too: those that `compose` looks up."""
    name = domain.time_type.argument_name(domain.names.argument)
    if axis is not None:
        values, name = np.interp(values, layout.domain.grid, axis.times), axis.name
    of_times = replace(domain, names=replace(domain.names, coordinates=(name,)))
    return to_fdatagrid(values[..., None], of_times, sample_names=layout.sample_names)


def evaluated(curves: Piece, times: Floats) -> Floats:
    """Return (curve, time, channel) at each curve's own times, (curve, time).

    Gaps are bridged by lines, and the first and last values are held.
    """
    if isinstance(curves, RaggedCurves):
        cuts = curves.starts[1:-1]
        all_times, all_values = (
            np.split(curves.times, cuts),
            np.split(curves.values, cuts),
        )
    else:
        all_times, all_values = [curves.times] * curves.n_curves, list(curves.values)
    found = np.full((*times.shape, curves.n_channels), np.nan)
    for row, (own, values) in enumerate(zip(all_times, all_values, strict=True)):
        for channel, seen in enumerate(~np.isnan(values.T)):
            if seen.any():
                known = own[seen], values[seen, channel]
                found[row, :, channel] = np.interp(times[row], *known)
    return found


def _confined(grid: Floats, lags: Floats, first: Floats, last: Floats) -> Floats:
    """Keep warpings strictly increasing, and where composing extrapolates nothing."""
    free, span = grid + lags, float(np.ptp(grid))
    if not span > 0:
        return free
    slope = _LEAST_SLOPE * np.minimum(1.0, (last - first) / span)
    low, high = first + slope * (grid - grid[0]), last - slope * (grid[-1] - grid)
    # A curve that is on time needs no bend, so the identity stays exact.
    early, late = np.minimum(np.abs(lags[:, [0, -1]]), _WIDEST_BEND * span).T[..., None]
    times = free + _bent_excess(low - free, early) - _bent_excess(free - high, late)
    rise = times.clip(low, high) - low
    times = times.clip(low, high) + (np.maximum.accumulate(rise, axis=1) - rise)
    return np.where(last > first, times, free)  # one reading leaves no room to rise


def _bent_excess(excess: Floats, width: Floats) -> Floats:
    """Return the positive part, with its corner rounded over a width."""
    inside = (excess + width).clip(0, 2 * width)
    return inside**2 / np.maximum(4 * width, 1e-300) + (excess - width).clip(0)
