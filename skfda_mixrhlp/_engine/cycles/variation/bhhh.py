"""The BHHH method: maximise a sum of log predictive densities by quasi-Newton steps."""

from collections.abc import Callable

import numpy as np

from ...._typing import Floats

_INCREMENT = 0.02  # of a logarithm, for a finite difference
_LONGEST_STEP = 1.5  # the curvature does not hold farther
_TOLERANCE = 1.0  # nats


def maximise_bhhh(
    terms: Callable[[Floats], Floats], start: Floats, bounds: Floats, n_steps: int
) -> tuple[float, Floats]:
    """Return the greatest sum of `terms` that was found, and where.

    Each term's gradient is uncorrelated with the earlier ones', so their outer products
    estimate the curvature (Berndt, Hall, Hall and Hausman), at no further cost.
    """
    x = start.clip(*bounds)
    best = terms(x)
    for _ in range(n_steps):
        increments = np.where(x + _INCREMENT > bounds[1], -_INCREMENT, _INCREMENT)
        moved = np.array([terms(x + increment) for increment in np.diag(increments)])
        gradients = (moved - best) / increments[:, None]
        gradients[
            np.where(gradients.sum(axis=1) > 0, x >= bounds[1], x <= bounds[0])
        ] = 0
        curvature = gradients @ gradients.T + np.eye(len(x))
        step = np.linalg.solve(curvature, gradients.sum(axis=1))
        origin = x
        before = best.sum()
        for lengths in (1, 2, 4), (0.4,), (0.1,):
            for length in lengths:
                tried = origin + length * step.clip(-_LONGEST_STEP, _LONGEST_STEP)
                values = terms(tried.clip(*bounds))
                if not values.sum() > best.sum() + 1e-3:
                    break
                x, best = tried.clip(*bounds), values
            if x is not origin:
                break
        if best.sum() < before + _TOLERANCE:
            break
    return float(best.sum()), x
