"""How curves passed through a clock's cells: their durations, skips and lags."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Passage:
    """The time that each curve spent in each cell, and the regimes of those cells."""

    visits: Floats  # a `Alignment`'s
    weights: Floats  # (curve,)
    firsts: Ints  # (regime,)

    @property
    def stays(self) -> Floats:
        return self.visits[:, 0]

    @cached_property
    def regime_of_cell(self) -> Ints:
        return np.searchsorted(self.firsts, np.arange(self.stays.shape[1]), "right") - 1

    @cached_property
    def times(self) -> Floats:
        """The ticks spent in each (curve, regime)."""
        return self._by_regime(self.stays)

    @cached_property
    def passed(self) -> Floats:
        """The chance that each (curve, cell) lies within the recording."""
        _, begins, ends = np.swapaxes(self.visits, 0, 1)
        return ((begins - ends).cumsum(axis=1) + ends / 2).clip(0, 1)

    @cached_property
    def is_reached(self) -> Bools:
        """Whether the recording lasts until each (curve, regime) is due."""
        ends = self._by_regime(self.visits[:, 2])
        return ends.cumsum(axis=1) - ends < 0.5

    @cached_property
    def is_skipped(self) -> Bools:
        is_cut = self._by_regime(self.visits[:, 2]) > 0.25
        return (self.times < 0.5) & self.is_reached & ~is_cut

    @cached_property
    def present(self) -> Floats:
        """The chance that each curve was seen to go through each cell."""
        return self.passed * ~self.is_skipped[:, self.regime_of_cell]

    @cached_property
    def widths(self) -> Floats:
        """The ticks that a typical curve spends in each cell."""
        own, shares = self.regime_of_cell, self.weights @ self.present + 1e-6
        stays = self.stays * ~self.is_skipped[:, own]  # of those that `shares` counts
        widths = self.weights @ stays / shares
        # A curve that lingers should not lend its place to the others.
        paces = self._paces(widths)
        widths = self.weights @ (stays / paces[:, own].clip(0.5)) / shares + 1e-6
        widths *= _typical(self._paces(widths), self._known(widths))[own]
        return widths / self._by_regime(widths).clip(max=1)[own]

    def durations(self) -> tuple[Floats, Floats]:
        """Return each (curve, regime)'s, at its pace if it was cut, and its weight."""
        usual = self._by_regime(self.widths)
        return self._paces(self.widths) * usual, self._known(self.widths)

    def lags(self) -> Floats:
        """Return how late each curve is at each cell."""
        lags = (self.stays - self.passed * self.widths).cumsum(axis=1)
        return lags - self.leads[:, None]

    @cached_property
    def leads(self) -> Floats:
        """The ticks of a typical curve that each recording begins after."""
        before = self.widths.cumsum() - self.widths
        is_first = self.times[:, 0] >= 0.5
        return np.where(is_first, self.visits[:, 1] @ before, 0)

    def _by_regime(self, table: Floats) -> Floats:
        return np.add.reduceat(table, self.firsts, axis=-1)

    def _paces(self, widths: Floats) -> Floats:
        return (self.times + 1e-3) / (self._by_regime(self.present * widths) + 1e-3)

    def _known(self, widths: Floats) -> Floats:
        shown = self._by_regime(self.present * widths) / (
            self._by_regime(widths) + 1e-9
        )
        return self.weights[:, None] * (shown**2 + 1e-9)


def quantile(table: Floats, weights: Floats, share: float) -> Floats:
    """Return each column's weighted quantile."""
    order, columns = table.argsort(axis=0), np.arange(table.shape[1])
    so_far = weights[order, columns].cumsum(axis=0)
    # Both neighbours of a tie, so that rounding picks neither.
    rows = [(so_far < (share + e) * so_far[-1]).sum(axis=0) for e in (-1e-9, 1e-9)]
    return table[order[rows, columns], columns].mean(axis=0)


def _typical(table: Floats, weights: Floats) -> Floats:
    """Return each column's weighted mean, on which a few far rows have little pull."""
    median = quantile(table, weights, 0.5)
    reach = 2 * quantile(np.abs(table - median), weights, 0.7)
    return median + np.average((table - median).clip(-reach, reach), 0, weights)
