"""The local shapes of curves as columns, for any scikit-learn model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block, TimeBins
from .filters import ShapeFilters
from .pyramid import Pyramid, tiers_of
from .spike_limits import SpikeLimits
from .threshold_counts import ThresholdCounts, plan_counts

_FULL_SIZE_QUANTILE = 0.1  # of the curves' sizes, from which a curve is whole
# Of a row. The classifier's best ridge penalties are 0.001 to 10 times it, so this puts
# scikit-learn's default penalties among them.
_MEAN_SQUARED_NORM = 10.0


@dataclass(frozen=True)
class ShapeFeatures:
    """The share of time above each threshold, less the usual one, and standardised.

    A stretch is the whole curve, then each half, and so on down to the zones.
    """

    times: Floats  # (cell,)
    zones: Ints  # (zone + 1,): the first cell of each, then the number of cells
    spike_limits: SpikeLimits
    filters: ShapeFilters
    usual: Floats  # (filter, threshold, zone): the share of counted cells that is above
    gains: Floats  # (filter, threshold, stretch)
    full_size: float  # counted cells of all channels, below which features shrink

    @classmethod
    def fit(cls, block: Block, n_filters: int) -> ShapeFeatures:
        """Choose filters and thresholds, and learn what is usual."""
        times = TimeBins.of(block).times
        spike_limits = SpikeLimits.fit(block, times)
        block = spike_limits.clean(block, times)
        filters, zones = plan_counts(block, times, n_filters)
        counts = ThresholdCounts.of(block, times, filters, zones, regrid=False)
        sizes = counts.exposures.sum(axis=(0, 1))
        full_size = max(float(np.quantile(sizes, _FULL_SIZE_QUANTILE)), 1.0)
        sizes = np.maximum(sizes, full_size)
        pyramid = Pyramid.of(counts, filters.channels, sizes, block.weights)
        # Each tier weighs alike, however many stretches it has.
        gains = np.dstack([tier / np.sqrt(tier.shape[2]) for tier in pyramid.gains])
        excess = np.dstack(tiers_of(pyramid.excess))
        squares = np.einsum("ptsn,ptsn,pts->n", excess, excess, gains**2)
        mean_square = np.average(squares, weights=block.weights)
        gains *= np.sqrt(_MEAN_SQUARED_NORM / max(mean_square, 1.0))
        return cls(times, zones, spike_limits, filters, pyramid.usual, gains, full_size)

    def transform(self, block: Block) -> Floats:
        """Return (curve, filter, threshold, stretch); 0 where nothing was read."""
        block = self.spike_limits.clean(block, self.times)
        counted = ThresholdCounts.of(
            block, self.times, self.filters, self.zones, regrid=False
        )
        exposures = counted.exposures[self.filters.channels, None]
        excess = counted.counts - self.usual[..., None] * exposures
        sizes = np.maximum(counted.exposures.sum(axis=(0, 1)), self.full_size)
        excess *= block.n_channels / sizes
        return np.moveaxis(np.dstack(tiers_of(excess)), 3, 0) * self.gains
