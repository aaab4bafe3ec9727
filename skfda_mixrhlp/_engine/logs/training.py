"""Viterbi training: decode, and estimate each state from the rows that it took."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._typing import Bools, Floats, Ints
from ..runtime import checkpoint
from .passes import IDLING, Passes
from .ring import Ring, log_densities
from .viterbi import FREEDOM, Path

_CELLS = 24, 64  # the fewest, if a cycle has so many rows, and the most
_ROWS_PER_CELL = 3
_PRIOR_ROWS = 4  # with which a cell's scale is drawn towards that of all cells
# The background's least scales, for levels and slopes: a flat cycle has none to give.
_LEAST_SPREADS = 1.0, 0.05
_FLOOR = 0.1  # of any scale, as a share of the background's
_FIRST_FLOOR = 0.4  # a few examples say little of how cycles vary
_LEAST_EXPLAINED = 0.1  # nats for each row; a feature with less is left out
_LEAST_GAIN = 0.05
_MOST_MISFITS = 0.6  # the share of its rows, in a cycle that is still learnt from


class Idling(NamedTuple):
    """The law of the features while the machine rests."""

    means: Floats  # (feature,)
    scales: Floats  # (feature,)


def count_cells(length: float) -> int:
    """Return the number of cells for a cycle of so many rows."""
    return int(min(length, np.clip(length / _ROWS_PER_CELL, *_CELLS)))


def initial_ring(
    examples: list[Floats],
    idling: Idling | None,
    is_used: Bools,
    is_loose: bool = False,
) -> Ring:
    """Return a ring with one chain, from (row, feature) features of a few cycles."""
    lengths = np.array([len(example) for example in examples])
    middle = examples[np.argsort(lengths, kind="stable")[len(lengths) // 2]]
    n_cells = count_cells(len(middle))
    cells = np.arange(len(middle)) * n_cells // len(middle)
    (centre,), (spread,), _ = student_fit(np.concatenate(examples))
    spread = np.maximum(spread, _by_kind(_LEAST_SPREADS, len(spread)))
    means, scales, counts = student_fit(middle, cells, n_cells)
    means = np.where(counts > 0, means, centre)
    scales = np.maximum(scales, _FIRST_FLOOR * spread)
    ring = _assembled(means, scales, centre, spread, idling)
    gain = _gain(ring, middle, cells, is_used)
    length = np.array([float(len(middle))])
    ring = replace(ring, lengths=length, gain=gain, is_used=is_used)
    for _ in range(2 if len(examples) > 1 else 0):
        states = np.concatenate([ring.align(example).states for example in examples])
        ring = _estimated(ring, np.concatenate(examples), states, idling, is_first=True)
    if is_loose:  # levels may differ from cycle to cycle far more than in these
        scales = ring.scales.copy()
        levels = slice(len(is_used) // 2)
        scales[:-2, levels] = np.maximum(scales[:-2, levels], 0.8 * scales[-2, levels])
        ring = replace(ring, scales=scales)
    return ring


def train(
    ring: Ring, features: Floats, is_break: Bools, n_rounds: int, marked: list[Floats]
) -> tuple[Ring, Path]:
    """Refine a ring on a log's features. The `marked` are always taken for cycles."""
    path = ring.decode(features, is_break)
    for _ in range(n_rounds):
        checkpoint()
        ring = reestimated(
            ring, features, path, Passes.of(ring, path, is_break), marked
        )
        path = ring.decode(features, is_break)
    return ring, path


def reestimated(
    ring: Ring, features: Floats, path: Path, passes: Passes, marked: list[Floats]
) -> Ring:
    """Return the ring that fits a path's complete cycles, and its idling."""
    is_cycle = passes.is_complete & (passes.n_misfits < _MOST_MISFITS * passes.lengths)
    if not (is_cycle.any() or marked):
        return ring
    rows = is_cycle.repeat(passes.lengths)
    cells = [path.states[rows], *(ring.align(cycle).states for cycle in marked)]
    idling = idling_of(ring)
    is_idle = (passes.recipes == IDLING).repeat(passes.lengths)
    if is_idle.sum() >= ring.lengths[0] / 2:
        (means,), (scales,), _ = student_fit(features[is_idle])
        idling = Idling(means, scales)
    lengths = ring.lengths.copy()
    for recipe in np.unique(passes.recipes[is_cycle]):
        lengths[recipe] = np.median(
            passes.lengths[is_cycle & (passes.recipes == recipe)]
        )
    taken = np.concatenate([features[rows], *marked])
    ring = _estimated(
        replace(ring, lengths=lengths), taken, np.concatenate(cells), idling
    )
    follows_idling = (passes.recipes[:-1] == IDLING)[is_cycle[1:]]
    share = float(follows_idling.sum() / max(len(follows_idling), 1))
    return _without_idle_ends(replace(ring, idle_share=share))


def idling_of(ring: Ring) -> Idling | None:
    return Idling(ring.means[ring.idle], ring.scales[ring.idle]) if ring.idles else None


def student_fit(
    features: Floats, groups: Ints | None = None, n_groups: int = 1
) -> tuple[Floats, Floats, Floats]:
    """Return the (group, feature) locations, scales and counts, by two EM steps."""
    n_rows = len(features)
    groups = np.zeros(n_rows, np.intp) if groups is None else groups
    entries = np.ones(n_rows, np.float32), groups, np.arange(n_rows + 1)
    summing = sparse.csc_array(entries, shape=(n_groups, n_rows))
    is_seen = (~np.isnan(features)).astype(np.float32)
    values = np.nan_to_num(features).clip(-30, 30)
    counts, weights = summing @ is_seen, is_seen
    for remaining in 2, 1, 0:
        means = summing @ (weights * values) / (summing @ weights + 1e-9)
        squares = (values - means[groups]) ** 2
        variances = summing @ (weights * squares) / (summing @ weights + 1e-9)
        if remaining:
            squares /= variances[groups] + 1e-12
            weights = is_seen * (FREEDOM + 1) / (FREEDOM + squares)
    return means.astype(float), np.sqrt(variances, dtype=float), counts


def _estimated(
    ring: Ring,
    features: Floats,
    cells: Ints,
    idling: Idling | None,
    is_first: bool = False,
) -> Ring:
    """Estimate the cells and the background from the rows of some cycles."""
    means, scales, counts = student_fit(features, cells, ring.idle)
    means = np.where(counts > 0, means, ring.means[: ring.idle])
    pooled = (counts * scales).sum(axis=0) / counts.sum(axis=0).clip(1)
    variances = (counts * scales**2 + _PRIOR_ROWS * pooled**2) / (counts + _PRIOR_ROWS)
    centre = (counts * means).sum(axis=0) / counts.sum(axis=0).clip(1)
    spread = (counts * (scales**2 + (means - centre) ** 2)).sum(axis=0)
    within = np.sqrt(spread / counts.sum(axis=0).clip(1))
    spread = np.maximum(within, _by_kind(_LEAST_SPREADS, len(within)))
    floors = (_FIRST_FLOOR if is_first else _FLOOR) * spread
    scales = np.maximum(np.sqrt(variances), floors)
    updated = _assembled(means, scales, centre, spread, idling)
    is_used = ring.is_used if is_first else _informative(updated, within, counts)
    gain = _gain(updated, features, cells, is_used)
    return replace(
        updated, counts=ring.counts, lengths=ring.lengths, gain=gain, is_used=is_used
    )


def _informative(ring: Ring, spread: Floats, counts: Floats) -> Bools:
    """Tell which features differ between states, unlike a counter or the weather.

    `spread` (feature,) is that within cycles, and `counts` is (cell, feature).
    """
    shares = counts / counts.sum(axis=0).clip(1)
    narrowing = (shares * np.log((spread + 1e-9) / ring.scales[: ring.idle])).sum(
        axis=0
    )
    if ring.idles:
        apart = ((ring.means[-3] - ring.means[-2]) / ring.scales[-2]) ** 2
        narrowing = np.maximum(narrowing, np.log1p(apart / 4) / 2)
    return narrowing >= min(_LEAST_EXPLAINED, narrowing.max() / 2, narrowing.max())


def _by_kind(pair: tuple[float, float], n_features: int) -> Floats:
    """Repeat a number for the levels, and one for the slopes."""
    return np.repeat(pair, n_features // 2)


def _assembled(
    means: Floats, scales: Floats, centre: Floats, spread: Floats, idling: Idling | None
) -> Ring:
    """Add the three laws that follow the cells'."""
    floors = _FLOOR * spread
    is_slope = np.arange(len(centre)) >= len(centre) // 2
    quiet = np.quantile(scales, 0.1, axis=0)
    idle_means, idle_scales = idling or (centre, quiet)
    idle_scales = np.maximum(idle_scales, floors)
    still_scales = np.where(is_slope, np.maximum(idle_scales, quiet), spread)
    return Ring(
        np.vstack([means, idle_means, centre, np.where(is_slope, 0, centre)]),
        np.vstack([scales, idle_scales, spread, still_scales]),
        is_used=np.ones(len(centre), bool),
        counts=np.array([len(means)]),
        lengths=np.array([float(len(means))]),
        gain=1.0,
        idles=idling is not None,
    )


def _gain(ring: Ring, features: Floats, cells: Ints, is_used: Bools) -> float:
    """Return what a row's log density gains in its cell, on average."""
    stride = len(cells) // 2000 + 1
    features, cells = features[::stride], cells[::stride]
    in_cell, active, still = (
        np.nansum(log_densities(features, ring.means[s], ring.scales[s])[:, is_used], 1)
        for s in (cells, -2, -1)
    )
    return max(float((in_cell - np.maximum(active, still)).clip(0).mean()), _LEAST_GAIN)


def _without_idle_ends(ring: Ring) -> Ring:
    """Drop the cells at each chain's ends that look like idling, and would take it."""
    if not ring.idles:
        return ring
    means, scales = ring.means[:, ring.is_used], ring.scales[:, ring.is_used]
    apart = np.abs(means[: ring.idle] - means[ring.idle]) / scales[ring.idle]
    wider = scales[: ring.idle] / scales[ring.idle]
    is_active = ((apart > 1) | (wider > 2)).any(axis=1)
    is_kept = np.ones(len(means), bool)
    for first, last in zip(ring.firsts, ring.lasts, strict=True):
        active = first + np.flatnonzero(is_active[first : last + 1])
        if len(active) and active[-1] - active[0] >= 3:
            is_kept[first : active[0]] = is_kept[active[-1] + 1 : last + 1] = False
    counts = np.add.reduceat(is_kept[: ring.idle], ring.firsts, dtype=np.intp)
    return replace(
        ring,
        means=ring.means[is_kept],
        scales=ring.scales[is_kept],
        counts=counts,
        lengths=ring.lengths * counts / ring.counts,
    )
