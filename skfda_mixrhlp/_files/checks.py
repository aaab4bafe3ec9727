"""Conditions on a variable's values, which reading enforces."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import require

_Length: TypeAlias = Callable[[str], int]  # of a dimension
Check: TypeAlias = Callable[[str, NDArray[Any], _Length], None]  # first, the name

HUGE = 1e15  # in scaled units: no fit comes near it, and its squares do not overflow


def must(requirement: str, holds: Callable[[NDArray[Any]], Any]) -> Check:
    """Require a test to be true throughout; the words end "<variable> must ..."."""

    def check(name: str, values: NDArray[Any], length: _Length) -> None:
        require(np.all(holds(values)), f"{name} must {requirement}")

    return check


def between(least: float, most: float | str = np.inf, less: int = 0) -> Check:
    """Require bounds. The upper may name a dimension: its length, less `less`."""

    def check(name: str, values: NDArray[Any], length: _Length) -> None:
        top = length(most) - less if isinstance(most, str) else most
        bounds = (
            f"from {least:.12g} to {top:.12g}" if top < np.inf else f"{least} or more"
        )
        require(((least <= values) & (values <= top)).all(), f"{name} must be {bounds}")

    return check


def index_of(dim: str) -> Check:
    """Require positions along a dimension."""
    return between(0, dim, less=1)


POSITIVE = must("be positive", lambda values: values > 0)
NON_NEGATIVE = between(0)
SHARE = between(0, 1)
SUM_TO_ONE = must("sum to 1", lambda values: abs(values.sum(axis=-1) - 1) < 1e-6)
INCREASING = must("ascend", lambda values: np.diff(values) > 0)
SORTED = must("ascend", lambda values: np.diff(values) >= 0)
INCREASING_FROM_ZERO = must(
    "ascend from 0", lambda values: values[0] == 0 and np.diff(values) > 0
)
# For numbers that a kernel squares, and for those that it also divides by.
MODERATE = between(-HUGE, HUGE)
MAGNITUDE = between(0, HUGE)
SCALE = between(1 / HUGE, HUGE)
