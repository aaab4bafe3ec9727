"""A robust Kalman filter of a curve's random effects and wander, at known times.

One filter waits on its own last step. So several run side by side, each in a lane of
the processor's vectors: a row of `work` has a place for each.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...._typing import Floats, Ints
from ...data import OUTLIER_SPREAD, Block
from ...runtime import exp_of_negative, kernel
from .tails import fall_off

# A shorter loop than `_HALF` runs as scalar code, which pays only for a few lanes.
_LANES, _HALF, _FEW = np.uintp(32), np.uintp(16), np.uintp(4)
_ROWS = [np.uintp(row) * _LANES for row in range(14)]
_VALUE, _SHOCK, _EXPECTED, _WHITE, _WANDER, _DECAY, _VARIANCE = _ROWS[:7]
_WEIGHT, _ERROR, _DENSITY, _INLIER, _SQUARE, _SPARE, _SIZE = _ROWS[7:]


def filter_curves(
    block: Block,
    shocks: Floats | None,
    slots: Ints,
    times: Floats,
    tables: Sequence[Floats],
    noise: Floats,
    outlier_rate: float,
) -> tuple[Floats, Floats]:
    """Predict each value from its channel's earlier ones, for `Variation.filter`."""
    rank, values = tables[-1].shape[2], block.values
    found = np.empty((3, *values.shape))
    effects = np.empty((block.n_curves * block.n_channels, rank))
    # The states are the wander and then the effects. Each has a row in four arrays, and
    # each pair one in a fifth. Were they one array, no loop would be vectorised.
    states = np.ones((4, (rank + 1) * int(_LANES)))
    pairs = np.empty(states.shape[1] * rank // 2)
    room = (
        *states,
        pairs,
        np.ones(_SIZE),
        np.empty(_LANES),
        np.empty((_LANES, 3), np.uintp),
    )
    if shocks is None:
        values, shocks = np.require(values, requirements=["C", "W"]), np.empty((0, 0))
    given = (
        values,
        shocks,
        block.starts,
        slots,
        times,
        *map(np.ascontiguousarray, tables),
    )
    _filter(*given, noise, outlier_rate, found, effects, *room)  # type: ignore[call-arg, arg-type]
    return found, effects.reshape(block.n_curves, block.n_channels, rank)


@kernel
def _filter(
    values: Floats,
    shocks: Floats,
    starts: Ints,
    slots: Ints,
    times: Floats,
    mean: Floats,
    white: Floats,
    wander: Floats,
    loadings: Floats,
    noise: Floats,
    outlier_rate: float,
    found: Floats,
    effects: Floats,
    loads: Floats,
    means: Floats,
    pulls: Floats,
    own: Floats,
    shared: Floats,
    work: Floats,
    last: Floats,
    lanes: Ints,
) -> None:
    height, tail, n_squarings, doubt = noise[0], noise[1], noise[2], noise[3]
    rate, forgetting = outlier_rate / (np.pi * OUTLIER_SPREAD), -1.0 / noise[4]
    (n_tracks, rank), (_, n_channels) = effects.shape, values.shape
    end = np.uintp(len(loads))
    for first in range(0, n_tracks, np.intp(_LANES)):
        n_used = np.uintp(n_tracks - first)
        n_used = n_used if n_used < _LANES else _LANES
        n_lanes = (n_used + _HALF - np.uintp(1)) // _HALF * _HALF
        n_lanes, longest = n_used if n_used <= _FEW else n_lanes, 0
        for place in range(end):
            own[place], means[place] = 1.0, 0.0
        for place in range(len(shared)):
            shared[place] = 0.0
        for s in range(n_lanes):
            track = first + np.intp(s)
            i = track // n_channels if s < n_used else 0
            size = starts[i + 1] - starts[i] if s < n_used else 0
            lanes[s, 0], lanes[s, 1] = starts[i], starts[i] + size
            lanes[s, 2], last[s] = track - i * n_channels, -np.inf
            longest = size if size > longest else longest

        for step in range(np.uintp(longest)):
            for s in range(n_lanes):
                p, c = lanes[s, 0] + step, lanes[s, 2]
                value = values[p, c] if p < lanes[s, 1] else np.nan
                work[_VALUE + s], work[_DECAY + s] = value, 0.0
                if value == value:
                    j = np.uintp(slots[p])
                    work[_DECAY + s], last[s] = times[p] - last[s], times[p]
                    work[_EXPECTED + s], work[_WHITE + s] = mean[j, c], white[j, c]
                    work[_WANDER + s] = wander[j, c]
                    work[_SHOCK + s] = shocks[p, c] if len(shocks) else 0.0
                    for effect in range(np.uintp(rank)):
                        loads[_LANES + effect * _LANES + s] = loadings[j, c, effect]

            for s in range(n_lanes):
                decay = exp_of_negative(forgetting * work[_DECAY + s])
                settled = work[_WANDER + s]
                own[s] = pulls[s] = settled + decay * decay * (own[s] - settled)
                means[s] *= decay
                work[_DECAY + s], work[_VARIANCE + s] = decay, 0.0
            pair = np.uintp(0)
            for a in range(_LANES, end, _LANES):
                for s in range(n_lanes):
                    shared[pair + s] *= work[_DECAY + s]
                    work[_SPARE + s] = own[a + s] * loads[a + s]
                for b in range(np.uintp(0), a, _LANES):
                    for s in range(n_lanes):
                        work[_SPARE + s] += shared[pair + s] * loads[b + s]
                        pulls[b + s] += shared[pair + s] * loads[a + s]
                    pair += _LANES
                for s in range(n_lanes):
                    pulls[a + s] = work[_SPARE + s]
            for a in range(np.uintp(0), end, _LANES):
                for s in range(n_lanes):
                    work[_VARIANCE + s] += loads[a + s] * pulls[a + s]
                    work[_EXPECTED + s] += loads[a + s] * means[a + s]

            for s in range(n_lanes):
                variance = work[_WHITE + s] + max(work[_VARIANCE + s], 0.0)
                value, expected = work[_VALUE + s], work[_EXPECTED + s]
                is_seen, drawn = value == value, work[_SHOCK + s] * math.sqrt(variance)
                value = expected + drawn if value == np.inf else value
                error = min(max(value - expected, -1e9), 1e9) if is_seen else 0.0
                density, square = fall_off(error, variance, tail, n_squarings)
                density *= height if is_seen else 0.0
                background = rate / (1.0 + value * value * OUTLIER_SPREAD**-2)
                total = density + background if is_seen else 1.0
                inlier = density / total
                work[_DENSITY + s], work[_INLIER + s] = total, inlier
                work[_SQUARE + s], work[_VALUE + s] = square, value
                work[_WEIGHT + s], work[_ERROR + s] = inlier * (1 / variance), error
                # What looks like an outlier may be a jump, which must then be followed.
                own[s] += doubt * (1.0 - inlier) * min(error * error, 1.0)

            pair = np.uintp(0)
            for a in range(np.uintp(0), end, _LANES):
                for s in range(n_lanes):
                    work[_SPARE + s] = gain = work[_WEIGHT + s] * pulls[a + s]
                    means[a + s] += gain * work[_ERROR + s]
                    own[a + s] -= gain * pulls[a + s]
                for b in range(np.uintp(0), a, _LANES):
                    for s in range(n_lanes):
                        shared[pair + s] -= work[_SPARE + s] * pulls[b + s]
                    pair += _LANES
            for s in range(n_used):
                p, c = lanes[s, 0] + step, lanes[s, 2]
                if p < lanes[s, 1]:
                    found[0, p, c], found[1, p, c] = (
                        work[_DENSITY + s],
                        work[_INLIER + s],
                    )
                    found[2, p, c] = work[_SQUARE + s]
                    if len(shocks):
                        values[p, c] = work[_VALUE + s]

        for s in range(n_used):
            for effect in range(np.uintp(rank)):
                effects[np.uintp(first) + s, effect] = means[
                    _LANES + effect * _LANES + s
                ]
