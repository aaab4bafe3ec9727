"""A temporal pyramid: standardised features in the curve and ever smaller zones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block, TimeBins
from ..runtime import checkpoint
from .threshold_counts import ThresholdCounts, plan_counts

_FILTERS_AT_ONCE = 25
_FILTERS_TO_COMPARE = 300
_DAMPING = 0.1  # of the typical spread: a shape that few curves have is not blown up
_LEAST_SPREAD = 1e-4


@dataclass(frozen=True)
class Pyramid:
    """The training curves' features. Each tier has half the zones of the next.

    A zone's feature is the sum of those of its smallest zones, so the weights of all
    tiers fold into the last.
    """

    excess: Floats  # (filter, threshold, zone, curve): share of time beyond the usual
    usual: Floats  # (filter, threshold, zone): the share of counted cells that is above
    gains: list[Floats]  # for each tier (filter, threshold, zone): 1 / spread

    @classmethod
    def of(
        cls,
        counted: ThresholdCounts,
        channels: Ints,
        sizes: Floats,
        weights: Floats | None = None,
    ) -> Pyramid:
        """Centre and scale the counts, which are overwritten, by curves' `weights`."""
        weights = np.ones(len(sizes)) if weights is None else weights / weights.mean()
        roots = np.sqrt(weights).astype(np.float32)
        is_weighted = np.ptp(weights) > 0
        excess = counted.counts
        usual = np.empty(excess.shape[:-1])
        # Relative to one channel, so that the least spread means the same for many.
        sizes = sizes / len(counted.exposures)
        shares = (counted.exposures / sizes).astype(np.float32)
        totals = np.maximum((shares * weights).sum(axis=2), 1e-12)
        spreads = []
        for chunk in _chunks(len(excess)):
            part, read = excess[chunk], channels[chunk]
            part[:] = part / sizes
            sums = part @ weights if is_weighted else part.sum(axis=3, dtype=float)
            usual[chunk] = sums / totals[read, None]
            part -= usual[chunk, ..., None].astype(np.float32) * shares[read, None]
            of_tiers = tiers_of(part * roots if is_weighted else part)
            squares = [np.einsum("ptzn,ptzn->ptz", t, t) for t in of_tiers]
            spreads.append([np.sqrt(square / len(sizes)) for square in squares])
        tiers = map(np.concatenate, zip(*spreads, strict=True))
        gains = [1 / (s + _DAMPING * s.mean() + _LEAST_SPREAD) for s in tiers]
        return cls(excess, usual, gains)

    def grams(self) -> Floats:
        """Return the products of the curves' features, (tier, curve, curve)."""
        n_curves = self.excess.shape[-1]
        grams = np.zeros((len(self.gains), n_curves, n_curves))
        for chunk in _chunks(len(self.excess)):
            tiers = tiers_of(self.excess[chunk])
            for gram, tier, gains in zip(grams, tiers, self.gains, strict=True):
                features = (tier * gains[chunk, ..., None]).reshape(-1, n_curves)
                gram += features.T @ features
        return grams

    def weights(self, duals: Floats) -> Floats:
        """Turn (tier, curve, label) into (filter, threshold, zone, label)."""
        weights = np.zeros((*self.usual.shape, duals.shape[2]))
        duals = duals.astype(np.float32)
        for chunk in _chunks(len(self.excess)):
            tiers = tiers_of(self.excess[chunk])
            for dual, tier, gains in zip(duals, tiers, self.gains, strict=True):
                of_tier = np.tensordot(tier, dual, 1) * gains[chunk, ..., None] ** 2
                weights[chunk] += of_tier.repeat(
                    weights.shape[2] // tier.shape[2], axis=2
                )
        return weights


def similarities(block: Block) -> Floats:
    """Return (tier, curve, curve), from the whole curve to the smallest zones."""
    times = TimeBins.of(block).times
    filters, zones = plan_counts(block, times, _FILTERS_TO_COMPARE)
    counted = ThresholdCounts.of(block, times, filters, zones, regrid=False)
    sizes = counted.exposures.sum(axis=(0, 1)).clip(1)
    return Pyramid.of(counted, filters.channels, sizes).grams()


def tiers_of(finest: Floats) -> list[Floats]:
    """Sum the zones, which are the third axis, in pairs; the coarsest comes first."""
    tiers = [finest]
    while tiers[0].shape[2] > 1:
        tiers.insert(0, tiers[0][:, :, ::2] + tiers[0][:, :, 1::2])
    return tiers


def _chunks(n_filters: int) -> Iterator[slice]:
    for first in range(0, n_filters, _FILTERS_AT_ONCE):
        checkpoint()
        yield slice(first, first + _FILTERS_AT_ONCE)
