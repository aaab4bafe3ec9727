"""A test for a gap in density, by the spacings along projections of a table's rows."""

from functools import lru_cache
from math import log
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import ward

from ...._typing import Floats, Ints
from ...paper import principal_axes
from ...runtime import kernel, subroutine

# Nats of evidence that a valley is far less dense than both its sides.
CLEAR_GAP = 4.6
FEWEST = 4  # curves on each side
_LEAST_SHARE = 0.02  # of all curves, on each side
_MOST_AXES = 8  # each further one may show a false gap
_CURVES_PER_AXIS = 6  # with fewer, some direction parts any curves
_N_FLANKS = 7  # widths that are tried
_BRANCHES = 8  # of Ward's tree, that are tried


class Gap(NamedTuple):
    """The evidence for a gap, and each curve's side: 0, 1, or 2 for neither."""

    evidence: float
    sides: Ints


def widest_gap(table: Floats, resolution: float, is_lattice: bool = False) -> Gap:
    """Search the rows' principal axes, and the lines between their clusters.

    Rows that are closer than `resolution` cannot be told apart. If the table
    `is_lattice`, they fall on multiples of that, and so wide a gap means nothing.
    """
    n_rows = len(table)
    best = Gap(0.0, np.zeros(n_rows, np.intp))
    centred = table - table.mean(axis=0)
    if n_rows < 2 * FEWEST or not centred.any():
        return best
    rank = int(np.clip(n_rows // _CURVES_PER_AXIS, 2, _MOST_AXES))
    scores = centred @ principal_axes(_winsorised(centred), rank)[1]
    fewest = max(FEWEST, int(_LEAST_SHARE * n_rows))
    all_rows = np.arange(n_rows)
    lines = [(all_rows, axis) for axis in np.eye(scores.shape[1])[:4]]
    if scores.shape[1] > 1:
        lines += _lines_between_branches(scores, fewest)
    for rows, direction in lines:
        projections = scores[rows] @ direction / (np.linalg.norm(direction) + 1e-300)
        evidence, cut = valley(np.sort(projections), resolution, is_lattice, fewest)
        if evidence > best.evidence + 1e-6:
            sides = np.full(n_rows, 2)
            sides[rows] = projections > cut
            best = Gap(evidence, sides)
    return best


def _winsorised(centred: Floats) -> Floats:
    """Draw in the rows that lie far out, lest each claim an axis of its own."""
    norms = np.linalg.norm(centred, axis=1, keepdims=True) + 1e-300
    factors = np.quantile(norms, 0.75) / norms + (not np.median(norms) > 1e-9)
    return centred * np.minimum(1, factors)


def valley(
    positions: Floats, resolution: float, is_lattice: bool, fewest: int
) -> tuple[float, float]:
    """Return the evidence for the clearest valley among sorted numbers, and its place.

    Where the density is even, spacings are exponential. So a stretch is compared with
    a flank on each side by their likelihood ratio, and the weaker side counts.
    """
    n = len(positions)
    if n < 2 * fewest:
        return 0.0, 0.0
    # Many curves prove the slightest dip, so of them a deeper valley is asked.
    depth = min(max(3.5 / n**0.5, 0.3), 0.8)
    evidence, first, last = _deepest_valley(
        positions,
        _flanks(n, fewest),
        fewest,
        depth,
        resolution + 1e-12,
        resolution * is_lattice,
    )
    widest = first + np.diff(positions[first : last + 1]).argmax()
    return evidence, float(positions[widest : widest + 2].mean())


@lru_cache(256)
def _flanks(n: int, fewest: int) -> Ints:
    ratio = ((n - fewest - 1) / (fewest - 1)) ** (1 / (_N_FLANKS - 1))
    counts = np.rint((fewest - 1) * ratio ** np.arange(_N_FLANKS))
    return np.unique(counts).astype(np.intp)


@kernel
def _deepest_valley(
    positions: Floats,
    flanks: Ints,
    fewest: int,
    depth: float,
    resolution: float,
    lattice: float,
) -> tuple[float, int, int]:
    """Return the evidence for the emptiest stretch, and its first and last index.

    `positions` are sorted, and `flanks` are the numbers of spacings to try on each
    side, where `fewest` positions must remain. A stretch must be under `depth` times as
    dense as both its flanks, which are at least `resolution` wide. Its first
    `lattice` is no gap.
    """
    n = len(positions)
    inner = 1
    best = 0.0, fewest - 1, fewest
    while inner == 1 or 8 * inner <= n:
        for first in range(fewest - 1, n - fewest - inner + 1):
            last = first + inner
            spacing = depth * (positions[last] - positions[first] - lattice) / inner
            before, after = 0.0, 0.0
            for flank in flanks:
                count = min(flank, first)
                width = max(positions[first] - positions[first - count], resolution)
                before = max(before, _log_ratio(spacing * count / width, inner, count))
                count = min(flank, n - 1 - last)
                width = max(positions[last + count] - positions[last], resolution)
                after = max(after, _log_ratio(spacing * count / width, inner, count))
            if min(before, after) > best[0] + 1e-6:
                best = min(before, after), first, last
        inner *= 2
    return best


@subroutine
def _log_ratio(ratio: float, inner: int, outer: int) -> float:
    """Return the log likelihood ratio, if inner spacings are so many times wider."""
    if ratio <= 1:
        return 0.0
    total = inner + outer
    return total * log((outer + inner * ratio) / total) - inner * log(ratio)


def _lines_between_branches(scores: Floats, fewest: int) -> list[tuple[Ints, Floats]]:
    """Return the rows at the last forks of Ward's tree, and directions to part them."""
    members = [[row] for row in range(len(scores))]
    forks = []
    for one, other in ward(scores)[:, :2].astype(int).tolist():
        members.append(members[one] + members[other])
        if min(len(members[one]), len(members[other])) >= fewest:
            forks.append((members[one], members[other]))
    lines = []
    for one, other in forks[-_BRANCHES:]:
        rows = np.array(one + other)
        difference = scores[one].mean(0) - scores[other].mean(0)
        lines.append((rows, difference))
        if len(rows) >= _CURVES_PER_AXIS * scores.shape[1]:
            # Fisher's direction sees past a wide spread within the branches.
            within = np.vstack([scores[s] - scores[s].mean(0) for s in (one, other)])
            scatter = within.T @ within
            ridge = 0.02 * np.trace(scatter) / len(scatter) + 1e-12
            scatter += ridge * np.eye(len(scatter))
            lines.append((rows, np.linalg.solve(scatter, difference)))
    return lines
