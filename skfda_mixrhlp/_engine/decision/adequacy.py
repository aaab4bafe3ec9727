"""Test whether curves are as the paper assumes, so that its rule is the best one."""

import numpy as np
from scipy.special import ndtr, ndtri

from ..._typing import Floats, Ints
from ..data import Block, TimeCells
from ..noise import IndependentSteps
from ..regimes import Parameters, likeliest_components
from .folds import refit

_STANDARD_ERRORS = 3.5
_NEGLIGIBLE_CORRELATION = 0.01
_TAIL = 1e-4  # the chance of a score that is clipped, on each side
_TAIL_EXCESS = 10


def noise_is_independent(
    mixture: Parameters, steps: IndependentSteps, block: Block, folds: Ints
) -> bool:
    """Look in held-out residuals for outliers, and for correlated signs or sizes.

    The training residuals would not do: with enough components they always look
    white.
    """
    lattice, tables = TimeCells.of(block), []
    for fold in np.unique(folds):
        held = block.take(np.flatnonzero(folds == fold))
        kept = block.take(np.flatnonzero(folds != fold))
        own = refit(steps, mixture, kept) if kept.n_curves else mixture
        tables.append(lattice.sample(held, _normal_scores(own, held)))
    table, n_values = np.concatenate(tables), block.channel_counts.sum()

    n_outliers = np.count_nonzero(np.abs(table) > -0.999 * ndtri(_TAIL))
    if n_outliers > 3 + _TAIL_EXCESS * 2 * _TAIL * n_values:
        return False
    # Errors in the parameters are shared by neighbouring points, even if all is well.
    slack = _NEGLIGIBLE_CORRELATION + mixture.coefficients.size / n_values
    for scores in table, (table**2 - 1) / np.sqrt(2):
        products = scores[..., 1:] * scores[..., :-1]
        count = np.count_nonzero(~np.isnan(products))
        if abs(np.nansum(products)) > _STANDARD_ERRORS * np.sqrt(count) + slack * count:
            return False
    return True


def _normal_scores(mixture: Parameters, block: Block) -> Floats:
    """Return (point, channel): independent standard normals if the model is right."""
    components = likeliest_components(mixture, block)[block.curve_of_point]
    gate = np.exp(mixture.log_gate(block.grid))
    curves = mixture.regime_curves(block.grid)
    spreads = np.sqrt(np.linalg.diagonal(mixture.covariances))
    quantiles = np.zeros(block.values.shape)
    for r in range(gate.shape[1]):
        errors = block.values - curves[components, r, :, block.slot_of_point]
        chance = gate[components, r, block.slot_of_point, None]
        quantiles += chance * ndtr(errors / spreads[components, r])
    return ndtri(quantiles.clip(_TAIL, 1 - _TAIL))
