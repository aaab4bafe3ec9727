"""Optimal piecewise polynomial segmentation, by dynamic programming."""

import math
from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import kernel

_INFEASIBLE_COST = 1e30  # finite, so that an impossible size still gets some cuts


@dataclass(frozen=True)
class Segmentations:
    """The best cuts for each degree and each number of regimes."""

    costs: Floats  # (degree, regimes - 1): minus the log-likelihood
    _last_cut: Ints  # (degree, regimes - 1, end)

    def edges(self, degree: int, n_regimes: int) -> Ints:
        """Return the first bin of each regime, then the number of bins."""
        edges = [self._last_cut.shape[2] - 1]
        for regime in reversed(range(n_regimes)):
            edges.append(self._last_cut[degree, regime, edges[-1]])
        return np.array(edges[::-1])


def segment(
    times: Floats,
    moments: Floats,
    degrees: range,
    max_regimes: int,
    floor: float | None,
) -> Segmentations:
    """Cut binned curves into polynomial pieces, each with its own variance.

    `moments` holds the count, sum and sum of squares: (3, channel, bin). With no
    `floor` of the variances, the pieces share one, and cost their squared errors.
    """
    n_bins = len(times)
    pieces = np.zeros((degrees.stop, n_bins + 1, n_bins + 1))
    triangle = np.empty((degrees.stop + 1, degrees.stop + 1))
    for channel in np.moveaxis(moments, 1, 0):
        least = -1.0 if floor is None else floor
        _add_costs(times, channel.copy(), degrees.start, least, triangle, pieces)
    costs = np.full((degrees.stop, max_regimes, n_bins + 1), np.inf)
    last_cut = np.zeros(costs.shape, np.intp)
    for degree in degrees:
        optimal_cuts(pieces[degree], costs[degree], last_cut[degree])
    return Segmentations(costs[..., -1], last_cut)


@kernel
def _add_costs(
    times: Floats,
    moments: Floats,
    min_degree: int,
    floor: float,
    triangle: Floats,
    pieces: Floats,
) -> None:
    """Add one channel's cost of every piece to `pieces` (degree, end, start).

    `moments` is (3, bin), `triangle` is work space, and a negative `floor` is none.
    Each piece extends the last by one bin, through Givens rotations without
    square roots; the lower degrees' residuals come on the way.
    """
    n_terms, n_bins = len(pieces), len(times)
    row = np.empty(n_terms + 1)
    squared_errors = np.empty(n_terms)
    for start in range(n_bins):
        for a in range(n_terms):
            squared_errors[a] = 0.0
            for b in range(n_terms + 1):
                triangle[a, b] = 0.0
        n_points = 0.0
        for end in range(start, n_bins):
            weight = moments[0, end]
            n_points += weight
            mean = moments[1, end] / weight if weight > 0 else 0.0
            within = moments[2, end] - weight * mean * mean
            row[0] = 1.0
            row[n_terms] = mean
            for a in range(1, n_terms):
                row[a] = row[a - 1] * (times[end] - times[start])
            for a in range(n_terms):
                pivot = triangle[a, a] + weight * row[a] * row[a]
                if pivot > 0:
                    inverse = 1.0 / pivot
                    gain = weight * row[a] * inverse
                    weight *= triangle[a, a] * inverse
                    triangle[a, a] = pivot
                    for b in range(a + 1, n_terms + 1):
                        row[b] -= row[a] * triangle[a, b]
                        triangle[a, b] += gain * row[b]
                squared_errors[a] += within + weight * row[n_terms] * row[n_terms]
                if a < min_degree:
                    continue
                # A piece needs bins for its polynomial, and points for its variance.
                if end - start < a or n_points < a + 4:
                    pieces[a, end + 1, start] += _INFEASIBLE_COST
                elif floor < 0:
                    pieces[a, end + 1, start] += squared_errors[a]
                else:
                    variance = squared_errors[a] / (n_points - a - 1)
                    variance = variance if variance > floor else floor
                    pieces[a, end + 1, start] += 0.5 * n_points * math.log(variance)


@kernel
def optimal_cuts(pieces: Floats, costs: Floats, last_cut: Ints) -> None:
    """Run Bellman's recursion on the costs of `pieces`, (end, start).

    It fills in the least `costs` and their `last_cut`, both (pieces - 1, end).
    """
    n_regimes, n_ends = costs.shape
    for end in range(1, n_ends):
        costs[0, end] = pieces[end, 0]
    for regime in range(1, n_regimes):
        for end in range(regime + 1, n_ends):
            best, cut = np.inf, 0
            for start in range(regime, end):
                cost = costs[regime - 1, start] + pieces[end, start]
                # Rounding must not pick among equally good cuts.
                if cost < best - 1e-7:
                    best, cut = cost, start
            costs[regime, end], last_cut[regime, end] = best, cut
