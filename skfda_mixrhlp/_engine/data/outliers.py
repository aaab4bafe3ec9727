"""Bad readings: their density, and how to spot them without a model."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from ..._typing import Bools, Floats
from .blocks import Block
from .cells import TimeCells

LEAST_OUTLIER_RATE = 1e-4  # clean training curves do not promise clean new ones
OUTLIER_SPREAD = 3.0  # of a bad reading, in the scaled values
_SUSPECT = 6.0  # standard deviations from both its neighbours and its peers
_ABSURD = 40.0  # standard deviations of all values


def outlier_density(values: Floats) -> Floats:
    """Return Cauchy's density, which favours no component and no label."""
    return 1 / (np.pi * OUTLIER_SPREAD * (1 + (values / OUTLIER_SPREAD) ** 2))


def jumps(block: Block) -> Floats:
    """Return each value less the median of the five around it, (point, channel)."""
    found = np.zeros(block.values.shape)
    for values, own in zip(block.values.T, found.T, strict=True):
        seen = np.flatnonzero(~np.isnan(values))
        edges = np.searchsorted(seen, block.starts)
        curves = block.curve_of_point[seen]
        # Each curve is mirrored at its ends, so that no window holds two curves.
        lengths = np.diff(edges)
        owner = np.repeat(np.flatnonzero(lengths), lengths[lengths > 0] + 4)
        places = np.arange(len(seen)) + 4 * (np.cumsum(lengths > 0)[curves] - 1) + 2
        first, last = edges[owner], edges[owner + 1] - 1
        source = np.arange(len(owner)) - places[first] + first
        source = (last - abs(last - first - abs(source - first))).clip(first, last)
        if len(seen):
            medians = median_filter(values[seen][source], 5)[places]
            own[seen] = values[seen] - medians
    return found


def without_suspects(block: Block, cells: TimeCells) -> Block:
    """Leave out what stands apart both from its neighbours and from other curves."""
    sizes = np.abs(jumps(block))
    sizes[np.isnan(block.values)] = np.nan
    suspect = np.zeros(sizes.shape, bool)
    cell_of_point = cells.cells(block.grid.times)[block.slot_of_point]
    for c in np.flatnonzero(block.channel_counts):
        own, values = sizes[:, c], block.values[:, c]
        seen = ~np.isnan(own)
        # The upper quantile, since a median is often one of the values it is made of.
        usual = np.quantile(own[seen], 0.9) / 1.5
        if not usual > 0:
            usual = np.std(values[seen].clip(-OUTLIER_SPREAD, OUTLIER_SPREAD))
        suspect[:, c] = (own > _SUSPECT * usual) | (np.abs(values) > _ABSURD)
        # A spike that many curves have at one time is part of their shape.
        counts = np.bincount(cell_of_point[suspect[:, c]], minlength=len(cells.times))
        near = np.convolve(counts, np.ones(3))[1:-1]
        is_shared = near >= max(2, 0.3 * block.n_curves)
        suspect[:, c] &= ~is_shared[cell_of_point] | (np.abs(values) > 25 * _ABSURD)
    return masked(block, suspect)


def masked(block: Block, unwanted: Bools) -> Block:
    """Leave out some values, (point, channel), but never all of a curve's."""
    values = np.where(unwanted, np.nan, block.values)
    emptied = block.sum_by_curve((~np.isnan(values)).sum(axis=1, dtype=float)) == 0
    restored = emptied[block.curve_of_point]
    values[restored] = block.values[restored].clip(-OUTLIER_SPREAD, OUTLIER_SPREAD)
    return replace(block, values=values)
