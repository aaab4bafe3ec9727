"""Bins of time that curves share, for the estimates that need them as a table."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._typing import Floats, Ints
from .blocks import Block


@dataclass(frozen=True)
class TimeBins:
    """Cells that tile the observed times."""

    times: Floats  # (cell,)
    edges: Floats  # (cell + 1,)

    @classmethod
    def grouping(cls, times: Floats, n_cells: int) -> TimeBins:
        """Share distinct times evenly among at most so many cells."""
        n_cells = min(n_cells, len(times))
        return cls.starting_at(times, np.arange(n_cells) * len(times) // n_cells)

    @classmethod
    def starting_at(cls, times: Floats, firsts: Ints) -> TimeBins:
        """Begin a cell at each of some places among distinct times."""
        first = np.append(firsts, len(times))
        inner = (times[first[1:-1] - 1] + times[first[1:-1]]) / 2
        centres = np.add.reduceat(times, first[:-1]) / np.diff(first)
        return cls(centres, np.concatenate([times[:1], inner, times[-1:]]))

    @classmethod
    def of(cls, block: Block) -> TimeBins:
        """Use the curves' own times if they mostly share them."""
        times = block.observed_times
        longest = int(block.sum_by_curve(block.observed.astype(float)).max())
        return cls.grouping(times, len(times) if len(times) <= 2 * longest else longest)

    def cells(self, times: Floats) -> Ints:
        """Return the cell of each time; the end cells take what lies outside."""
        return np.searchsorted(self.edges[1:-1], times)

    def nearest(self, block: Block) -> Ints:
        """Return the observed point nearest to each (curve, cell), or -1 if none."""
        times = block.grid.times
        cells = self.cells(times)
        distance = np.abs(times - self.times[cells])
        reach = np.diff(self.edges).max()
        points = np.flatnonzero(
            block.observed & (distance <= reach)[block.slot_of_point]
        )
        slots = block.slot_of_point[points]
        target = block.curve_of_point[points] * len(self.times) + cells[slots]
        if (target[1:] == target[:-1]).any():
            order = np.lexsort((distance[slots].round(12), target))
            nearest = order[np.diff(target[order], prepend=-1) > 0]
            points, target = points[nearest], target[nearest]
        source = np.full((block.n_curves, len(self.times)), -1)
        source.flat[target] = points
        return source

    def sample(self, block: Block, values: Floats) -> Floats:
        """Tabulate each cell's nearest value, or NaN: (curve, channel, cell)."""
        source = self.nearest(block)
        return np.where(source[..., None] >= 0, values[source], np.nan).mT

    def interpolate(self, block: Block, values: Floats) -> Floats:
        """Tabulate values (point, channel) as (curve, channel, cell), with no gap."""
        if block.shared and np.array_equal(block.grid.times, self.times):
            return self.bridge(values.reshape(block.n_curves, len(self.times), -1).mT)
        times = block.point_times
        return np.array(
            [
                [self._through(times[first:stop], row) for row in values[first:stop].T]
                for first, stop in pairwise(block.starts)
            ]
        )

    def bridge(self, table: Floats) -> Floats:
        """Fill the gaps along the last axis, which is that of the cells."""
        is_seen = ~np.isnan(table)
        cells = np.arange(len(self.times))
        if is_seen.all():
            return table.copy()
        before = np.maximum.accumulate(np.where(is_seen, cells, -1), axis=-1)
        after = np.where(is_seen, cells, len(cells))[..., ::-1]
        after = np.minimum.accumulate(after, axis=-1)[..., ::-1]
        # Past its ends a row holds its value, and an empty one is 0.
        before = np.where(before < 0, after, before).clip(max=cells[-1])
        after = np.where(after > cells[-1], before, after)
        low, high = (np.take_along_axis(table, end, -1) for end in (before, after))
        span = self.times[after] - self.times[before]
        share = (self.times - self.times[before]) / np.where(span > 0, span, np.inf)
        return np.nan_to_num(low + share * (high - low))

    def _through(self, times: Floats, values: Floats) -> Floats:
        seen = ~np.isnan(values)
        if not seen.any():
            return np.zeros(len(self.times))
        return np.interp(self.times, times[seen], values[seen])
