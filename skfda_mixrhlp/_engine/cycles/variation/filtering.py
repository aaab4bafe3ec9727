"""A robust Kalman filter of a curve's random effects and wander, at known times."""

import math

import numpy as np

from ...._typing import Floats, Ints
from ...data import OUTLIER_SPREAD
from ...runtime import kernel


@kernel
def filter_curves(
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
    log_densities: Floats,
    inliers: Floats,
    squares: Floats,
    effects: Floats,
) -> None:
    """Predict each value of one channel from those before it.

    An infinite value is drawn from its prediction, by its standardised shock.
    `noise` is `Variation.constants`, and `effects` must start at zero.
    """
    height, tail, n_squarings = noise[0], noise[1], int(noise[2])
    doubt, serial_range = noise[3], noise[4]
    rate = noise[6] / (np.pi * OUTLIER_SPREAD)
    rank = loadings.shape[1]
    covariance, cross, pull = np.empty((rank, rank)), np.empty(rank), np.empty(rank)
    gap, decay = 0.0, 1.0
    for i in range(len(starts) - 1):
        for a in range(rank):
            cross[a] = 0.0
            for b in range(rank):
                covariance[a, b] = 1.0 if a == b else 0.0
        own, doubt_of_own, last = 0.0, 0.0, -np.inf
        for p in range(starts[i], starts[i + 1]):
            if values[p] != values[p]:
                continue
            j = slots[p]
            if abs(times[p] - last - gap) > 1e-9 * min(gap, 1.0):
                gap = min(times[p] - last, 1e300)
                decay = math.exp(-gap / serial_range)
            last, own = times[p], own * decay
            doubt_of_own = wander[j] + decay * decay * (doubt_of_own - wander[j])
            expected, to_own, variance = mean[j] + own, doubt_of_own, 0.0
            for a in range(rank):
                cross[a] *= decay
                pull[a] = cross[a]
                expected += loadings[j, a] * effects[i, a]
                to_own += loadings[j, a] * cross[a]
            for a in range(rank):
                for b in range(rank):
                    pull[b] += loadings[j, a] * covariance[a, b]
            for a in range(rank):
                variance += loadings[j, a] * pull[a]
            precision = 1.0 / (white[j] + max(variance + to_own, 0.0))
            if values[p] == np.inf:
                values[p] = expected + shocks[p] / math.sqrt(precision)
            error = min(max(values[p] - expected, -1e9), 1e9)
            background = rate / (1.0 + (values[p] * (1 / OUTLIER_SPREAD)) ** 2)
            square = error * error * precision
            if tail == 0:
                density = math.exp(-0.5 * min(square, 1000.0))
            else:
                density = 1.0 / (1.0 + tail * square)
                square *= (1.0 + tail) * density
                for _ in range(n_squarings):
                    density *= density
            density *= height * math.sqrt(precision)
            inlier = density / (density + background)
            log_densities[p] = math.log(density + background)
            inliers[p], squares[p] = inlier, square
            weight = inlier * precision
            own += weight * error * to_own
            doubt_of_own -= weight * to_own * to_own
            # What looks like an outlier may be a jump, which must then be followed.
            doubt_of_own += doubt * (1.0 - inlier) * min(error * error, 1.0)
            for a in range(rank):
                effects[i, a] += weight * error * pull[a]
                cross[a] -= weight * to_own * pull[a]
            for a in range(rank):
                factor = weight * pull[a]
                for b in range(rank):
                    covariance[a, b] -= factor * pull[b]
