"""Curves on the scaled axes where all computing is done."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TypeAlias, TypeVar

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..runtime import parallel_map
from .curves import (
    VALUES_PER_PIECE,
    ChunkedCurves,
    Curves,
    GridCurves,
    Piece,
    RaggedCurves,
    map_all,
    part_of,
    points_of,
)
from .scaling import Scaling

Result = TypeVar("Result")

# Maps scaled times to regressors, (function, time). Hashable and picklable.
Design: TypeAlias = Callable[[Floats], Floats]

# Scaled values are clipped here, so that squares and their sums stay finite.
_FAR = 1e100


@dataclass(frozen=True)
class TimeGrid:
    """Scaled times, which remember the designs evaluated on them."""

    times: Floats
    _designs: dict[Design, Floats] = field(default_factory=dict, repr=False)

    def evaluate(self, design: Design) -> Floats:
        if design not in self._designs:
            self._designs[design] = np.array(design(self.times), float, order="C")
        return self._designs[design]


@dataclass(frozen=True)
class Block:
    """Scaled curves, end to end, in the layout that kernels read.

    On a shared grid every curve runs over all of `grid`. Otherwise `grid` holds
    the time of every point, and each curve runs over its own stretch of it.
    """

    grid: TimeGrid
    values: Floats  # (point, channel)
    starts: Ints  # (curve + 1,)
    shared: bool
    given_weights: Floats | None = None  # (curve,); None if all are 1
    phase_starts: Floats | None = None  # (curve, regime); NaN if unknown
    is_running: bool = False  # whether the cycles go on, whatever a model expects
    covariates: Floats | None = None  # (curve, covariate): what was known beforehand

    @classmethod
    def of(cls, piece: Piece, scaling: Scaling, grid: TimeGrid | None = None) -> Block:
        """Scale a piece, reusing the grid of its siblings if given."""
        piece = piece.load()
        values = np.subtract(piece.values, scaling.value_origin, order="C", dtype=float)
        with np.errstate(over="ignore"):
            values /= scaling.value_scale
        values = np.clip(values, -_FAR, _FAR, out=values)
        grid = grid or TimeGrid(scaling.times(piece.times))
        if isinstance(piece, RaggedCurves):
            return cls(
                grid, values, np.array(piece.starts, np.intp), False, piece.weights
            )
        starts = np.arange(piece.n_curves + 1) * len(piece.times)
        return cls(
            grid, values.reshape(-1, piece.n_channels), starts, True, piece.weights
        )

    @classmethod
    def join(cls, blocks: list[Block]) -> Block:
        """Put blocks of one input end to end."""
        grid, shared = blocks[0].grid, blocks[0].shared
        if not shared:
            grid = TimeGrid(np.concatenate([block.grid.times for block in blocks]))
        lengths = np.concatenate([[0], *(np.diff(block.starts) for block in blocks)])
        values = np.concatenate([block.values for block in blocks])
        weights = np.concatenate([block.weights for block in blocks])
        given = [b.phase_starts for b in blocks if b.phase_starts is not None]
        phase_starts = np.concatenate(given) if len(given) == len(blocks) else None
        starts = lengths.cumsum()
        is_running = blocks[0].is_running
        return cls(grid, values, starts, shared, weights, phase_starts, is_running)

    @property
    def n_curves(self) -> int:
        return len(self.starts) - 1

    @property
    def n_channels(self) -> int:
        return self.values.shape[1]

    @cached_property
    def weights(self) -> Floats:
        """How many curves each stands for."""
        given = self.given_weights
        return np.ones(self.n_curves) if given is None else np.array(given, float)

    @cached_property
    def observed(self) -> Bools:
        """Whether any channel was observed, for each point."""
        return np.logical_not(np.isnan(self.values).all(axis=1))

    @property
    def is_full(self) -> bool:
        """Whether every curve was observed in full, at the same times."""
        return self.shared and not np.isnan(self.values).any()

    @cached_property
    def channel_counts(self) -> Floats:
        """The number of observed values of each channel, by their curves' weights."""
        seen = ~np.isnan(self.values)
        if self.given_weights is None:
            return seen.sum(axis=0, dtype=float)
        return self.weights[self.curve_of_point] @ seen

    @cached_property
    def curve_of_point(self) -> Ints:
        return np.repeat(np.arange(self.n_curves), np.diff(self.starts))

    @cached_property
    def slot_of_point(self) -> Ints:
        """The place of each point in `grid`."""
        slots = np.arange(len(self.grid.times))
        return np.tile(slots, self.n_curves) if self.shared else slots

    @property
    def point_times(self) -> Floats:
        """The time of each point."""
        return self.grid.times[self.slot_of_point]

    @cached_property
    def observed_times(self) -> Floats:
        """The distinct times at which anything was observed."""
        return np.unique(self.grid.times[self.sum_by_time(self.observed) > 0])

    @cached_property
    def windows(self) -> Floats:
        """The first and the last observed time, (curve, 2)."""
        seen = np.flatnonzero(self.observed)
        edges = np.searchsorted(seen, self.starts)
        points = seen[np.column_stack([edges[:-1], edges[1:] - 1])]
        return self.grid.times[self.slot_of_point[points]]

    def take(self, rows: Ints) -> Block:
        points, starts = points_of(self.starts, rows)
        grid = self.grid if self.shared else TimeGrid(self.grid.times[points])
        per_curve = part_of(self.given_weights, rows), part_of(self.phase_starts, rows)
        values = self.values[points]
        rest = self.is_running, part_of(self.covariates, rows)
        return Block(grid, values, starts, self.shared, *per_curve, *rest)

    def split(self, n_points: int) -> list[Block]:
        """Cut into consecutive blocks of about so many points."""
        cuts = np.flatnonzero(np.diff(self.starts[:-1] // max(n_points, 1))) + 1
        if len(cuts) == 0:
            return [self]
        return [self.take(rows) for rows in np.split(np.arange(self.n_curves), cuts)]

    def sum_by_time(self, per_point: Floats | Bools) -> Floats:
        """Sum the last axis, of points, over the curves that share each time."""
        shape = (*per_point.shape[:-1], -1, len(self.grid.times))
        return per_point.reshape(shape).sum(axis=-2, dtype=float)

    def sum_by_curve(self, per_point: Floats) -> Floats:
        """Sum the last axis, of points, within each curve."""
        return np.add.reduceat(per_point, self.starts[:-1], axis=-1)

    def pad(self, per_point: Floats, width: int) -> Floats:
        """Turn (..., point) into (curve, ..., width), with NaN after each curve."""
        padded = np.full((self.n_curves, width, *per_point.shape[:-1]), np.nan)
        present = np.arange(width) < np.diff(self.starts)[:, None]
        padded[present] = np.moveaxis(per_point, -1, 0)
        return np.moveaxis(padded, 1, -1)


class BlockSource:
    """Curves that EM visits again and again; scaled once if they are few."""

    def __init__(self, curves: Curves, scaling: Scaling) -> None:
        self._curves = curves
        self._scaling = scaling
        self._block = None
        if isinstance(curves, RaggedCurves) or (
            isinstance(curves, GridCurves) and curves.n_values <= VALUES_PER_PIECE
        ):
            self._block = Block.of(curves, scaling)
            self.grid = self._block.grid
        else:
            self.grid = TimeGrid(scaling.times(curves.times))

    def map(self, function: Callable[[Block], Result]) -> list[Result]:
        """Apply a function to consecutive blocks."""
        if self._block is not None:
            return [function(self._block)]
        return self._curves.map(self._on_pieces(function))

    @staticmethod
    def map_all(
        visits: Sequence[tuple[BlockSource, Callable[[Block], Result]]],
    ) -> list[list[Result]]:
        """Map a function over each of some parts of one input."""
        if visits and isinstance(visits[0][0]._curves, ChunkedCurves):
            return map_all([(s._curves, s._on_pieces(f)) for s, f in visits])
        return parallel_map(lambda visit: visit[0].map(visit[1]), visits)

    def _on_pieces(
        self, function: Callable[[Block], Result]
    ) -> Callable[[Piece], Result]:
        return partial(_visit, function, self._scaling, self.grid)


def _visit(
    function: Callable[[Block], Result], scaling: Scaling, grid: TimeGrid, piece: Piece
) -> Result:
    return function(Block.of(piece, scaling, grid))
