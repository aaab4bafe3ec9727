"""Slide the probes along curves, and count or weigh the cells above each threshold."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..runtime import kernel, subroutine
from .filters import N_TAPS, N_THRESHOLDS, SHAPES, ShapeFilters
from .table import Table

_ROW = 64  # curves that are counted side by side
_LANES = 8  # a loop over a multiple of this does not end in scalar code


def count(probes: ShapeFilters, table: Table, zones: Ints) -> Floats:
    """Return how many cells are above, (probe, threshold, zone, curve)."""
    shape = *probes.thresholds.shape, len(zones) - 1, table.values.shape[2]
    counts, above = np.empty(shape, np.float32), np.empty(N_THRESHOLDS * _ROW, np.int32)
    responses = np.zeros(table.counted[0].size + _LANES, np.float32)
    for own, signal in probes.signals(table):
        _count(
            signal.ravel(),
            table.counted[probes.channels[own.start]].ravel(),
            SHAPES[probes.shapes[own]],
            probes.widths[own.start],
            probes.thresholds[own].astype(np.float32),
            zones,
            responses,
            above,
            counts[own],
        )
    return counts


def weigh(probes: ShapeFilters, table: Table, zones: Ints, weights: Floats) -> Floats:
    """Sum the weights of the thresholds that each cell passes: (curve, cell, label)."""
    sums = np.zeros((*table.values.shape[:0:-1], weights.shape[-1]))
    for own, signal in probes.signals(table):
        _weigh(
            signal.ravel(),
            table.counted[probes.channels[own.start]].ravel(),
            SHAPES[probes.shapes[own]],
            probes.widths[own.start],
            probes.thresholds[own].astype(np.float32),
            zones,
            weights[own].cumsum(axis=1, dtype=float),
            sums,
        )
    return sums


@subroutine
def _respond(
    signal: Floats, counted: Bools, taps: Floats, stride: int, responses: Floats
) -> None:
    """Fill in one probe's responses; a cell that is not counted passes nothing."""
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
    n_curves = counts.shape[3]
    for probe in range(len(shapes)):
        _respond(signal, counted, shapes[probe], width * n_curves, responses)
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
                            is_above = np.int32(response > thresholds[probe, level])
                            above[np.uint64(level * _ROW) + lane] += is_above
                for level in range(N_THRESHOLDS):
                    for lane in range(np.uint64(n_used)):
                        total = above[np.uint64(level * _ROW) + lane]
                        counts[probe, level, zone, np.uint64(start) + lane] = total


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
    n_curves = len(sums)
    responses = np.empty(len(counted), np.float32)
    for probe in range(len(shapes)):
        _respond(signal, counted, shapes[probe], width * n_curves, responses)
        for zone in range(len(zones) - 1):
            for cell in range(zones[zone], zones[zone + 1]):
                for curve in range(n_curves):
                    response, last = responses[cell * n_curves + curve], -1
                    for level in range(thresholds.shape[1]):
                        last += response > thresholds[probe, level]
                    if last >= 0:
                        for label in range(sums.shape[2]):
                            weight = running_weights[probe, last, zone, label]
                            sums[curve, cell, label] += weight
