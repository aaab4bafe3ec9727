"""Where a template jumps, however slight that is beside its other changes."""

import numpy as np
from scipy.ndimage import median_filter

from ...._typing import Floats
from ..template.averaging import Template

_NEIGHBOURS = 13  # steps, which show what is smooth there
_DOUBTFUL, _PLAIN = 3.0, 9.0  # times their scatter


def abruptness(template: Template) -> Floats:
    """Return how plainly some channel jumps before each knot, from 0 to 1."""
    steps = np.diff(template.mean, axis=0)
    if len(steps) == 0:
        return np.zeros(1)

    def usual(table: Floats) -> Floats:
        return median_filter(table, (_NEIGHBOURS, 1), mode="mirror")

    excess = steps - usual(steps)
    # What is within the noise of one curve is no jump to anyone who looks at it.
    noise = usual(template.variance * (1 / 16 + 1 / template.coverage.clip(1)))[1:]
    ratios = np.abs(excess) / np.sqrt(4 * usual(excess**2) + noise + 1e-8)
    beside, signs = np.pad(excess, ((1, 1), (0, 0))), np.sign(excess)
    is_peak = np.abs(excess) >= np.maximum(
        signs * beside[:-2], signs * beside[2:] + 1e-9
    )
    logs = np.log((ratios * is_peak).max(axis=1).clip(_DOUBTFUL, _PLAIN) / _DOUBTFUL)
    return np.append(0, logs / np.log(_PLAIN / _DOUBTFUL))
