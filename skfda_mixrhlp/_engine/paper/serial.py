"""Unit noise of which a share is an Ornstein-Uhlenbeck process, and the rest white."""

import math

import numpy as np
from numpy.random import Generator

from ..._typing import Bools, Floats
from ..runtime import kernel


def whiten_serial(
    share: float, serial_range: float, times: Floats, seen: Bools, table: Floats
) -> Floats:
    """Whiten (group, time, channel, column) in place.

    Returns the log variance of each innovation, (group, time, channel).
    """
    decays = np.exp(-np.diff(times, prepend=times[:, :1]) / serial_range)
    decays = np.ascontiguousarray(decays)
    seen = np.array(seen, order="C")
    variances = np.ones(seen.shape)
    state = np.empty(table.shape[3])
    _kalman_filter(decays, seen, float(share), state, table, variances)
    return np.log(variances)


def colour_serial(
    share: float, serial_range: float, times: Floats, white: Floats, rng: Generator
) -> Floats:
    """Turn standard normal (curve, time, channel) into such noise."""
    serial = rng.standard_normal(white.shape)
    for j, decay in enumerate(np.exp(-np.diff(times) / serial_range), 1):
        serial[:, j] = decay * serial[:, j - 1] + (1 - decay**2) ** 0.5 * serial[:, j]
    return np.sqrt(share) * serial + np.sqrt(1 - share) * white


@kernel
def _kalman_filter(
    decays: Floats,
    seen: Bools,
    share: float,
    state: Floats,
    table: Floats,
    variances: Floats,
) -> None:
    """Replace `table` (group, time, channel, column) by its standardised innovations.

    `decays` (group, time) are the correlations with the time before. `seen` and the
    innovations' `variances` are (group, time, channel). `state` is work space.
    """
    n_groups, n_times, n_channels, n_columns = table.shape
    for g in range(n_groups):
        for c in range(n_channels):
            state_variance = share
            for column in range(n_columns):
                state[column] = 0.0
            decay = 1.0
            for j in range(n_times):
                decay *= decays[g, j]
                if not seen[g, j, c]:
                    continue
                state_variance = share + decay * decay * (state_variance - share)
                variance = state_variance + (1.0 - share)
                gain = state_variance / variance
                weight = 1 / math.sqrt(variance)
                for column in range(n_columns):
                    predicted = decay * state[column]
                    innovation = table[g, j, c, column] - predicted
                    state[column] = predicted + gain * innovation
                    table[g, j, c, column] = weight * innovation
                variances[g, j, c] = variance
                state_variance = gain * (1.0 - share)
                decay = 1.0
