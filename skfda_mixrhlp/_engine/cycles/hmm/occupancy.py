"""State occupancies of the alignment HMM, and the durations, skips and lags in them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Occupancy:
    """The time that each curve spent in each cell, and the regimes of those cells."""

    visits: Floats  # (curve, 3, cell): an `Alignment`'s
    weights: Floats  # (curve,)
    firsts: Ints  # (regime,): the cell at which each begins

    @property
    def cell_times(self) -> Floats:
        """The ticks spent in each (curve, cell)."""
        return self.visits[:, 0]

    @cached_property
    def regime_of_cell(self) -> Ints:
        cells = np.arange(self.cell_times.shape[1])
        return np.searchsorted(self.firsts, cells, "right") - 1

    @cached_property
    def times(self) -> Floats:
        """The ticks spent in each (curve, regime)."""
        return self._by_regime(self.cell_times)

    @cached_property
    def passed(self) -> Floats:
        """The probability that each (curve, cell) lies within the recording."""
        _, begins, ends = np.swapaxes(self.visits, 0, 1)
        return ((begins - ends).cumsum(axis=1) + ends / 2).clip(0, 1)

    @cached_property
    def is_reached(self) -> Bools:
        """Whether the recording lasts until each (curve, regime) is due."""
        ends = self._by_regime(self.visits[:, 2])
        return ends.cumsum(axis=1) - ends < 0.5

    @cached_property
    def is_skipped(self) -> Bools:
        """Whether each (curve, regime) was reached, and left out."""
        is_cut = self._by_regime(self.visits[:, 2]) > 0.25
        return (self.times < 0.5) & self.is_reached & ~is_cut

    @cached_property
    def present(self) -> Floats:
        """The probability that each curve was seen to go through each cell."""
        return self.passed * ~self.is_skipped[:, self.regime_of_cell]

    @cached_property
    def widths(self) -> Floats:
        """The ticks that a typical curve spends in each cell."""
        regime = self.regime_of_cell
        n_present = self.weights @ self.present + 1e-6
        times = self.cell_times * ~self.is_skipped[:, regime]
        widths = self.weights @ times / n_present
        # A curve that lingers should not lend its place to the others.
        stretches = self._stretches(widths)
        unstretched = times / stretches[:, regime].clip(0.5)
        widths = self.weights @ unstretched / n_present + 1e-6
        typical = _winsorised_mean(self._stretches(widths), self._coverage(widths))
        widths *= typical[regime]
        return widths / self._by_regime(widths).clip(max=1)[regime]

    def durations(self) -> tuple[Floats, Floats]:
        """Return each (curve, regime)'s, extrapolated if it was cut, and its weight."""
        usual = self._by_regime(self.widths)
        return self._stretches(self.widths) * usual, self._coverage(self.widths)

    def lags(self) -> Floats:
        """Return how late each curve is at each cell."""
        lags = (self.cell_times - self.passed * self.widths).cumsum(axis=1)
        return lags - self.leads[:, None]

    @cached_property
    def leads(self) -> Floats:
        """The ticks of a typical curve that each recording begins after."""
        before = self.widths.cumsum() - self.widths
        is_first = self.times[:, 0] >= 0.5
        return np.where(is_first, self.visits[:, 1] @ before, 0)

    def _by_regime(self, table: Floats) -> Floats:
        return np.add.reduceat(table, self.firsts, axis=-1)

    def _stretches(self, widths: Floats) -> Floats:
        """Return each (curve, regime)'s time, over the usual one for those cells."""
        return (self.times + 1e-3) / (self._by_regime(self.present * widths) + 1e-3)

    def _coverage(self, widths: Floats) -> Floats:
        """Return each (curve, regime)'s weight, by how much of it was recorded."""
        recorded = self._by_regime(self.present * widths)
        share = recorded / (self._by_regime(widths) + 1e-9)
        return self.weights[:, None] * (share**2 + 1e-9)


def quantile(table: Floats, weights: Floats, share: float) -> Floats:
    """Return each column's weighted quantile."""
    order = table.argsort(axis=0)
    columns = np.arange(table.shape[1])
    cumulative = weights[order, columns].cumsum(axis=0)
    # Both neighbours of a tie, so that rounding picks neither.
    rows = [(cumulative < (share + e) * cumulative[-1]).sum(0) for e in (-1e-9, 1e-9)]
    return table[order[rows, columns], columns].mean(axis=0)


def _winsorised_mean(table: Floats, weights: Floats) -> Floats:
    """Return each column's winsorised, weighted mean."""
    median = quantile(table, weights, 0.5)
    reach = 2 * quantile(np.abs(table - median), weights, 0.7)
    return median + np.average((table - median).clip(-reach, reach), 0, weights)
