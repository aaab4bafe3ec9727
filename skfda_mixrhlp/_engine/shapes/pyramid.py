"""Standardised shares of time, in the whole curve and in ever smaller zones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block, TimeCells
from ..runtime import checkpoint
from .tally import ThresholdCounts, plan_counts

_PROBES_AT_ONCE = 25
_PROBES_TO_COMPARE = 300
_DAMPING = 0.1  # of the typical spread: a shape that few curves have is not blown up
_LEAST_SPREAD = 1e-4


@dataclass(frozen=True)
class Pyramid:
    """The training curves' features. Each tier has half the zones of the next.

    A zone's feature is the sum of those of its smallest zones, so the weights of all
    tiers fold into the last.
    """

    excess: Floats  # (probe, threshold, zone, curve): share of time beyond the usual
    usual: Floats  # (probe, threshold, zone): the share of counted cells that is above
    gains: list[Floats]  # for each tier (probe, threshold, zone): 1 / spread

    @classmethod
    def of(cls, tally: ThresholdCounts, channels: Ints, sizes: Floats) -> Pyramid:
        """Centre and scale the counts of a tally, which are overwritten."""
        excess, usual = tally.counts, np.empty(tally.counts.shape[:-1])
        # Relative to one channel, so that the least spread means the same for many.
        sizes = sizes / len(tally.exposures)
        shares = (tally.exposures / sizes).astype(np.float32)
        totals = np.maximum(shares.sum(axis=2, dtype=float), 1e-12)
        spreads = []
        for own in _chunks(len(excess)):
            part, read = excess[own], channels[own]
            part[:] = part / sizes
            usual[own] = part.sum(axis=3, dtype=float) / totals[read, None]
            part -= usual[own, ..., None].astype(np.float32) * shares[read, None]
            squares = [np.einsum("ptzn,ptzn->ptz", t, t) for t in _tiers(part)]
            spreads.append([np.sqrt(each / len(sizes)) for each in squares])
        tiers = map(np.concatenate, zip(*spreads, strict=True))
        gains = [1 / (s + _DAMPING * s.mean() + _LEAST_SPREAD) for s in tiers]
        return cls(excess, usual, gains)

    def grams(self) -> Floats:
        """Return the products of the curves' features, (tier, curve, curve)."""
        n_curves = self.excess.shape[-1]
        grams = np.zeros((len(self.gains), n_curves, n_curves))
        for own in _chunks(len(self.excess)):
            tiers = _tiers(self.excess[own])
            for gram, tier, gains in zip(grams, tiers, self.gains, strict=True):
                features = (tier * gains[own, ..., None]).reshape(-1, n_curves)
                gram += features.T @ features
        return grams

    def weights(self, duals: Floats) -> Floats:
        """Turn (tier, curve, label) into (probe, threshold, zone, label)."""
        weights = np.zeros((*self.usual.shape, duals.shape[2]))
        duals = duals.astype(np.float32)
        for own in _chunks(len(self.excess)):
            tiers = _tiers(self.excess[own])
            for dual, tier, gains in zip(duals, tiers, self.gains, strict=True):
                found = np.tensordot(tier, dual, 1) * gains[own, ..., None] ** 2
                weights[own] += found.repeat(weights.shape[2] // tier.shape[2], axis=2)
        return weights


def similarities(block: Block) -> Floats:
    """Return (tier, curve, curve), from the whole curve to the smallest zones."""
    times = TimeCells.of(block).times
    probes, zones = plan_counts(block, times, _PROBES_TO_COMPARE)
    tally = ThresholdCounts.of(block, times, probes, zones, regrid=False)
    sizes = tally.exposures.sum(axis=(0, 1)).clip(1)
    return Pyramid.of(tally, probes.channels, sizes).grams()


def _tiers(finest: Floats) -> list[Floats]:
    tiers = [finest]
    while tiers[0].shape[2] > 1:
        tiers.insert(0, tiers[0][:, :, ::2] + tiers[0][:, :, 1::2])
    return tiers


def _chunks(n_probes: int) -> Iterator[slice]:
    for first in range(0, n_probes, _PROBES_AT_ONCE):
        checkpoint()
        yield slice(first, first + _PROBES_AT_ONCE)
