"""The counts of all training curves, as they are or as another grid would show them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block, spread_over
from ..runtime import parallel_map
from .counting import count
from .filters import ShapeFilters
from .table import Table, batches

_FINEST, _COARSEST = 0.6, 1.4  # steps of the other grids, in cells
_MOST_ZONES = 8
_N_SAMPLED = 64  # curves that set the thresholds


@dataclass(frozen=True)
class ThresholdCounts:
    """Curves are the last axis."""

    counts: Floats  # (filter, threshold, zone, curve)
    exposures: Floats  # (channel, zone, curve): the number of counted cells
    bridged: Floats  # (curve,): the share of them that are interpolated

    @classmethod
    def of(
        cls,
        block: Block,
        times: Floats,
        filters: ShapeFilters,
        zones: Ints,
        regrid: bool,
    ) -> ThresholdCounts:
        parts = batches(block, len(times))
        starts = np.cumsum([0, *(part.n_curves for part in parts)])
        shape = len(zones) - 1, block.n_curves
        result = cls(
            np.empty((*filters.thresholds.shape, *shape), np.float32),
            np.empty((block.n_channels, *shape)),
            np.empty(block.n_curves),
        )

        def fill(index: int) -> None:
            rows = np.arange(starts[index], starts[index + 1])
            table = Table.of(parts[index], times)
            if regrid:
                table = _there_and_back(table, rows)
            result.counts[..., rows[0] : rows[-1] + 1] = count(filters, table, zones)
            result.exposures[..., rows] = table.exposures(zones)
            result.bridged[rows] = table.bridged

        parallel_map(fill, range(len(parts)))
        return result


def plan_counts(
    block: Block, times: Floats, most_filters: int
) -> tuple[ShapeFilters, Ints]:
    """Choose filters, and the first cell of each zone, then the number of cells."""
    sample = Table.of(spread_over(block, _N_SAMPLED), times)
    coverage = sample.counted.any(axis=0)
    length = float(np.median(coverage.sum(axis=0)))
    varies = np.fmax.reduce(block.values) > np.fmin.reduce(block.values)
    channels = np.flatnonzero(varies | (not varies.any()))
    filters = ShapeFilters.choose(sample, channels, length, most_filters)
    return filters, _zones(coverage.sum(axis=1))


def _zones(coverage: Ints) -> Ints:
    """Cut the cells into a power of two of zones, which hold as many points each."""
    n_zones = min(_MOST_ZONES, 2 ** int(np.log2(len(coverage))))
    steps = np.arange(n_zones + 1)
    so_far = np.r_[0, np.cumsum(coverage)] * n_zones
    edges = np.searchsorted(so_far, steps * coverage.sum())
    spare = np.maximum.accumulate(edges - steps).clip(0, len(coverage) - n_zones)
    return np.r_[(spare + steps)[:-1], len(coverage)]


def _there_and_back(table: Table, numbers: Ints) -> Table:
    """Interpolate each curve on another grid, and then on the cells again."""
    cells, values = np.arange(table.values.shape[1]), np.empty(table.values.shape)
    steps = _FINEST + (_COARSEST - _FINEST) * (numbers * 2**0.5 % 1)
    for curve, (step, phase) in enumerate(
        zip(steps, numbers * 3**0.5 % 1, strict=True)
    ):
        grid = np.arange(phase * min(step, 1), len(cells), step)
        for channel, readings in enumerate(table.values[..., curve]):
            moved = np.interp(grid, cells, readings)
            values[channel, :, curve] = np.interp(cells, grid, moved)
    return replace(table, values=values)
