"""How the measures depend on what was known beforehand: a ridge regression for each.

Each measure has the penalty with the least leave-one-out error, so one that depends on
no condition is left as it is.
"""

import numpy as np

from ..._typing import Bools, Floats, Ints
from .statistics import moments

_PENALTIES = np.r_[np.logspace(-3, 1, 5), 1e9]  # for each cycle


def fit_effects(
    covariates: Floats, values: Floats, is_used: Bools, owners: Ints, components: Ints
) -> tuple[Floats, Floats]:
    """Return the coefficients (1 + covariate, column), and each cycle's effects.

    Effects average 0, and no cycle's are learnt from itself. A column is learnt from
    the used cycles of its owner among the components, or from all if that is -1.
    """
    coefficients = np.zeros((1 + covariates.shape[1], values.shape[1]))
    effects = np.zeros(values.shape)
    for owner in np.unique(owners):
        rows = is_used & ((components == owner) | (owner < 0))
        columns = owners == owner
        if rows.sum() > 2:
            table = values[np.ix_(rows, columns)]
            coefficients[:, columns], held_out = _ridge(covariates[rows], table)
            effects[:, columns] = effects_of(covariates, coefficients[:, columns])
            effects[np.ix_(rows, columns)] = held_out
    return coefficients, effects


def effects_of(covariates: Floats, coefficients: Floats) -> Floats:
    """Return how far the conditions move each (curve, column)."""
    return coefficients[0] + covariates @ coefficients[1:]


def _ridge(covariates: Floats, table: Floats) -> tuple[Floats, Floats]:
    n_curves, centres = len(table), covariates.mean(axis=0)
    targets = np.nan_to_num(table - moments(table).means)
    left, singular, right = np.linalg.svd(covariates - centres, full_matrices=False)
    projections = left.T @ targets
    least = np.full(table.shape[1], np.inf)
    slopes, held_out = np.zeros((len(centres), len(least))), np.zeros(table.shape)
    for penalty in n_curves * _PENALTIES:
        shrinkage = singular**2 / (singular**2 + penalty)
        freedom = 1 - left**2 @ shrinkage - 1 / n_curves
        errors = (targets - left * shrinkage @ projections) / freedom[:, None]
        losses = (errors**2).sum(axis=0)
        is_best, least = losses < least, np.minimum(losses, least)
        gains = singular / (singular**2 + penalty)
        slopes[:, is_best] = right.T * gains @ projections[:, is_best]
        held_out[:, is_best] = (targets - errors)[:, is_best]
    return np.vstack([-centres @ slopes, slopes]), held_out
