"""Robust statistics of the columns of a table, in which NaN is unknown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._typing import Floats


class Moments(NamedTuple):
    """Of each column's known values."""

    counts: Floats
    means: Floats
    variances: Floats


def moments(table: Floats) -> Moments:
    """Return each column's moments; an empty one has a mean of 0."""
    counts = (~np.isnan(table)).sum(axis=0).astype(float)
    means = np.nansum(table, axis=0) / counts.clip(1)
    squares = np.nansum((table - means) ** 2, axis=0)
    return Moments(counts, means, squares / (counts - 1).clip(1))


def nanquantiles(table: Floats, shares: Sequence[Floats | float]) -> list[Floats]:
    """Return some quantiles of each column. NumPy's takes one column at a time."""
    if len(table) == 0:
        return [np.full(table.shape[1:], np.nan) for _ in shares]
    ordered, quantiles = np.sort(table, axis=0), []
    lasts = ((~np.isnan(table)).sum(axis=0, keepdims=True) - 1).clip(0)
    for place in (share * lasts for share in shares):
        low = np.take_along_axis(ordered, np.floor(place).astype(np.intp), 0)[0]
        high = np.take_along_axis(ordered, np.ceil(place).astype(np.intp), 0)[0]
        quantiles.append(low + (high - low) * (place[0] % 1))
    return quantiles


def nanquantile(table: Floats, share: float) -> Floats:
    """Return one quantile of each column."""
    return nanquantiles(table, [share])[0]


def winsorised(table: Floats) -> Floats:
    """Clip each column at what is four standard deviations if it is normal."""
    median = nanquantile(table, 0.5)
    reach = 2.5 * nanquantile(np.abs(table - median), 0.9)
    return table.clip(median - reach, median + reach)


@dataclass(frozen=True)
class Scaler:
    """Standardises scores of several kinds by their spread in good cycles."""

    centres: Floats
    spreads: Floats

    @classmethod
    def of(cls, scores: Floats, least_spread: Floats | float) -> Self:
        """Take the winsorised mean and standard deviation of (curve, kind)."""
        _, centres, variances = moments(winsorised(scores))
        return cls(centres, np.maximum(variances**0.5, least_spread))

    @classmethod
    def of_tails(cls, scores: Floats, least_spread: float) -> Self:
        """Take the upper quartile, and the mean excess over it."""
        top = np.sort(scores, axis=0)[-max(len(scores) // 4, 2) - 1 :]
        return cls(top[0], (top[1:] - top[0]).mean(axis=0).clip(least_spread))

    def __call__(self, scores: Floats) -> Floats:
        return (scores - self.centres) / self.spreads
