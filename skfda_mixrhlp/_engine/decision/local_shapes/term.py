"""The fitted ridge classifier: a weight for each shape feature, zone and label."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block
from ...runtime import parallel_map
from ...shapes import ShapeFilters, SpikeLimits, Table, at_points, batches, count, weigh
from ..member import Variant

OFF_GRID = 0.25  # the share of interpolated cells from which fine detail is blurred


@dataclass(frozen=True)
class LocalShapeScore:
    """A linear score on the share of its time that a curve spends in each shape.

    The first set of weights is for curves on the training times. A second, if there
    is one, is for curves that must be interpolated, and was learnt from such curves.
    """

    times: Floats  # (cell,)
    zones: Ints  # (zone + 1,): the first cell of each, then the number of cells
    spike_limits: SpikeLimits
    filters: ShapeFilters
    weights: Floats  # (set, probe, threshold, zone, label), for a cell that is above
    baselines: Floats  # (set, channel, zone, label), taken off for each counted cell
    full_size: float  # counted cells of all channels, below which evidence is weaker

    @property
    def variants(self) -> list[Variant]:
        n_widths, n_zones = len(np.unique(self.filters.widths)), len(self.zones) - 1
        settings = (
            "share of time in each level, slope, bend and roughness, at "
            f"{n_widths} width{'s' * (n_widths > 1)}, overall and in "
            f"{n_zones} zone{'s' * (n_zones > 1)} of time"
        )
        return [Variant("local shapes", settings)]

    def log_densities(self, block: Block) -> Floats:
        parts = batches(block, len(self.times))
        return np.concatenate(parallel_map(self._scores, parts))[None]

    def evidence(self, block: Block, variant: int) -> Floats:
        return self.channel_evidence(block, None)

    def channel_evidence(self, block: Block, channel: int | None) -> Floats:
        """Return one channel's part of the evidence; None is all channels."""
        parts = batches(block, len(self.times))
        return np.hstack(parallel_map(partial(self._evidence, channel), parts))

    def _scores(self, block: Block) -> Floats:
        table = Table.of(self.spike_limits.clean(block, self.times), self.times)
        counts = count(self.filters, table, self.zones).astype(float)
        exposures = table.exposures(self.zones)
        sets = self._weight_sets(table)
        scores = np.empty((block.n_curves, self.weights.shape[-1]))
        for used in np.unique(sets):
            by_set = np.tensordot(counts, self.weights[used], ([0, 1, 2], [0, 1, 2]))
            by_set -= np.tensordot(exposures, self.baselines[used], ([0, 1], [0, 1]))
            scores[sets == used] = by_set[sets == used]
        return scores / self._sizes(table)[:, None]

    def _evidence(self, channel: int | None, block: Block) -> Floats:
        is_wanted = np.full(block.n_channels, channel is None)
        is_wanted[channel or 0] = True
        rows = np.flatnonzero(is_wanted[self.filters.channels])
        block = self.spike_limits.clean(block, self.times)
        table = Table.of(block, self.times)
        sets = self._weight_sets(table)
        by_cell = np.empty((block.n_curves, len(self.times), self.weights.shape[-1]))
        for used in np.unique(sets):
            baselines = self.baselines[used, is_wanted].repeat(np.diff(self.zones), 1)
            by_set = -np.einsum("ctn,ctl->ntl", table.counted[is_wanted], baselines)
            if len(rows):
                filters = self.filters.take(rows)
                by_set += weigh(filters, table, self.zones, self.weights[used, rows])
            by_cell[sets == used] = by_set[sets == used]
        return at_points(block, self.times, by_cell / self._sizes(table)[:, None, None])

    def _weight_sets(self, table: Table) -> Ints:
        return np.where(table.bridged > OFF_GRID, len(self.weights) - 1, 0)

    def _sizes(self, table: Table) -> Floats:
        return np.maximum(table.counted.sum(axis=(0, 1)), self.full_size)
