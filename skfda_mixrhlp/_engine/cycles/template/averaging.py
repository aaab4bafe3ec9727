"""Barycentre averaging: a template's mean and variance from aligned curves.

It is DTW barycentre averaging (Petitjean and others), with the HMM's posterior in place
of one best path.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints
from ...paper import LEAST_VARIANCE
from ..variation.noise import Alignment, EmissionTables

INVISIBLE = 1e-3  # the share of a template's variance that no plot would show
_PASSING = 0.3  # a curve that spends this share of its usual time in a cell counts half
_BORROWED = 0.05  # of a curve: the weight of a knot's neighbours in its mean
_POOLED_CURVES = 1.5  # the weight of all components' variance in each one's
_LEAST_SHARE = 1e-6  # of that variance
_VARIANCE_WIDTH = 0.02  # of the span, over which variances are smoothed


class Template(NamedTuple):
    """A free mean curve and variance, (knot, channel)."""

    mean: Floats
    variance: Floats
    coverage: Floats  # the number of curves behind it


def presence(alignment: Alignment) -> Floats:
    """Return how far each curve counts at each knot, (curve, channel, knot).

    A curve counts about once wherever it passes, however long it stays.
    """
    counts = alignment.sums[:, 0]
    visited = np.maximum((counts > 0.05).sum(axis=2, keepdims=True), 1)
    usual = counts.sum(axis=2, keepdims=True) / visited + 1e-9
    return (1 + _PASSING) * counts / (counts + _PASSING * usual)


def aligned_errors(alignment: Alignment, loadings: Floats) -> Floats:
    """Return each curve less the mean and its own effects, (curve, channel, knot)."""
    effects = np.einsum("ncq,tcq->nct", alignment.effects, loadings)
    return alignment.sums[:, 1] / (alignment.sums[:, 0] + 1e-9) - effects


def knot_sums(alignment: Alignment, loadings: Floats, memberships: Floats) -> Floats:
    """Return coverage, errors, counts, squares and effects, (..., 5, knot, channel).

    `memberships` are (..., curve).
    """
    counted = presence(alignment)
    (counts, _, squares) = alignment.sums.swapaxes(0, 1)
    per_curve = counted, counted * aligned_errors(alignment, loadings), counts, squares
    sums = [np.tensordot(memberships, table, 1).mT for table in per_curve]
    effects = np.tensordot(memberships, alignment.effects, 1)
    return np.stack([*sums, np.einsum("...cq,tcq->...tc", effects, loadings)], -3)


def pooled_variance(
    tables: list[EmissionTables], sums: list[Floats], sizes: Floats
) -> Floats:
    """Return the variance that all components would share, (channel,)."""
    squares = [(s[3] * t.variance).sum(0) for t, s in zip(tables, sums, strict=True)]
    counts = np.array([s[2].sum(axis=0) for s in sums])
    freedom = np.maximum(1 - 1 / np.maximum(sizes, 1), 1e-3) @ counts
    return np.maximum(np.sum(squares, axis=0) / (freedom + 1e-9), LEAST_VARIANCE)


def update_template(
    tables: EmissionTables, sums: Floats, n_curves: float, firsts: Ints, pooled: Floats
) -> Template:
    """Move a template to where its curves lie. `sums` are `knot_sums`.

    Nothing is smoothed across the knots at which regimes begin, the `firsts`.
    """
    coverage, errors, counts, squares, effects = sums
    coverage = coverage + 1e-9
    # The effects average to nothing, so what they share belongs to the mean.
    mean = tables.mean + errors / (coverage + 1e-6) + effects / max(n_curves, 1e-9)
    borrowed = _BORROWED * min(n_curves, 10) * (coverage < 0.3 * coverage.max(axis=0))
    nearby = _local_mean(mean, coverage, firsts, 2.0)
    mean += (nearby - mean) * borrowed / (coverage + borrowed)

    width = _VARIANCE_WIDTH * len(mean)
    variance = squares * tables.variance / (counts + 1e-9)
    variance = _local_mean(variance, counts, firsts, width)
    n_behind = smoothed(coverage, firsts, width)
    freedom = n_behind * max(1 - 1 / max(n_curves, 1), 0)
    variance = variance * (n_behind + 1e-9) / (freedom + 1e-9)
    variance = np.maximum(variance, _LEAST_SHARE * pooled)
    trust = freedom / (freedom + _POOLED_CURVES)
    return Template(mean, variance**trust * pooled ** (1 - trust), coverage)


def _local_mean(values: Floats, weights: Floats, firsts: Ints, width: float) -> Floats:
    """Return local weighted means, and far from any weight the values themselves."""
    stacked = np.hstack([values * (weights + 1e-9), weights + 1e-9])
    sums = smoothed(stacked, firsts, width)
    return sums[:, : values.shape[1]] / sums[:, values.shape[1] :]


def smoothed(table: Floats, firsts: Ints, width: float) -> Floats:
    """Smooth (knot, column) with a Gaussian kernel, within each regime."""
    before, within, after = _kernel_blocks(width)
    # Zeros keep the regimes apart, and a row of ones gives each mean its weight.
    knots = np.arange(len(table))
    reach = len(within)
    padded = knots + reach * (np.searchsorted(firsts, knots, "right") - 1)
    rows = np.zeros((table.shape[1] + 1, (padded[-1] // reach + 2) * reach))
    rows[0, padded] = 1
    rows[1:, padded] = table.T
    # For a wide kernel, these products take a tenth of the time of SciPy's filters.
    runs = rows.reshape(-1, reach)
    sums = runs @ within
    sums[1:] += runs[:-1] @ before
    sums[:-1] += runs[1:] @ after
    at_knots = sums.reshape(rows.shape)[:, padded]
    return (at_knots[1:] / at_knots[0]).T


@lru_cache(32)
def _kernel_blocks(width: float) -> Floats:
    """Return what three runs of knots give to the middle one, (3, from, to)."""
    reach = int(3 * width) + 2
    distances = np.arange(-reach, 2 * reach).reshape(3, -1, 1) - np.arange(reach)
    return np.exp(-0.5 * (distances / width) ** 2) * (np.abs(distances) < reach)
