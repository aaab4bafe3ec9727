"""Generated cycles of two channels and five phases, with one known fault or none."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

DURATIONS = np.array([16, 30, 24, 36, 20])
SPREAD, NOISE = 0.1, 0.2  # of a duration's logarithm, and of a reading
# Each channel's value at the start and at the end of each phase.
ENDS = np.array(
    [
        [[0, 0], [2, 6], [8, 8], [5, 3], [1, 1]],
        [[1, 1], [4, 4], [2, 3], [6, 6], [3, 0]],
    ]
)
LONGEST = 260


class Fault(NamedTuple):
    """`size` multiplies a duration or a noise; a level rises by so many noises."""

    aspect: str
    phase: int
    channel: int
    size: float


def cycle(rng, fault=None):
    """Return (time, channel), padded with NaN, and the times at which phases start."""
    lengths = DURATIONS * rng.lognormal(0, SPREAD, len(DURATIONS))
    if fault and fault.aspect == "duration":
        lengths[fault.phase] = fault.size * DURATIONS[fault.phase]
    edges = np.r_[0, lengths.cumsum()].round().astype(int)
    values = np.full((LONGEST, 2), np.nan)
    for phase, (start, stop) in enumerate(pairwise(edges)):
        mean, noise = np.linspace(*ENDS[:, phase].T, stop - start), np.full(2, NOISE)
        if fault and fault.phase == phase:
            mean[:, fault.channel] += NOISE * fault.size * (fault.aspect == "level")
            noise[fault.channel] *= fault.size if fault.aspect == "texture" else 1
        values[start:stop] = rng.normal(mean, noise)
    # Each cycle has a level of its own.
    return values + rng.normal(0, NOISE / 4, 2), edges


def cycles(faults, seed):
    """Return (curve, time, channel) and (curve, phase + 1); a count gives good ones."""
    rng = np.random.default_rng(seed)
    faults = [None] * faults if isinstance(faults, int) else faults
    values, edges = zip(*(cycle(rng, fault) for fault in faults), strict=True)
    return np.array(values), np.array(edges)


def shifted_cycles(count, seed, aspect, phase, channel, size):
    """Move a duration or a phase's mean by so many of its standard deviations."""
    rng = np.random.default_rng(seed)
    if aspect == "duration":
        sizes = rng.lognormal(size * SPREAD, SPREAD, count)
    else:
        sizes = np.full(count, size * np.hypot(1 / 4, DURATIONS[phase] ** -0.5))
    return cycles([Fault(aspect, phase, channel, each) for each in sizes], seed + 1)[0]


def everywhere(aspect, size, repeats=1):
    """Return a fault in each phase and channel."""
    return [Fault(aspect, p, c, size) for p in range(5) for c in range(2)] * repeats


def is_named(row, fault, edges):
    """Tell whether a finding has the right aspect, channel and place."""
    start, stop = edges[fault.phase : fault.phase + 2]
    shared = min(row.end, stop) - max(row.start, start)
    is_channel = fault.aspect == "duration" or row.channel == fault.channel
    is_inside = shared >= (row.end - row.start) / 2 - 1
    return row.aspect == fault.aspect and is_channel and is_inside
