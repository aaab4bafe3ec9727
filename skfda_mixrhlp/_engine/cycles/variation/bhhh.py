"""Maximise a sum of log predictive densities over a few parameters."""

from collections.abc import Callable

import numpy as np

from ...._typing import Floats

_NUDGE = 0.02  # of a logarithm, for a slope
_LONGEST_STEP = 1.5  # the curvature does not hold farther
_ENOUGH = 1.0  # nats


def climb(
    terms: Callable[[Floats], Floats], start: Floats, bounds: Floats, n_steps: int
) -> tuple[float, Floats]:
    """Return the greatest sum of `terms` that was found, and where.

    Each term's slope is uncorrelated with the earlier ones', so their outer products
    estimate the curvature (Berndt, Hall, Hall and Hausman), at no further cost.
    """
    x = start.clip(*bounds)
    best = terms(x)
    for _ in range(n_steps):
        nudges = np.where(x + _NUDGE > bounds[1], -_NUDGE, _NUDGE)
        moved = np.array([terms(x + nudge) for nudge in np.diag(nudges)])
        slopes = (moved - best) / nudges[:, None]
        slopes[np.where(slopes.sum(axis=1) > 0, x >= bounds[1], x <= bounds[0])] = 0
        step = np.linalg.solve(slopes @ slopes.T + np.eye(len(x)), slopes.sum(axis=1))
        origin, before = x, best.sum()
        for lengths in (1, 2, 4), (0.4,), (0.1,):
            for length in lengths:
                tried = origin + length * step.clip(-_LONGEST_STEP, _LONGEST_STEP)
                found = terms(tried.clip(*bounds))
                if not found.sum() > best.sum() + 1e-3:
                    break
                x, best = tried.clip(*bounds), found
            if x is not origin:
                break
        if best.sum() < before + _ENOUGH:
            break
    return float(best.sum()), x
