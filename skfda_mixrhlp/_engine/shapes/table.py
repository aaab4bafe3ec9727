"""Curves interpolated on the training times, and which cells lie near a reading."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block

_MOST_CURVES = 64  # at once: enough for vector instructions, few enough for the cache
_MOST_VALUES = 2**20
_SAME_TIME = 0.01  # of a cell


@dataclass(frozen=True)
class Table:
    """Curves are the last axis, so that kernels treat several in one instruction."""

    values: Floats  # (channel, cell, curve): gaps are bridged, and the ends held
    counted: Bools  # the same shape: false in long gaps and past a curve's ends
    bridged: Floats  # (curve,): the share of counted cells that are interpolated

    @classmethod
    def of(cls, block: Block, times: Floats) -> Table:
        shape = block.n_channels, len(times), block.n_curves
        values, counted = np.zeros(shape), np.zeros(shape, bool)
        if block.shared and np.array_equal(block.grid.times, times):
            values[:] = block.values.reshape(shape[::-1]).T
            counted[:] = ~np.isnan(values).any(axis=1, keepdims=True)
        cells, n_bridged = np.arange(len(times)), np.zeros(block.n_curves)
        places = places_of(block, times)
        for curve in np.flatnonzero(~counted[:, 0].all(axis=0)):
            points = slice(*block.starts[curve : curve + 2])
            is_seen, before = ~np.isnan(block.values[points].T), None
            for channel in np.flatnonzero(~counted[:, 0, curve]):
                seen = is_seen[channel]
                if not seen.any():
                    values[channel, :, curve] = 0
                    continue
                if seen.tobytes() != before:  # channels mostly share their times
                    read_at = places[points][seen]
                    before = seen.tobytes()
                    covered, n_between = _covered(read_at, cells)
                readings = block.values[points, channel][seen]
                values[channel, :, curve] = np.interp(cells, read_at, readings)
                counted[channel, :, curve] = covered
                n_bridged[curve] += n_between
        return cls(values, counted, n_bridged / np.maximum(counted.sum((0, 1)), 1))

    def exposures(self, zones: Ints) -> Floats:
        """Return the number of counted cells, (channel, zone, curve)."""
        parts = (self.counted[:, first:stop] for first, stop in pairwise(zones))
        return np.stack([zone.sum(axis=1, dtype=float) for zone in parts], axis=1)


def batches(block: Block, n_cells: int) -> list[Block]:
    """Cut a block into parts whose tables are small."""
    size = min(_MOST_CURVES, max(1, _MOST_VALUES // (n_cells * block.n_channels)))
    rows = np.arange(block.n_curves)
    return [block.take(rows[first:][:size]) for first in rows[::size]]


def at_points(block: Block, times: Floats, by_cell: Floats) -> Floats:
    """Give (curve, cell, label) to the nearest observed points: (label, point)."""
    by_point = np.zeros((len(block.values), by_cell.shape[2]))
    cells, places = np.arange(len(times)), places_of(block, times)
    for of_curve, (first, stop) in zip(by_cell, pairwise(block.starts), strict=True):
        points = first + np.flatnonzero(block.observed[first:stop])
        if len(points):
            np.add.at(by_point, points[_nearest(places[points], cells)], of_curve)
    return by_point.T


def places_of(block: Block, times: Floats) -> Floats:
    """Return the time of each point in cells, rounded so that units do not matter."""
    steps = np.diff(times) if len(times) > 1 else np.ones(1)
    given = block.grid.times
    before, after = np.minimum(given - times[0], 0), np.maximum(given - times[-1], 0)
    places = np.interp(given, times, np.arange(len(times)))
    places += before / steps[0] + after / steps[-1]
    return (np.rint(places * 2**16) / 2**16)[block.slot_of_point]


def _covered(places: Floats, cells: Ints) -> tuple[Bools, int]:
    """Return the cells that lie near a reading, and how many lie between them."""
    distances = np.abs(places[_nearest(places, cells)] - cells)
    # A curve that is sparse throughout still covers all of its span.
    reach = max(float(np.median(np.diff(places))), 1.0) if len(places) > 1 else 1.0
    inside = (cells >= places[0] - 0.5) & (cells <= places[-1] + 0.5)
    covered = inside & (distances <= reach + _SAME_TIME)
    return covered, int((distances[covered] > _SAME_TIME).sum())


def _nearest(places: Floats, cells: Ints) -> Ints:
    return np.searchsorted((places[1:] + places[:-1]) / 2, cells)
