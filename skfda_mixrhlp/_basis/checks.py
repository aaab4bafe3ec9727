"""Checks of the arguments of RHLPBasis."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from .._typing import Floats


def check_finite(values: Any, name: str) -> Floats:
    """Copy ``values`` to an array of finite floats."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but has NaN or infinite values.")
    return array


def check_gate(gate: Any) -> Floats:
    """Copy ``gate`` to a matrix with a row for each regime."""
    array = check_finite(gate, "gate")
    if array.ndim != 2 or array.size == 0:
        raise ValueError(
            f"gate must have shape (n_regimes, gate_degree + 1), got {array.shape}."
        )
    return array


def check_degree(degree: Any) -> int:
    """Require a whole number from 0 up."""
    if not isinstance(degree, Integral) or isinstance(degree, bool) or int(degree) < 0:
        raise ValueError(f"degree must be an integer of at least 0, got {degree!r}.")
    return int(degree)


def check_axis(origin: Any, scale: Any) -> tuple[float, float]:
    """Require a finite origin and a positive scale."""
    if not isinstance(origin, Real) or not np.isfinite(float(origin)):
        raise ValueError(f"origin must be a finite number, got {origin!r}.")
    if not isinstance(scale, Real) or not 0 < float(scale) < np.inf:
        raise ValueError(f"scale must be a finite positive number, got {scale!r}.")
    return float(origin), float(scale)


def check_interval(domain_range: Any) -> tuple[float, float]:
    """Accept ``(start, stop)``, or scikit-fda's ``((start, stop),)``."""
    limits = check_finite(domain_range, "domain_range").squeeze()
    if limits.shape != (2,) or limits[0] >= limits[1]:
        raise ValueError(
            "domain_range must be one interval (start, stop) with start < stop, "
            f"got {domain_range!r}."
        )
    return float(limits[0]), float(limits[1])
