"""A robust Kalman filter of a curve's random effects and wander, at known times.

The state is the wander, an Ornstein-Uhlenbeck process, and then the effects, which are
constant. A value corrects it only as far as it is no outlier.

One filter waits on its own last step. So several *tracks*, each one channel of one
curve, run side by side in the lanes of the processor's vectors. The work arrays are
flat, and each of their rows has an entry for each lane.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...._typing import Floats, Ints
from ...data import OUTLIER_SPREAD, Block
from ...runtime import exp_of_negative, kernel
from .tails import unnormalised_density

# A shorter loop than `_HALF` runs as scalar code, which pays only for a few lanes.
_LANES, _HALF, _FEW = np.uintp(32), np.uintp(16), np.uintp(4)
# The rows of `work`, and its size.
_ROWS = [np.uintp(row) * _LANES for row in range(14)]
_VALUE, _SHOCK, _EXPECTED, _WHITE, _WANDER, _DECAY, _VARIANCE = _ROWS[:7]
_WEIGHT, _ERROR, _DENSITY, _INLIER, _SQUARE, _SCRATCH, _SIZE = _ROWS[7:]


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
    mean, white, wander, loadings = map(np.ascontiguousarray, tables)
    rank = loadings.shape[2]
    values = block.values
    if shocks is None:
        values = np.require(values, requirements=["C", "W"])
        shocks = np.empty((0, 0))
    fits = np.empty((3, *values.shape))
    effects = np.empty((block.n_curves * block.n_channels, rank))
    # Were these passed as one array, no loop would be vectorised.
    design, means, cross, variances = np.ones((4, (rank + 1) * int(_LANES)))
    covariances = np.empty(len(means) * rank // 2)
    _filter(
        values, shocks, block.starts, slots, times,
        mean, white, wander, loadings, noise, outlier_rate, fits, effects,
        design, means, cross, variances, covariances,
        np.ones(_SIZE), np.empty(_LANES), np.empty((_LANES, 3), np.uintp),
    )  # fmt: skip
    return fits, effects.reshape(block.n_curves, block.n_channels, rank)


@kernel
def _filter(
    # The curves.
    values: Floats,  # (point, channel); given `shocks`, infinite ones are drawn
    shocks: Floats,  # (point, channel), the standardised errors to draw with; or empty
    starts: Ints,  # (curve + 1,)
    slots: Ints,  # (point,): each one's row of the tables
    times: Floats,  # (point,)
    # The `EmissionTables`, and the rest of the noise.
    mean: Floats,
    white: Floats,
    wander: Floats,
    loadings: Floats,
    noise: Floats,  # `Variation.constants`
    outlier_rate: float,
    # The results.
    fits: Floats,  # (3, point, channel): density, probability of no outlier, square
    effects: Floats,  # (track, effect)
    # Work arrays, with a row for each state.
    design: Floats,  # its coefficient in the value; the wander's is 1
    means: Floats,
    cross: Floats,  # its covariance with the value
    variances: Floats,
    covariances: Floats,  # a row for each pair of states instead
    work: Floats,
    last_times: Floats,  # (lane,), of the last reading
    lanes: Ints,  # (lane, 3): a track's first point, its end, and its channel
) -> None:
    """Filter all tracks, `_LANES` of them at a time."""
    height, tail, n_squarings, jump_share = noise[0], noise[1], noise[2], noise[3]
    outlier_height = outlier_rate / (np.pi * OUTLIER_SPREAD)
    decay_rate = -1.0 / noise[4]
    n_tracks, rank = effects.shape
    n_channels = values.shape[1]
    end = np.uintp(len(design))
    for first in range(0, n_tracks, np.intp(_LANES)):
        n_used = np.uintp(n_tracks - first)
        n_used = n_used if n_used < _LANES else _LANES
        n_lanes = (n_used + _HALF - np.uintp(1)) // _HALF * _HALF
        n_lanes = n_used if n_used <= _FEW else n_lanes
        for index in range(end):
            variances[index], means[index] = 1.0, 0.0
        for index in range(len(covariances)):
            covariances[index] = 0.0
        longest = 0
        for s in range(n_lanes):
            track = first + np.intp(s)
            i = track // n_channels if s < n_used else 0
            size = starts[i + 1] - starts[i] if s < n_used else 0
            lanes[s, 0], lanes[s, 1] = starts[i], starts[i] + size
            lanes[s, 2] = track - i * n_channels
            last_times[s] = -np.inf
            longest = size if size > longest else longest

        for step in range(np.uintp(longest)):
            # Gather each lane's value and tables. `_DECAY` is at first a time.
            for s in range(n_lanes):
                p, c = lanes[s, 0] + step, lanes[s, 2]
                value = values[p, c] if p < lanes[s, 1] else np.nan
                work[_VALUE + s] = value
                work[_DECAY + s] = 0.0
                if value == value:
                    j = np.uintp(slots[p])
                    work[_DECAY + s], last_times[s] = times[p] - last_times[s], times[p]
                    work[_EXPECTED + s], work[_WHITE + s] = mean[j, c], white[j, c]
                    work[_WANDER + s] = wander[j, c]
                    work[_SHOCK + s] = shocks[p, c] if len(shocks) else 0.0
                    for effect in range(np.uintp(rank)):
                        design[_LANES + effect * _LANES + s] = loadings[j, c, effect]

            # Predict the state, and from it the value.
            for s in range(n_lanes):
                decay = exp_of_negative(decay_rate * work[_DECAY + s])
                stationary = work[_WANDER + s]
                excess = variances[s] - stationary
                variances[s] = cross[s] = stationary + decay * decay * excess
                means[s] *= decay
                work[_DECAY + s] = decay
                work[_VARIANCE + s] = 0.0
            pair = np.uintp(0)
            for a in range(_LANES, end, _LANES):
                for s in range(n_lanes):
                    covariances[pair + s] *= work[_DECAY + s]
                    work[_SCRATCH + s] = variances[a + s] * design[a + s]
                for b in range(np.uintp(0), a, _LANES):
                    for s in range(n_lanes):
                        work[_SCRATCH + s] += covariances[pair + s] * design[b + s]
                        cross[b + s] += covariances[pair + s] * design[a + s]
                    pair += _LANES
                for s in range(n_lanes):
                    cross[a + s] = work[_SCRATCH + s]
            for a in range(np.uintp(0), end, _LANES):
                for s in range(n_lanes):
                    work[_VARIANCE + s] += design[a + s] * cross[a + s]
                    work[_EXPECTED + s] += design[a + s] * means[a + s]

            # Weigh the value's density against an outlier's.
            for s in range(n_lanes):
                variance = work[_WHITE + s] + max(work[_VARIANCE + s], 0.0)
                value, expected = work[_VALUE + s], work[_EXPECTED + s]
                is_seen = value == value
                drawn = work[_SHOCK + s] * math.sqrt(variance)
                value = expected + drawn if value == np.inf else value
                error = min(max(value - expected, -1e9), 1e9) if is_seen else 0.0
                good, square = unnormalised_density(error, variance, tail, n_squarings)
                good *= height if is_seen else 0.0
                bad = outlier_height / (1.0 + value * value * OUTLIER_SPREAD**-2)
                density = good + bad if is_seen else 1.0
                inlier = good / density
                work[_DENSITY + s], work[_INLIER + s] = density, inlier
                work[_SQUARE + s], work[_VALUE + s] = square, value
                work[_WEIGHT + s], work[_ERROR + s] = inlier * (1 / variance), error
                # What looks like an outlier may be a jump, which must then be followed.
                variances[s] += jump_share * (1.0 - inlier) * min(error * error, 1.0)

            # Correct the state by Kalman's gain.
            pair = np.uintp(0)
            for a in range(np.uintp(0), end, _LANES):
                for s in range(n_lanes):
                    work[_SCRATCH + s] = gain = work[_WEIGHT + s] * cross[a + s]
                    means[a + s] += gain * work[_ERROR + s]
                    variances[a + s] -= gain * cross[a + s]
                for b in range(np.uintp(0), a, _LANES):
                    for s in range(n_lanes):
                        covariances[pair + s] -= work[_SCRATCH + s] * cross[b + s]
                    pair += _LANES
            for s in range(n_used):
                p, c = lanes[s, 0] + step, lanes[s, 2]
                if p < lanes[s, 1]:
                    fits[0, p, c], fits[1, p, c] = work[_DENSITY + s], work[_INLIER + s]
                    fits[2, p, c] = work[_SQUARE + s]
                    if len(shocks):
                        values[p, c] = work[_VALUE + s]

        for s in range(n_used):
            for effect in range(np.uintp(rank)):
                estimate = means[_LANES + effect * _LANES + s]
                effects[np.uintp(first) + s, effect] = estimate
