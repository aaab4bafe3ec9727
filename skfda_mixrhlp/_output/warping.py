"""Warpings from a component's time to each curve's, and curves aligned by them."""

from dataclasses import replace

import numpy as np
from skfda.representation import FDataGrid

from .._engine.data import Block, Piece, RaggedCurves
from .._input import Domain, Layout
from .._typing import Floats
from .labelling import to_fdatagrid
from .own_time import Assigner

_LEAST_SLOPE = 1e-3
_WIDEST_BEND = 0.02  # of the span, on either side of where a warping meets an end


def warpings(assigner: Assigner, grid: Floats, given: Floats, block: Block) -> Floats:
    """Return (curve, time) on the model's `grid`, within the `given` times of X."""
    scaling, lags = assigner.scaling, np.empty((block.n_curves, len(grid)))
    for _, rows, component, curves in assigner(block):
        lags[rows] = component.timing.lags(component, curves, scaling.times(grid))
    return _confined(grid, lags * scaling.time_scale, given[0], given[-1])


def warping_functions(values: Floats, domain: Domain, layout: Layout) -> FDataGrid:
    """Wrap warpings, whose values are times too."""
    name = domain.clock.argument_name(domain.names.argument)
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


def _confined(grid: Floats, lags: Floats, first: float, last: float) -> Floats:
    """Keep warpings strictly increasing, and where composing extrapolates nothing."""
    times, span = grid + lags, float(np.ptp(grid))
    if not (span > 0 and last > first):
        return times
    slope = _LEAST_SLOPE * min(1.0, (last - first) / span)
    low, high = first + slope * (grid - grid[0]), last - slope * (grid[-1] - grid)
    # A curve that is on time needs no bend, so the identity stays exact.
    early, late = np.minimum(np.abs(lags[:, [0, -1]]), _WIDEST_BEND * span).T[..., None]
    times = times + _bent_excess(low - times, early) - _bent_excess(times - high, late)
    rise = times.clip(low, high) - low
    return times.clip(low, high) + (np.maximum.accumulate(rise, axis=1) - rise)


def _bent_excess(excess: Floats, width: Floats) -> Floats:
    """Return the positive part, with its corner rounded over a width."""
    inside = (excess + width).clip(0, 2 * width)
    return inside**2 / np.maximum(4 * width, 1e-300) + (excess - width).clip(0)
