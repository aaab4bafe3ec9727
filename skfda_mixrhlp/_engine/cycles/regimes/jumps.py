"""Where a template jumps: a Hampel score of its steps, whatever its other changes."""

import numpy as np
from scipy.ndimage import median_filter

from ...._typing import Floats
from ..template.averaging import Template

_NEIGHBOURS = 13  # steps, which show what is smooth there
_LEAST_SCORE, _FULL_SCORE = 3.0, 9.0  # times their scatter


def abruptness(template: Template) -> Floats:
    """Return how plainly some channel jumps before each knot, from 0 to 1."""
    steps = np.diff(template.mean, axis=0)
    if len(steps) == 0:
        return np.zeros(1)

    def local_median(array: Floats) -> Floats:
        return median_filter(array, (_NEIGHBOURS, 1), mode="mirror")

    excess = steps - local_median(steps)
    # What is within the noise of one curve is no jump to anyone who looks at it.
    variance = template.variance * (1 / 16 + 1 / template.coverage.clip(1))
    noise = local_median(variance)[1:]
    ratios = np.abs(excess) / np.sqrt(4 * local_median(excess**2) + noise + 1e-8)
    beside = np.pad(excess, ((1, 1), (0, 0)))
    signs = np.sign(excess)
    neighbours = np.maximum(signs * beside[:-2], signs * beside[2:] + 1e-9)
    is_peak = np.abs(excess) >= neighbours
    scores = (ratios * is_peak).max(axis=1).clip(_LEAST_SCORE, _FULL_SCORE)
    logs = np.log(scores / _LEAST_SCORE)
    return np.append(0, logs / np.log(_FULL_SCORE / _LEAST_SCORE))
