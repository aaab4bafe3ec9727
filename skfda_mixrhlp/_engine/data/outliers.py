"""Outliers: their density, and Hampel filters that spot them before any model is fit.

A Hampel filter flags a value that lies far from the running median. The rules here
differ in what "far" is, since each has something else to compare a spike with:

- `without_suspects` has other curves, and keeps a spike that they share;
- `spikes_in_series` has one long series, whose noise may change along it;
- `spikes_in_curve` has one short curve, whose narrow peaks must stay;
- `is_isolated` has a fitted model, which has already doubted the value.

The last two are applied to new curves, so saved models depend on their constants.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter, percentile_filter

from ..._typing import Bools, Floats
from .bins import TimeBins
from .blocks import Block

LEAST_OUTLIER_RATE = 1e-4  # clean training curves do not promise clean new ones
OUTLIER_SPREAD = 3.0  # of an outlier, in the scaled values
_IMPLAUSIBLE = 40.0  # standard deviations of all values


def outlier_density(values: Floats) -> Floats:
    """Return Cauchy's density, which favours no component and no label."""
    return 1 / (np.pi * OUTLIER_SPREAD * (1 + (values / OUTLIER_SPREAD) ** 2))


def median_residuals(block: Block) -> Floats:
    """Return each value less the median of the five around it, (point, channel)."""
    residuals = np.zeros(block.values.shape)
    for c in range(block.n_channels):
        seen = np.flatnonzero(~np.isnan(block.values[:, c]))
        if len(seen) == 0:
            continue
        # One pass serves all curves: each is padded with its mirror image, two values
        # at either end, so that no window holds two curves.
        edges = np.searchsorted(seen, block.starts)
        lengths = np.diff(edges)
        n_earlier = np.cumsum(lengths > 0)[block.curve_of_point[seen]] - 1
        unpadded = np.arange(len(seen)) + 4 * n_earlier + 2
        curve = np.repeat(np.flatnonzero(lengths), lengths[lengths > 0] + 4)
        first, last = edges[curve], edges[curve + 1] - 1
        source = np.arange(len(curve)) - unpadded[first] + first
        source = (last - abs(last - first - abs(source - first))).clip(first, last)
        padded = block.values[seen[source], c]
        residuals[seen, c] = (padded - _running_median(padded, 5))[unpadded]
    return residuals


def without_suspects(block: Block, cells: TimeBins) -> Block:
    """Leave out what stands apart both from its neighbours and from other curves."""
    sizes = np.abs(median_residuals(block))
    suspect = np.zeros(sizes.shape, bool)
    cell_of_point = cells.cells(block.grid.times)[block.slot_of_point]
    for c in np.flatnonzero(block.channel_counts):
        values = block.values[:, c]
        seen = ~np.isnan(values)
        # An upper quantile, since a median is often one of the values it is made of.
        std = np.quantile(sizes[seen, c], 0.9) / 1.5
        if not std > 0:
            std = np.std(values[seen].clip(-OUTLIER_SPREAD, OUTLIER_SPREAD))
        suspect[:, c] = (sizes[:, c] > 6 * std) | (np.abs(values) > _IMPLAUSIBLE)
        # A spike that many curves have at one time is part of their shape.
        counts = np.bincount(cell_of_point[suspect[:, c]], minlength=len(cells.times))
        n_nearby = np.convolve(counts, np.ones(3))[1:-1]
        is_shared = (n_nearby >= max(2, 0.3 * block.n_curves))[cell_of_point]
        suspect[:, c] &= ~is_shared | (np.abs(values) > 25 * _IMPLAUSIBLE)

    # No curve may lose all of its values.
    values = np.where(suspect, np.nan, block.values)
    n_left = block.sum_by_curve((~np.isnan(values)).sum(axis=1, dtype=float))
    restored = (n_left == 0)[block.curve_of_point]
    values[restored] = block.values[restored].clip(-OUTLIER_SPREAD, OUTLIER_SPREAD)
    return replace(block, values=values)


def spikes_in_series(channel: Floats) -> Bools:
    """Flag runs of up to three scaled values that stand far from those around them."""
    is_spike = np.abs(channel) > 1e4  # a fill value, however long it lasts
    seen = np.flatnonzero(~np.isnan(channel) & ~is_spike)
    if len(seen) < 5:
        return is_spike
    values = channel[seen]
    steps = np.abs(np.diff(values))
    # Sparse counts hardly ever move, and are no spikes when they do.
    least = np.quantile(steps, 0.8, method="lower")
    least = least or np.quantile(steps, 0.96, method="lower")
    scales = _local_scale(steps, min(41, len(steps))).clip(least)
    limits = 3 * scales  # 5.4 standard deviations
    medians = _running_median(values, 7 if len(seen) > 20 else 5)
    is_spike[seen] = np.abs(values - medians) > 1.001 * limits + 1e-9
    return is_spike


def spikes_in_curve(channel: Floats) -> Bools:
    """Flag one or two readings that stand far from those on both sides.

    The top of a narrow peak is far from the running median too. So a spike is measured
    from its two neighbours, and must be twice as high as the steps beside it.
    """
    is_spike = np.zeros(len(channel), bool)
    seen = np.flatnonzero(~np.isnan(channel))
    values = channel[seen]
    if len(values) < 13 or values.min() == values.max():
        return is_spike
    steps = np.abs(np.diff(values))
    least = max(np.quantile(steps, 0.75), resolution_of(values))
    limits = 5 * _local_scale(steps, 13).clip(least)  # eight standard deviations
    extent = np.ptp(_running_median(values, 5))
    limits = limits.clip(extent / 4)  # a smaller blip is part of the noise
    limits[[0, -1]] = limits[[0, -1]].clip(extent)  # it may start or stop in a jump

    padded = np.pad(values, 2, mode="reflect")
    for width in 1, 2:
        windows = np.lib.stride_tricks.sliding_window_view(padded, width + 4).T
        run, sides, beyond = windows[2:-2], windows[[1, -2]], windows[[0, -1]]
        heights = np.maximum(run.min(0) - sides.max(0), sides.min(0) - run.max(0))
        flanks = np.abs(np.vstack([sides - beyond, sides[0] - sides[1]]))
        # Mirroring shows a reading next to an end as its own flank.
        flanks[0, 1] = flanks[1, -2] = 0
        needed = np.maximum(limits[: len(heights)], 2 * flanks.max(axis=0))
        firsts = np.flatnonzero(heights > needed)
        is_spike[seen[firsts[:, None] + np.arange(width)]] = True
    return is_spike


def is_isolated(errors: Floats) -> Bools:
    """Tell which of one curve's errors in a channel its neighbours do not share.

    Five points that are off together, or 4% of the curve, are no outliers.
    """
    is_alone = np.abs(errors) > _IMPLAUSIBLE
    seen = np.flatnonzero(~np.isnan(errors))
    errors = errors[seen]
    half_width = min(max(5, int(0.04 * len(seen))), len(seen) // 2)
    medians = _running_median(errors, 2 * half_width + 1)
    is_alone[seen] |= np.abs(errors - medians) > np.abs(errors) / 2
    return is_alone


def resolution_of(values: Floats) -> float:
    """Return the least difference between two of some values that are not all equal."""
    return float(np.diff(np.unique(values[~np.isnan(values)])).min())


def _running_median(values: Floats, width: int) -> Floats:
    return median_filter(values, width, mode="mirror")


def _local_scale(steps: Floats, width: int) -> Floats:
    """Return the running upper quartile of absolute steps, at each of their values."""
    quartiles = percentile_filter(steps, 75, width, mode="mirror")
    return np.append(quartiles, quartiles[-1])
