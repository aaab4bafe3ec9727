"""Regularised discriminant analysis (Friedman): one white variance for all labels.

Where curves are smooth or flat, each reading says which label's noise is the tightest,
and hundreds of those small leads outweigh any difference between the templates. So a
`nugget` is added to every label's variance when densities are computed.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from ..._typing import Floats, Ints
from ..cycles import Variation, by_component, good_values, warped_templates
from ..data import Block, spread_over
from ..paper import Parameters

# As shares of the curves' mean square about their templates. Held-out curves choose
# among the first. Each trial of a warped model would align them all again.
_COMMON_SHARES = (0.0, 0.003, 0.03, 0.3)
_WARPED_SHARE = 0.6
_CURVES_MEASURED = 40  # in all, but two of each label
_SOFTNESS = 0.3  # of a typical margin, within which an error counts in part


def candidate_nuggets(mixtures: list[Parameters], blocks: list[Block]) -> Floats:
    """Return (candidate, channel), given each label's curves."""
    if not isinstance(mixtures[0].noise, Variation):
        return np.zeros((1, blocks[0].n_channels))
    n_curves = max(_CURVES_MEASURED // len(blocks), 2)
    errors = [
        good_values(component, curves) - warped_templates(component, curves)
        for mixture, block in zip(mixtures, blocks, strict=True)
        for _, _, component, curves in by_component(
            mixture, spread_over(block, n_curves)
        )
    ]
    squares = np.vstack(errors) ** 2
    mean_square = np.nansum(squares, axis=0) / np.isfinite(squares).sum(axis=0).clip(1)
    shares = [_WARPED_SHARE] if mixtures[0].timing.varies else _COMMON_SHARES
    return np.outer(shares, mean_square)


def with_nugget(mixture: Parameters, nugget: Floats) -> Parameters:
    """Return a mixture whose densities have some more variance in each channel."""
    if not nugget.any() or not isinstance(mixture.noise, Variation):
        return mixture
    return replace(mixture, noise=replace(mixture.noise, nugget=nugget))


def least_error(scores: Floats, labels: Ints) -> int:
    """Pick among held-out scores (candidate, curve, label) by their smoothed error."""
    is_right = labels[:, None] == np.arange(scores.shape[2])
    margins = scores[:, is_right] - np.where(is_right, -np.inf, scores).max(axis=2)
    typical = np.median(np.abs(margins), axis=1, keepdims=True) + 1e-12
    return int(expit(-margins / (_SOFTNESS * typical)).mean(axis=1).round(6).argmin())
