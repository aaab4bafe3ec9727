"""Convolve curves with the filters; count or weigh the responses above thresholds."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..runtime import kernel, subroutine
from .filters import N_TAPS, N_THRESHOLDS, SHAPES, ShapeFilters
from .table import Table

_ROW = 64  # curves that are counted side by side
_LANES = 8  # a loop over a multiple of this does not end in scalar code


def count(filters: ShapeFilters, table: Table, zones: Ints) -> Floats:
    """Return how many cells are above, (filter, threshold, zone, curve)."""
    shape = *filters.thresholds.shape, len(zones) - 1, table.values.shape[2]
    counts = np.empty(shape, np.float32)
    above = np.empty(N_THRESHOLDS * _ROW, np.int32)
    responses = np.zeros(table.counted[0].size + _LANES, np.float32)
    for run, signal in filters.signals(table):
        _count(
            signal.ravel(),
            table.counted[filters.channels[run.start]].ravel(),
            SHAPES[filters.shapes[run]],
            filters.widths[run.start],
            filters.thresholds[run].astype(np.float32),
            zones,
            responses,
            above,
            counts[run],
        )
    return counts


def weigh(filters: ShapeFilters, table: Table, zones: Ints, weights: Floats) -> Floats:
    """Sum the weights of the thresholds that each cell passes: (curve, cell, label)."""
    sums = np.zeros((*table.values.shape[:0:-1], weights.shape[-1]))
    for run, signal in filters.signals(table):
        _weigh(
            signal.ravel(),
            table.counted[filters.channels[run.start]].ravel(),
            SHAPES[filters.shapes[run]],
            filters.widths[run.start],
            filters.thresholds[run].astype(np.float32),
            zones,
            weights[run].cumsum(axis=1, dtype=float),
            sums,
        )
    return sums


@subroutine
def _respond(
    signal: Floats, counted: Bools, taps: Floats, stride: int, responses: Floats
) -> None:
    """Fill in one filter's responses; a cell that is not counted passes nothing."""
    # Unsigned, or the test for negative indices would stop the loop from vectorising.
    step = np.uint64(stride)
    for place in range(len(counted)):
        total = 0.0
        for tap in range(N_TAPS):
            total += taps[tap] * signal[np.uint64(place) + np.uint64(tap) * step]
        responses[place] = total if counted[place] else -np.inf


@kernel
def _count(
    signal: Floats,
    counted: Bools,
    shapes: Floats,
    width: int,
    thresholds: Floats,
    zones: Ints,
    responses: Floats,
    above: Ints,
    counts: Floats,
) -> None:
    """Fill `counts` (filter, threshold, zone, curve) for filters that read one signal.

    The padded `signal` and `counted` are (cell, curve), flattened. `shapes` are
    (filter, tap), with taps `width` cells apart, and `thresholds` (filter, threshold).
    `zones` has their first cells, then the end. `responses` and `above` are scratch.
    """
    n_curves = counts.shape[3]
    for f in range(len(shapes)):
        _respond(signal, counted, shapes[f], width * n_curves, responses)
        for start in range(0, n_curves, _ROW):
            n_used = n_curves - start if n_curves - start < _ROW else _ROW
            # Lanes past the last curve count what follows it, and are not read.
            n_lanes = np.uint64((n_used + _LANES - 1) // _LANES * _LANES)
            for zone in range(len(zones) - 1):
                for place in range(len(above)):
                    above[place] = 0
                for cell in range(zones[zone], zones[zone + 1]):
                    first = np.uint64(cell * n_curves + start)
                    for lane in range(n_lanes):
                        response = responses[first + lane]
                        for level in range(N_THRESHOLDS):
                            is_above = np.int32(response > thresholds[f, level])
                            above[np.uint64(level * _ROW) + lane] += is_above
                for level in range(N_THRESHOLDS):
                    for lane in range(np.uint64(n_used)):
                        total = above[np.uint64(level * _ROW) + lane]
                        counts[f, level, zone, np.uint64(start) + lane] = total


@kernel
def _weigh(
    signal: Floats,
    counted: Bools,
    shapes: Floats,
    width: int,
    thresholds: Floats,
    zones: Ints,
    running_weights: Floats,
    sums: Floats,
) -> None:
    """Add to `sums` (curve, cell, label); the first six arguments are `_count`'s.

    `running_weights` (filter, threshold, zone, label) are summed along the thresholds.
    """
    n_curves = len(sums)
    responses = np.empty(len(counted), np.float32)
    for f in range(len(shapes)):
        _respond(signal, counted, shapes[f], width * n_curves, responses)
        for zone in range(len(zones) - 1):
            for cell in range(zones[zone], zones[zone + 1]):
                for curve in range(n_curves):
                    response = responses[cell * n_curves + curve]
                    last = -1
                    for level in range(thresholds.shape[1]):
                        last += response > thresholds[f, level]
                    if last >= 0:
                        for label in range(sums.shape[2]):
                            weight = running_weights[f, last, zone, label]
                            sums[curve, cell, label] += weight
