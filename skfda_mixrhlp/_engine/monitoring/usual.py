"""What good cycles show: in each measure alone, and in all of them together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import Floats, Ints

_WINSOR = 2.5  # times the 90% point of the deviations: 4 sd of a normal law
_LEAST_SPREAD = 0.1  # of the median measure's; or rounding in a still one would lead
_RIDGE = 0.01  # of the total variance: a weaker pattern is taken for noise
_N_FILLINGS = 6  # rounds in which the blend fills in what was not measured
_FARTHEST = 1e30  # standard deviations, so that high powers stay finite


def quantile_of_known(table: Floats, share: float) -> Floats:
    """Return a quantile of each column without its NaNs; NaN if it has nothing else."""
    if len(table) == 0:
        return np.full(table.shape[1:], np.nan)
    ordered = np.sort(table, axis=0)
    place = share * ((~np.isnan(table)).sum(axis=0, keepdims=True) - 1).clip(0)
    low, high = (
        np.take_along_axis(ordered, end(place).astype(np.intp), 0)[0]
        for end in (np.floor, np.ceil)
    )
    return low + (high - low) * (place[0] % 1)


def moments(table: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each column's number of known values, their mean and their variance."""
    counts = (~np.isnan(table)).sum(axis=0).astype(float)
    means = np.nansum(table, axis=0) / counts.clip(1)
    return counts, means, np.nansum((table - means) ** 2, axis=0) / (counts - 1).clip(1)


def winsorised(table: Floats) -> Floats:
    """Draw in the few values of each column that lie far from the rest."""
    middle = quantile_of_known(table, 0.5)
    reach = _WINSOR * quantile_of_known(np.abs(table - middle), 0.9)
    return table.clip(middle - reach, middle + reach)


@dataclass(frozen=True)
class Norm:
    """The centre and the spread of each measure, and from how many cycles they come."""

    counts: Floats
    centres: Floats
    spreads: Floats

    def scores(self, table: Floats, columns: slice | Ints = slice(None)) -> Floats:
        """Return normal scores, which allow for a spread that few cycles measured."""
        counts = self.counts[columns]
        freedom = np.where(counts > 2, counts - 1, np.nan)
        t = (table - self.centres[columns]) / self.spreads[columns]
        t = t.clip(-_FARTHEST, _FARTHEST) / np.sqrt(1 + 1 / counts.clip(1))
        # Wallace's approximation to Student's law, which never levels off.
        return np.sign(t) * np.sqrt((freedom - 0.5) * np.log1p(t**2 / freedom))


@dataclass(frozen=True)
class Blend:
    """Expects of a cycle the closest blend of good ones, by ridge regression.

    So measures may move far, if they do so together and as they did in good cycles.
    """

    centres: Floats  # (measure,)
    spreads: Floats  # 0 where too few cycles show the measure
    examples: Floats  # (curve, measure), in those units

    @classmethod
    def of(cls, table: Floats) -> Blend:
        counts, centres, variances = moments(table)
        varies = variances > 1e-12
        typical = np.median(variances[varies]) if varies.any() else 1.0
        spreads = np.sqrt(variances + _LEAST_SPREAD**2 * typical)
        spreads *= 2 * counts > len(table)
        scaled = cls(centres, spreads, table).scaled(table)
        return cls(centres, spreads, np.nan_to_num(scaled))

    def scaled(self, table: Floats) -> Floats:
        found = (table - self.centres) / np.where(
            self.spreads > 0, self.spreads, np.nan
        )
        return found.clip(-_FARTHEST, _FARTHEST)

    @cached_property
    def _inverse(self) -> Floats:
        ridge = _RIDGE * len(self.examples) * max(int((self.spreads > 0).sum()), 1)
        gram = self.examples @ self.examples.T
        return np.linalg.inv(gram + ridge * np.eye(len(gram)))

    def residuals(self, table: Floats) -> Floats:
        """Return what the blend leaves of each measure, in its spreads; NaN stays."""
        scaled = self.scaled(table)
        is_missing, filled = np.isnan(scaled), np.nan_to_num(scaled)
        products = filled @ self.examples.T
        weights = products @ self._inverse
        own, twins = self._twins(filled, products)
        rows = np.flatnonzero((is_missing & (self.spreads > 0)).any(axis=1))
        for _ in range(_N_FILLINGS if len(rows) else 0):
            guess = np.where(
                is_missing[rows], weights[rows] @ self.examples, filled[rows]
            )
            weights[rows] = guess @ self.examples.T @ self._inverse
        # A training cycle is judged by the others, or it would explain itself.
        weights[own] = -self._inverse[twins] / self._inverse[twins, twins][:, None]
        weights[own, twins] = 0
        return scaled - weights @ self.examples

    def _twins(self, scaled: Floats, products: Floats) -> tuple[Ints, Ints]:
        """Return the rows that are examples, and which."""
        sizes = (scaled**2).sum(axis=1)[:, None] + (self.examples**2).sum(axis=1)
        gaps = (sizes - 2 * products) / (sizes + 1e-300)
        own = np.flatnonzero(gaps.min(axis=1) < 1e-9)
        return own, gaps[own].argmin(axis=1)
