"""What aligned curves say of their component's mean and variance, knot by knot."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints
from ...paper import LEAST_VARIANCE
from ..variation.noise import Alignment, EmissionTables

_PASSING = 0.3  # a curve that spends this share of its usual time in a cell counts half
_BORROWED = 0.05  # of a curve: the weight of a knot's neighbours in its mean
_POOLED_CURVES = 1.5  # the weight of all components' variance in each one's
_QUIETEST = 1e-6  # of that variance
_VARIANCE_WIDTH = 0.02  # of the span, over which variances are smoothed


class Template(NamedTuple):
    """A free mean curve and variance, (knot, channel)."""

    mean: Floats
    variance: Floats
    coverage: Floats  # the number of curves behind it


def presence(course: Alignment) -> Floats:
    """Return how far each curve counts at each knot, (curve, channel, knot).

    A curve counts about once wherever it passes, however long it stays.
    """
    counts = course.sums[:, 0]
    visited = np.maximum((counts > 0.05).sum(axis=2, keepdims=True), 1)
    usual = counts.sum(axis=2, keepdims=True) / visited + 1e-9
    return (1 + _PASSING) * counts / (counts + _PASSING * usual)


def aligned_errors(course: Alignment, loadings: Floats) -> Floats:
    """Return each curve less the mean and its own effects, (curve, channel, knot)."""
    own = np.einsum("ncq,tcq->nct", course.effects, loadings)
    return course.sums[:, 1] / (course.sums[:, 0] + 1e-9) - own


def knot_sums(course: Alignment, loadings: Floats, memberships: Floats) -> Floats:
    """Return coverage, errors, counts, squares and effects, (..., 5, knot, channel).

    `memberships` are (..., curve).
    """
    counted, (counts, _, squares) = presence(course), course.sums.swapaxes(0, 1)
    per_curve = counted, counted * aligned_errors(course, loadings), counts, squares
    sums = [np.tensordot(memberships, each, 1).mT for each in per_curve]
    effects = np.tensordot(memberships, course.effects, 1)
    return np.stack([*sums, np.einsum("...cq,tcq->...tc", effects, loadings)], -3)


def pooled_variance(
    tables: list[EmissionTables], sums: list[Floats], sizes: Floats
) -> Floats:
    """Return the variance that all components would share, (channel,)."""
    squares = [
        (s[3] * (t.white + t.wander)).sum(0) for t, s in zip(tables, sums, strict=True)
    ]
    counts = np.array([each[2].sum(axis=0) for each in sums])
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
    scarce = _BORROWED * min(n_curves, 10) * (coverage < 0.3 * coverage.max(axis=0))
    mean += (_near(mean, coverage, firsts, 2.0) - mean) * scarce / (coverage + scarce)

    width = _VARIANCE_WIDTH * len(mean)
    old = tables.white + tables.wander
    own = _near(squares * old / (counts + 1e-9), counts, firsts, width)
    known = smoothed(coverage, firsts, width)
    freedom = known * max(1 - 1 / max(n_curves, 1), 0)
    own = np.maximum(own * (known + 1e-9) / (freedom + 1e-9), _QUIETEST * pooled)
    trust = freedom / (freedom + _POOLED_CURVES)
    return Template(mean, own**trust * pooled ** (1 - trust), coverage)


def _near(values: Floats, weights: Floats, firsts: Ints, width: float) -> Floats:
    """Return local weighted means, and far from any weight the values themselves."""
    both = np.hstack([values * (weights + 1e-9), weights + 1e-9])
    found = smoothed(both, firsts, width)
    return found[:, : values.shape[1]] / found[:, values.shape[1] :]


def smoothed(table: Floats, firsts: Ints, width: float) -> Floats:
    """Average (knot, column) under a bell, within each regime."""
    before, within, after = _bells(width)
    # Zeros keep the regimes apart, and a row of ones gives each mean its weight.
    knots, reach = np.arange(len(table)), len(within)
    places = knots + reach * (np.searchsorted(firsts, knots, "right") - 1)
    rows = np.zeros((table.shape[1] + 1, (places[-1] // reach + 2) * reach))
    rows[0, places], rows[1:, places] = 1, table.T
    # For a wide bell, these products take a tenth of the time of SciPy's filters.
    runs = rows.reshape(-1, reach)
    sums = runs @ within
    sums[1:] += runs[:-1] @ before
    sums[:-1] += runs[1:] @ after
    found = sums.reshape(rows.shape)[:, places]
    return (found[1:] / found[0]).T


@lru_cache(32)
def _bells(width: float) -> Floats:
    """Return what three runs of knots give to the middle one, (3, from, to)."""
    reach = int(3 * width) + 2
    apart = np.arange(-reach, 2 * reach).reshape(3, -1, 1) - np.arange(reach)
    return np.exp(-0.5 * (apart / width) ** 2) * (np.abs(apart) < reach)
