"""Fit a ridge classifier to the local shapes, and score held-out curves.

As in MiniRocket, a feature is the share of a filter's outputs above a threshold. Here
it is also taken in zones of time, whose tiers form a pyramid.
"""

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeBins, spread_rows
from ...shapes import Pyramid, SpikeLimits, ThresholdCounts, plan_counts
from .ridge import RidgeEnsemble
from .term import OFF_GRID, LocalShapeScore

MOST_CURVES = 1500  # the dual problem's cost is cubic in them
_N_FILTERS_RANGE = (100, 600)  # their cost is linear, and their gain levels off
_MAX_FILTERS_BY_LABELS = 20_000  # which keeps a set of weights to 5 MB
_OFF_GRID_FILTERS = slice(None, None, 2)  # interpolated curves show less
_FULL_SIZE_QUANTILE = 0.1  # of the curves' sizes, from which a curve is whole
_MAX_WEIGHT = 10.0  # times that of a typical curve, once tempered


def fit_local_shapes(blocks: list[Block]) -> tuple[LocalShapeScore, Floats]:
    """Fit to each label's curves; also return held-out scores (1, curve, label).

    Past `MOST_CURVES`, the largest labels are thinned. The curves that this leaves
    out are scored by the fitted term, and the others by leave-one-out.
    """
    everything = Block.join(blocks)
    labels = np.repeat(np.arange(len(blocks)), [block.n_curves for block in blocks])
    # A repeated curve matters more but adds no information, hence the root.
    weights = np.sqrt(everything.weights / (np.median(everything.weights) or 1))
    weights = weights.clip(1 / _MAX_WEIGHT, _MAX_WEIGHT)
    weights = _subsampled_weights(weights, np.bincount(labels))
    is_kept = weights > 0
    targets = np.eye(len(blocks))[labels] - 1 / len(blocks)

    scores = np.empty(targets.shape)
    term, scores[is_kept] = _fit(
        everything.take(np.flatnonzero(is_kept)),
        targets[is_kept],
        weights[is_kept] / weights[is_kept].mean(),
    )
    if not is_kept.all():
        rest = everything.take(np.flatnonzero(~is_kept))
        scores[~is_kept] = term.log_densities(rest)[0]
    # Where the curves tell nothing, rounding errors must not give the label away.
    return term, scores.round(10)[None]


def _fit(
    block: Block, targets: Floats, weights: Floats
) -> tuple[LocalShapeScore, Floats]:
    times = TimeBins.of(block).times
    spike_limits = SpikeLimits.fit(block, times)
    block = spike_limits.clean(block, times)
    n_filters = np.clip(_MAX_FILTERS_BY_LABELS // targets.shape[1], *_N_FILTERS_RANGE)
    filters, zones = plan_counts(block, times, int(n_filters))

    counts = ThresholdCounts.of(block, times, filters, zones, regrid=False)
    sizes = counts.exposures.sum(axis=(0, 1))
    full_size = max(float(np.quantile(sizes, _FULL_SIZE_QUANTILE)), 1.0)
    completeness = np.minimum(sizes / full_size, 1)
    sizes = np.maximum(sizes, full_size)

    def solve(
        counts: ThresholdCounts, used: slice, mixes: Floats
    ) -> tuple[Floats, Floats, RidgeEnsemble]:
        """Return a set of weights, its baselines and the regression behind them."""
        pyramid = Pyramid.of(counts, filters.channels[used], sizes)
        ensemble = RidgeEnsemble.fit(
            np.tensordot(mixes, pyramid.grams(), 1), targets, weights
        )
        primal = pyramid.weights(np.tensordot(mixes.T, ensemble.duals, 1))
        coefficients = np.zeros((len(filters.channels), *primal.shape[1:]), np.float32)
        coefficients[used] = primal * block.n_channels
        baselines = np.zeros((block.n_channels, *coefficients.shape[2:]))
        usual = np.einsum("ptz,ptzl->pzl", pyramid.usual, coefficients[used])
        np.add.at(baselines, filters.channels[used], usual)
        return coefficients, baselines - ensemble.intercept, ensemble

    mixes = _tier_mixes(len(zones) - 1)
    sets = [solve(counts, slice(None), mixes)]
    ensemble = sets[0][2]
    if np.median(counts.bridged) <= OFF_GRID:
        del counts  # or two would be held at once
        mix = ensemble.shares / mixes.sum(axis=1) @ mixes
        counts = ThresholdCounts.of(
            block, times, filters.take(_OFF_GRID_FILTERS), zones, regrid=True
        )
        sets.append(solve(counts, _OFF_GRID_FILTERS, mix[None]))
    coefficients, baselines = (
        np.array([solution[part] for solution in sets]) for part in (0, 1)
    )
    term = LocalShapeScore(
        times, zones, spike_limits, filters, coefficients, baselines, full_size
    )
    # The term gives a short curve only its share of the intercept.
    return term, ensemble.held_out - np.outer(1 - completeness, ensemble.intercept)


def _tier_mixes(n_zones: int) -> Floats:
    """Return (kernel, tier): the whole curve, all tiers alike, and all zones alike."""
    tiers = np.arange(n_zones.bit_length())
    return np.array([tiers == 0, 0.5**tiers, tiers >= 0], float)


def _subsampled_weights(weights: Floats, sizes: Ints) -> Floats:
    """Leave weight to `MOST_CURVES` curves at most, but two of each label at least."""
    quotas = np.arange(2, MOST_CURVES + 1)
    is_allowed = np.minimum(sizes, quotas[:, None]).sum(axis=1) <= MOST_CURVES
    quota = int(quotas[is_allowed].max(initial=2))
    by_label = np.split(weights, sizes.cumsum()[:-1])
    return np.concatenate([_concentrated(of_label, quota) for of_label in by_label])


def _concentrated(weights: Floats, most: int) -> Floats:
    """Put all of a label's weight on at most so many of its curves."""
    if len(weights) <= most:
        return weights
    rows, shares = np.arange(most) * len(weights) // most, np.full(most, 1 / most)
    if np.ptp(weights) > 0:
        rows, shares = spread_rows(weights, most)
    return np.bincount(rows, weights.sum() * shares, len(weights)).astype(float)
