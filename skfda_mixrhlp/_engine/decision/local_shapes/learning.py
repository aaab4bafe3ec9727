"""Learn which local shapes tell the labels apart, and score held-out curves."""

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeCells, spread_rows
from ...shapes import Pyramid, SpikeLimits, ThresholdCounts, plan_counts
from .ridge import RidgeEnsemble
from .term import OFF_GRID, LocalShapeScore

MOST_CURVES = 1500  # the dual problem's cost is cubic in them
# Their cost is linear, and their gain levels off.
_MOST_PROBES, _FEWEST_PROBES = 600, 100
_MOST_PROBES_BY_LABELS = 20_000  # which keeps a set of weights to 5 MB
_BLURRED = slice(None, None, 2)  # those that read interpolated curves, which show less
_SHORT = 0.1  # the quantile of the curves' sizes from which a curve is whole
_HEAVIEST = 10.0  # times the weight of a typical curve, once tempered


def fit_local_shapes(blocks: list[Block]) -> tuple[LocalShapeScore, Floats]:
    """Fit to each label's curves; also return held-out scores (1, curve, label).

    Past `MOST_CURVES`, the largest labels are thinned. The curves that this leaves
    out are scored by the fitted term, and the others by leave-one-out.
    """
    everything = Block.join(blocks)
    labels = np.repeat(np.arange(len(blocks)), [block.n_curves for block in blocks])
    # A repeat says that a curve matters more, but brings no news: so the root.
    weights = np.sqrt(everything.weights / (np.median(everything.weights) or 1))
    weights = weights.clip(1 / _HEAVIEST, _HEAVIEST)
    weights = _thinned(weights, np.bincount(labels))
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
    times = TimeCells.of(block).times
    screen = SpikeLimits.fit(block, times)
    block = screen.clean(block, times)
    most = np.clip(
        _MOST_PROBES_BY_LABELS // targets.shape[1], _FEWEST_PROBES, _MOST_PROBES
    )
    probes, zones = plan_counts(block, times, int(most))

    tally = ThresholdCounts.of(block, times, probes, zones, regrid=False)
    sizes = tally.exposures.sum(axis=(0, 1))
    full_size = max(float(np.quantile(sizes, _SHORT)), 1.0)
    completeness, sizes = np.minimum(sizes / full_size, 1), np.maximum(sizes, full_size)

    def solve(
        tally: ThresholdCounts, used: slice, mixes: Floats
    ) -> tuple[Floats, Floats, RidgeEnsemble]:
        """Return a set of weights, its baselines and the regression behind them."""
        pyramid = Pyramid.of(tally, probes.channels[used], sizes)
        blend = RidgeEnsemble.fit(
            np.tensordot(mixes, pyramid.grams(), 1), targets, weights
        )
        own = pyramid.weights(np.tensordot(mixes.T, blend.duals, 1))
        found = np.zeros((len(probes.channels), *own.shape[1:]), np.float32)
        found[used] = own * block.n_channels
        baselines = np.zeros((block.n_channels, *found.shape[2:]))
        usual = np.einsum("ptz,ptzl->pzl", pyramid.usual, found[used])
        np.add.at(baselines, probes.channels[used], usual)
        return found, baselines - blend.intercept, blend

    mixes = _tier_mixes(len(zones) - 1)
    sets, is_on_grid = (
        [solve(tally, slice(None), mixes)],
        np.median(tally.bridged) <= OFF_GRID,
    )
    blend = sets[0][2]
    if is_on_grid:
        del tally  # or two would be held at once
        mix = blend.shares / mixes.sum(axis=1) @ mixes
        tally = ThresholdCounts.of(
            block, times, probes.take(_BLURRED), zones, regrid=True
        )
        sets.append(solve(tally, _BLURRED, mix[None]))
    found, baselines = (np.array([each[part] for each in sets]) for part in (0, 1))
    term = LocalShapeScore(times, zones, screen, probes, found, baselines, full_size)
    # The term gives a short curve only its share of the intercept.
    return term, blend.held_out - np.outer(1 - completeness, blend.intercept)


def _tier_mixes(n_zones: int) -> Floats:
    """Return (kernel, tier): the whole curve, all tiers alike, and all zones alike."""
    tiers = np.arange(n_zones.bit_length())
    return np.array([tiers == 0, 0.5**tiers, tiers >= 0], float)


def _thinned(weights: Floats, sizes: Ints) -> Floats:
    """Leave weight to `MOST_CURVES` curves at most, but two of each label at least."""
    quotas = np.arange(2, MOST_CURVES + 1)
    fits = np.minimum(sizes, quotas[:, None]).sum(axis=1) <= MOST_CURVES
    quota = int(quotas[fits].max(initial=2))
    by_label = np.split(weights, sizes.cumsum()[:-1])
    return np.concatenate([_gathered(own, quota) for own in by_label])


def _gathered(weights: Floats, most: int) -> Floats:
    """Put all of a label's weight on at most so many of its curves."""
    if len(weights) <= most:
        return weights
    rows, shares = np.arange(most) * len(weights) // most, np.full(most, 1 / most)
    if np.ptp(weights) > 0:
        rows, shares = spread_rows(weights, most)
    return np.bincount(rows, weights.sum() * shares, len(weights)).astype(float)
