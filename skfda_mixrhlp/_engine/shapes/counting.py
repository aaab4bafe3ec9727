"""Slide the probes along curves, and count or weigh the cells above each threshold."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..runtime import kernel, subroutine
from .probes import N_TAPS, SHAPES, Probes
from .table import Table


def count(probes: Probes, table: Table, zones: Ints) -> Floats:
    """Return how many cells are above, (probe, threshold, zone, curve)."""
    shape = *probes.thresholds.shape, len(zones) - 1, table.values.shape[2]
    counts = np.zeros(shape, np.float32)
    for own, signal in probes.signals(table):
        _count(
            signal.ravel(),
            table.counted[probes.channels[own.start]],
            SHAPES[probes.shapes[own]],
            probes.widths[own.start],
            probes.thresholds[own].astype(np.float32),
            zones,
            counts[own],
        )
    return counts


def weigh(probes: Probes, table: Table, zones: Ints, weights: Floats) -> Floats:
    """Sum the weights of the thresholds that each cell passes: (curve, cell, label)."""
    sums = np.zeros((*table.values.shape[:0:-1], weights.shape[-1]))
    for own, signal in probes.signals(table):
        _weigh(
            signal.ravel(),
            table.counted[probes.channels[own.start]],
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
    for place in range(len(responses)):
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
    counts: Floats,
) -> None:
    n_curves = counted.shape[1]
    responses = np.empty(counted.size, np.float32)
    flags = counted.reshape(counted.size)
    for probe in range(len(shapes)):
        _respond(signal, flags, shapes[probe], width * n_curves, responses)
        for zone in range(len(zones) - 1):
            for level in range(thresholds.shape[1]):
                threshold, own = thresholds[probe, level], counts[probe, level, zone]
                for cell in range(zones[zone], zones[zone + 1]):
                    first = np.uint64(cell * n_curves)
                    for curve in range(n_curves):
                        is_above = responses[first + np.uint64(curve)] > threshold
                        own[curve] += np.float32(is_above)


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
    n_curves = counted.shape[1]
    responses = np.empty(counted.size, np.float32)
    flags = counted.reshape(counted.size)
    for probe in range(len(shapes)):
        _respond(signal, flags, shapes[probe], width * n_curves, responses)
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
