"""Keep a spike or a flag from taking the regimes of a curve that is fitted alone."""

from dataclasses import replace

import numpy as np

from .._engine.data import Block, GridCurves, Scaling, resolution_of, spikes_in_curve
from .._engine.paper import IndependentSteps, variance_floor
from .._typing import Bools, Floats


def without_spikes(channel: Floats) -> Floats:
    """Put NaN for one or two readings that stand far from those on both sides."""
    return np.where(spikes_in_curve(channel), np.nan, channel)


def coarse_channels(values: Floats) -> Bools:
    """Tell which channels take only a few values. The finest of all never counts."""
    n_distinct = np.array([len(np.unique(x[~np.isnan(x)])) for x in values.T])
    is_coarse = n_distinct**2 <= (~np.isnan(values)).sum(axis=0)
    is_coarse[n_distinct.argmax()] = False
    return is_coarse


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
    floor = variance_floor(fine, IndependentSteps.max_variance_floor)
    resolutions = [resolution_of(channel) for channel in curve.values[0].T[is_coarse]]
    scale = scaling.value_scale.copy()
    scale[is_coarse] = np.divide(resolutions, np.sqrt(12 * floor))
    return replace(scaling, value_scale=scale)
