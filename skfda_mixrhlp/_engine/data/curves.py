"""Checked curves in the user's units, and how to visit them piece by piece.

Times are floats in ascending order, repeats allowed. Values have a last axis of
channels, and NaN where nothing was observed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from operator import attrgetter
from typing import Any, Self, TypeAlias, TypeVar, cast

import numpy as np

from ..._typing import Floats, Ints
from ..runtime import parallel_map

Result = TypeVar("Result")

# Small enough to stay in cache and to answer Ctrl-C, large enough to hide Python.
VALUES_PER_PIECE = 2**18


@dataclass(frozen=True)
class _OnOneGrid:
    times: Floats  # (time,)
    values: Any  # (curve, time, channel)
    rows: Ints | None = None  # the curves that count, ascending; None for all
    weights: Floats | None = None  # of those curves; None if all are 1

    @property
    def n_curves(self) -> int:
        return len(self.values if self.rows is None else self.rows)

    @property
    def n_channels(self) -> int:
        return self.values.shape[2]

    @property
    def n_values(self) -> int:
        return self.n_curves * len(self.times) * self.n_channels

    def take(self, rows: Ints) -> Self:
        chosen = rows if self.rows is None else self.rows[rows]
        return replace(self, rows=chosen, weights=part_of(self.weights, rows))


@dataclass(frozen=True)
class GridCurves(_OnOneGrid):
    """Curves on one grid: a view of the user's array, of any real dtype."""

    def load(self) -> GridCurves:
        """Return the same curves with `rows` applied."""
        if self.rows is None:
            return self
        return GridCurves(self.times, self.values[self.rows], None, self.weights)

    def map(self, function: Callable[[Piece], Result]) -> list[Result]:
        """Apply a function to consecutive pieces, whatever the number of threads."""
        size = max(64, VALUES_PER_PIECE // (len(self.times) * self.n_channels))

        def visit(first: int) -> Result:
            span = slice(first, first + size)
            rows = span if self.rows is None else self.rows[span]
            weights = part_of(self.weights, span)
            return function(GridCurves(self.times, self.values[rows], None, weights))

        return parallel_map(visit, range(0, self.n_curves, size))


@dataclass(frozen=True)
class RaggedCurves:
    """Curves with their own times, stored end to end."""

    times: Floats  # (point,), ascending within each curve
    values: Floats  # (point, channel)
    starts: Ints  # (curve + 1,)
    weights: Floats | None = None  # (curve,); None if all are 1

    @property
    def n_curves(self) -> int:
        return len(self.starts) - 1

    @property
    def n_channels(self) -> int:
        return self.values.shape[1]

    @property
    def n_values(self) -> int:
        return self.values.size

    def take(self, rows: Ints) -> RaggedCurves:
        points, starts = points_of(self.starts, rows)
        weights = part_of(self.weights, rows)
        return RaggedCurves(self.times[points], self.values[points], starts, weights)

    def load(self) -> RaggedCurves:
        return self

    def map(self, function: Callable[[Piece], Result]) -> list[Result]:
        """Apply a function to consecutive pieces, whatever the number of threads."""
        piece = self.starts[:-1] * self.n_channels // VALUES_PER_PIECE
        pieces = np.split(np.arange(self.n_curves), np.flatnonzero(np.diff(piece)) + 1)
        return parallel_map(lambda rows: function(self.take(rows)), pieces)


@dataclass(frozen=True)
class ChunkedCurves(_OnOneGrid):
    """Curves on one grid in a Dask array that is chunked along curves only."""

    def load(self) -> GridCurves:
        """Gather the curves; only for a bounded sample."""
        return cast(GridCurves, load_all([self])[0])

    def map(self, function: Callable[[Piece], Result]) -> list[Result]:
        """Apply a function to consecutive pieces, on the active scheduler."""
        return map_all([(self, function)])[0]

    def tasks(self, function: Callable[[Piece], Result]) -> list[Any]:
        """Return a delayed list of results for each chunk that has any curve."""
        import dask

        edges = np.cumsum([0, *self.values.chunks[0]])
        chunks = self.values.to_delayed().ravel()
        visit = dask.delayed(_map_chunk)
        tasks = []
        for chunk, first, stop in zip(chunks, edges[:-1], edges[1:], strict=True):
            rows = self.rows
            span = slice(first, stop)
            if rows is not None:
                span = slice(*np.searchsorted(rows, [first, stop]))
                # They travel in the graph, which Dask wants small.
                rows = (rows[span] - first).astype(np.min_scalar_type(stop - first))
            if rows is None or len(rows):
                weights = part_of(self.weights, span)
                tasks.append(visit(function, self.times, chunk, rows, weights))
        return tasks


Piece: TypeAlias = GridCurves | RaggedCurves
Curves: TypeAlias = GridCurves | RaggedCurves | ChunkedCurves


def map_all(
    visits: Sequence[tuple[Curves, Callable[[Piece], Result]]],
) -> list[list[Result]]:
    """Map a function over each of some parts of one input, reading a chunk once."""
    tasks = [
        c.tasks(function) for c, function in visits if isinstance(c, ChunkedCurves)
    ]
    if not tasks:
        return parallel_map(lambda visit: visit[0].map(visit[1]), visits)
    import dask

    return [list(chain.from_iterable(chunks)) for chunks in dask.compute(*tasks)]


def load_all(parts: Sequence[Curves]) -> list[Piece]:
    """Bring bounded parts of one input into memory, reading a chunk once."""
    if not isinstance(parts[0], ChunkedCurves):
        return [part.load() for part in parts]
    chunks = map_all([(part, attrgetter("values")) for part in parts])
    return [
        GridCurves(part.times, np.concatenate(values), None, part.weights)
        for part, values in zip(parts, chunks, strict=True)
    ]


def part_of(weights: Floats | None, rows: Ints | slice) -> Floats | None:
    """Return the weights of some curves."""
    return None if weights is None else weights[rows]


def points_of(starts: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Return the positions of some curves' points, and those curves' new starts."""
    lengths = np.diff(starts)[rows]
    new_starts = np.concatenate([[0], np.cumsum(lengths)])
    shifts = np.repeat(starts[rows] - new_starts[:-1], lengths)
    return np.arange(new_starts[-1]) + shifts, new_starts


def _map_chunk(
    function: Callable[[Piece], Result],
    times: Floats,
    values: Floats,
    rows: Ints | None,
    weights: Floats | None,
) -> list[Result]:
    rows = None if rows is None else rows.astype(np.intp)
    return GridCurves(times, values, rows, weights).map(function)
