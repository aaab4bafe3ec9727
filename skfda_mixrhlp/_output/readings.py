"""Keep a spike or a flag from taking the regimes of a curve that is fitted alone."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter, percentile_filter

from .._engine.data import Block, GridCurves, Scaling
from .._engine.paper import IndependentSteps, variance_floor
from .._typing import Bools, Floats

_NEARBY = 13  # steps between readings, which tell the noise around one
_SPIKE = 5.0  # upper quartiles of those steps, or eight standard deviations
_FLANK = 2.0  # a peak rises by less than so many times the steps beside it
_SLIGHT = 0.25  # of a curve's range: a smaller blip is part of its noise


def without_spikes(channel: Floats) -> Floats:
    """Put NaN for one or two readings that stand far from those on both sides."""
    seen = np.flatnonzero(~np.isnan(channel))
    values = channel[seen]
    if len(values) < _NEARBY or values.min() == values.max():
        return channel
    steps = np.abs(np.diff(values))
    local = percentile_filter(steps, 75, _NEARBY, mode="mirror")
    least = max(np.quantile(steps, 0.75), _resolution(values))
    size = np.ptp(median_filter(values, 5, mode="mirror"))
    bars = (_SPIKE * np.append(local, local[-1]).clip(least)).clip(_SLIGHT * size)
    bars[[0, -1]] = bars[[0, -1]].clip(size)  # a recording may start or stop in a jump

    padded, found = np.pad(values, 2, mode="reflect"), channel.copy()
    for width in 1, 2:
        windows = np.lib.stride_tricks.sliding_window_view(padded, width + 4).T
        run, sides, beyond = windows[2:-2], windows[[1, -2]], windows[[0, -1]]
        above, below = run.min(0) - sides.max(0), sides.min(0) - run.max(0)
        # Mirroring shows a reading next to an end as its own flank.
        flanks = np.abs(np.vstack([sides - beyond, sides[0] - sides[1]]))
        flanks[0, 1] = flanks[1, -2] = 0
        bar = np.maximum(bars[: len(above)], _FLANK * flanks.max(axis=0))
        firsts = np.flatnonzero(np.maximum(above, below) > bar)
        found[seen[firsts[:, None] + np.arange(width)]] = np.nan
    return found


def coarse_channels(values: Floats) -> Bools:
    """Tell which channels take only a few values. The finest of all never counts."""
    seen = ~np.isnan(values)
    counts = np.array([len(np.unique(own[~np.isnan(own)])) for own in values.T])
    return (counts**2 <= seen.sum(axis=0)) & (np.arange(len(counts)) != counts.argmax())


def scaling_for(curve: GridCurves, is_coarse: Bools) -> Scaling:
    """Scale each coarse channel so that the least variance is that of its rounding.

    All channels share that floor. At the usual scale a flag would be infinitely
    precise wherever it rests, and so outweigh every measurement.
    """
    scaling = Scaling.of(curve)
    if not is_coarse.any():
        return scaling
    block = Block.of(curve, scaling)
    fine = replace(block, values=block.values[:, ~is_coarse])
    floor, scale = (
        variance_floor(fine, IndependentSteps.most_floor),
        scaling.value_scale.copy(),
    )
    steps = [_resolution(own) for own in curve.values[0].T[is_coarse]]
    scale[is_coarse] = np.divide(steps, np.sqrt(12 * floor))
    return replace(scaling, value_scale=scale)


def _resolution(values: Floats) -> float:
    return float(np.diff(np.unique(values[~np.isnan(values)])).min())
