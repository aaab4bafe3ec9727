"""Sharing a number of curves among classes."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from .._typing import Ints


def shuffled_labels(
    n_samples: int, priors: Sequence[float], rng: np.random.RandomState
) -> Ints:
    """Give each class its share of the labels, to the nearest curve."""
    n_classes = len(priors)
    if not isinstance(n_samples, Integral) or n_samples < n_classes:
        raise ValueError(
            "n_samples, the total number of curves, must be an integer of at least "
            f"{n_classes}, got {n_samples!r}."
        )
    ends = np.rint(np.cumsum(priors) * n_samples).astype(np.intp)
    return rng.permutation(np.repeat(np.arange(n_classes), np.diff(ends, prepend=0)))
