"""Optimal partitioning of a run of cells, by dynamic programming."""

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeGrid
from ...paper import optimal_cuts
from .segment_costs import segment_costs

FORBIDDEN = 1e9  # finite, so that a count that does not fit still gets some cuts
_INITIAL_EDGES = 60  # the search costs their square
_INITIAL_PIECES = 6  # enough to take up a pause or a rush anywhere


class OptimalPartition:
    """The cheapest way into each number of pieces, from their costs (start, end)."""

    def __init__(self, costs: Floats, most: int) -> None:
        totals = np.full((most, len(costs)), np.inf)
        self._last = np.zeros(totals.shape, np.intp)
        optimal_cuts(np.ascontiguousarray(costs.T), totals, self._last)
        self.totals = totals[:, -1]  # (count - 1,)

    def firsts(self, count: int) -> Ints:
        """Return the edge at which each piece begins."""
        edges = [self._last.shape[1] - 1]
        for piece in reversed(range(count)):
            edges.append(self._last[piece, edges[-1]])
        return np.array(edges[:0:-1], np.intp)


def initial_firsts(mean: Floats) -> Ints:
    """Cut one curve (cell, channel) into a few straight pieces."""
    n_cells = len(mean)
    times = np.linspace(-1, 1, n_cells)
    # Edges are dense where the curve moves, so that its jumps are among them.
    moves = np.abs(np.diff(mean, axis=0, prepend=mean[:1])).sum(axis=1)
    cumulative = (moves + moves.mean() + 1e-12).cumsum()
    shares = np.arange(1, _INITIAL_EDGES) / _INITIAL_EDGES
    inner = np.searchsorted(cumulative / cumulative[-1], shares - 1e-9)
    edges = np.unique([0, *inner, n_cells])
    curve = Block(TimeGrid(times), mean, np.array([0, n_cells]), True)
    fits = segment_costs(curve, np.append(times, 2)[edges][None], np.ones(mean.shape))
    costs = np.where(fits.weights[0] < 3, FORBIDDEN, fits.squares[1].sum(axis=0))
    count = int(np.clip(n_cells // 8, 1, _INITIAL_PIECES))
    return edges[OptimalPartition(costs, count).firsts(count)]
