"""How well the training curves place a change that all curves make at one time."""

import numpy as np

from ..._typing import Floats, Ints
from ..data import TimeGrid
from ..paper import Parameters

# Moving a change costs half the sum of the squared standardised differences that it
# passes. Half that again gives about the limit law of a least-squares change (Bai).
_DECAY = 0.25


def common_change_quantiles(
    component: Parameters,
    boundaries: Floats,
    segment_regimes: Ints,
    times: Floats,
    n_readings: float,
    quantiles: Floats,
) -> Floats:
    """Return (quantile, change), given the training `times` and the readings at each.

    Each median is the boundary itself. No interval is narrower than the step there.
    """
    result = np.tile(boundaries, (len(quantiles), 1))
    curves = component.regime_curves(TimeGrid(times))[0]
    variances = np.linalg.diagonal(component.covariances[0])
    edges = np.r_[times[0], boundaries, times[-1]]
    for j, boundary in enumerate(boundaries):
        pair = segment_regimes[j : j + 2]
        near = np.flatnonzero((edges[j] <= times) & (times <= edges[j + 2]))
        step = np.searchsorted(times[near], boundary)
        if not 0 < step < len(near):
            continue
        differences = np.subtract(*curves[pair][..., near]) ** 2
        information = n_readings * (1 / variances[pair].mean(axis=0)) @ differences
        passed = information.cumsum()[:-1]  # up to each step between two times
        weights = np.exp(-_DECAY * np.abs(passed - passed[step - 1])) * np.diff(
            times[near]
        )
        shares = np.r_[0, weights.cumsum()] / weights.sum()
        placed = np.interp([*quantiles, 0.5], shares, times[near])
        result[:, j] += placed[:-1] - placed[-1]
    return result
