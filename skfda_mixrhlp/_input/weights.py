"""Read the curves' weights."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.data import Curves


def with_weights(curves: Curves, sample_weight: Any) -> Curves:
    """Check `sample_weight`, and attach it to the curves."""
    if sample_weight is None:
        return curves
    try:
        weights = np.array(sample_weight, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"sample_weight must hold numbers: {error}") from None
    if weights.ndim == 0:
        weights = np.full(curves.n_curves, weights)
    if weights.shape != (curves.n_curves,):
        raise ValueError(
            f"sample_weight has shape {weights.shape}, but X has {curves.n_curves} "
            "curves. Give one weight for each."
        )
    is_bad = ~(np.isfinite(weights) & (weights >= 0))
    if is_bad.any():
        raise ValueError(
            f"sample_weight is {weights[is_bad.argmax()]} for curve {is_bad.argmax()}. "
            "Weights must be finite and not negative; 0 leaves a curve out."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give some curve a weight.")
    # Weights count curves, and shares that sum to 1 would make all of them worth one.
    weights /= min(1.0, weights[weights > 0].mean())
    return curves if (weights == 1).all() else replace(curves, weights=weights)
