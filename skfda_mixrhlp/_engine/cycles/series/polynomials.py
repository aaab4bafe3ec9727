"""Piecewise polynomials on one series, and their BIC."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ...._typing import Bools, Floats
from ...paper import Powers, least_squares

# The first point of each piece, then the number of points.
Edges: TypeAlias = tuple[int, ...]

_LEAST_NOISE = 0.1  # of the usual variance: a run of ties is no regime without noise
_EXACT = 1e-8  # the variance of values without noise
_REST = 4  # points
_CUT_PARAMETERS = 2.0  # what the place of a cut counts for, in the penalty
_BEND_PARAMETERS = 2.5  # and a power above the first, since people see lines


class Piece(NamedTuple):
    """A polynomial in a time that runs from -1 to 1 over its own points."""

    centre: float
    radius: float
    coefficients: Floats  # (channel, power)
    counts: Floats  # (channel,)
    squares: Floats  # (channel,), of the errors

    def at(self, times: Floats) -> Floats:
        """Return (time, channel)."""
        local = (times - self.centre) / self.radius
        return np.polynomial.polynomial.polyval(local, self.coefficients.T).T


@dataclass(frozen=True)
class Series:
    """One series without its spikes. Each point has a value in some channel."""

    times: Floats  # (point,)
    values: Floats  # (point, channel)
    shared_variance: bool
    _pieces: dict[tuple[int, int, int], Piece] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def seen(self) -> Bools:
        return ~np.isnan(self.values)

    @cached_property
    def can_cut(self) -> Bools:
        """Whether a piece can start at each point, or end with the last."""
        return np.diff(self.times, prepend=-np.inf, append=np.inf) > 0

    @cached_property
    def roughness(self) -> Floats:
        """The variance of each channel's white noise, told from its neighbours."""
        variances = np.zeros(self.values.shape[1])
        for c, column in enumerate(self.values.T):
            squares = np.diff(column[self.seen[:, c]], 2) ** 2 / 6
            if len(squares):  # the largest are steps, of which there may be many
                usual, large = np.quantile(squares, [0.75, 0.9])
                variances[c] = squares.clip(max=min(large, 4 * usual or large)).mean()
        return variances

    @cached_property
    def least_variance(self) -> Floats:
        """Each channel's floor, from its roughness and its rounding."""
        floors = _LEAST_NOISE * self.roughness
        for c, column in enumerate(self.values.T):
            moves = np.diff(column[self.seen[:, c]]) ** 2
            # Rounding hides so much, unless the moves are steps with a rest between.
            is_restless = np.diff(np.flatnonzero(moves), prepend=-_REST) < _REST
            if is_restless.any():
                share = min(2 * is_restless.sum() / len(moves), 1 / 8)
                floors[c] = max(floors[c], share * moves[moves > 0].min())
        return np.maximum(floors, _EXACT)

    def piece(self, start: int, stop: int, degree: int) -> Piece:
        if (start, stop, degree) not in self._pieces:
            times, seen = self.times[start:stop], self.seen[start:stop].T
            values = np.where(seen, self.values[start:stop].T, 0)
            centre, radius = (times[0] + times[-1]) / 2, float(np.ptp(times)) / 2 or 1.0
            design = np.ascontiguousarray(Powers(degree)((times - centre) / radius))
            coefficients = least_squares(design, seen * 1.0, values[:, None])[0][:, 0]
            squares = (seen * (values - coefficients @ design) ** 2).sum(axis=1)
            piece = Piece(centre, radius, coefficients, seen.sum(axis=1) * 1.0, squares)
            self._pieces[start, stop, degree] = piece
        return self._pieces[start, stop, degree]

    def errors(self, edges: Edges, degree: int) -> Floats:
        """Return (point, channel)."""
        pairs = pairwise(edges)
        means = [self.piece(a, b, degree).at(self.times[a:b]) for a, b in pairs]
        return self.values - np.concatenate(means)

    def variances(self, edges: Edges, degree: int, shared: bool) -> Floats:
        """Return (piece, channel). A short piece's lean towards the others'."""
        pieces = [self.piece(*pair, degree) for pair in pairwise(edges)]
        squares = np.array([piece.squares for piece in pieces])
        freedom = np.array([piece.counts - degree - 1 for piece in pieces]).clip(0)
        pooled = squares.sum(axis=0) / freedom.sum(axis=0).clip(1)
        pooled = np.maximum(pooled, self.least_variance)
        if shared or self.shared_variance:
            return np.broadcast_to(pooled, squares.shape)
        separate = np.maximum(squares / freedom.clip(1), self.least_variance)
        return separate * (pooled / separate) ** (1 / (freedom + 1))

    def cost(
        self,
        edges: Edges,
        degree: int,
        n_effective: float,
        tolerance: Floats | float = 0.0,
    ) -> tuple[float, Floats]:
        """Return a BIC as of so many points, blind to variances below a tolerance.

        Also returns the variances, which are the pieces' own if that pays.
        """
        counts = np.array([self.piece(a, b, degree).counts for a, b in pairwise(edges)])
        n_pieces, n_channels = counts.shape
        per_piece = min(degree + 1, 2) + _BEND_PARAMETERS * max(degree - 1, 0)
        n_parameters = n_pieces * n_channels * per_piece
        n_parameters += _CUT_PARAMETERS * (n_pieces - 1)
        candidates = []
        for shared in True, False:
            variances = self.variances(edges, degree, shared) + tolerance
            misfit = (counts * np.log(variances)).sum() * n_effective / len(self)
            count = n_parameters + (0 if shared else (n_pieces - 1) * n_channels)
            penalty = count * np.log(max(n_effective, 8))
            candidates.append((float(misfit + penalty) / 2, variances))
        return min(candidates, key=lambda pair: pair[0])
