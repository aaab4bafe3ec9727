"""How cycles depend on what was known beforehand.

A logistic regression tells which components can run under some conditions, and within
a component each measure has a ridge regression. Its penalty is that with the least
leave-one-out error, so a measure that depends on no condition is left as it is.
"""

import numpy as np
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression

from ..._typing import Bools, Floats, Ints
from .statistics import moments

_PENALTIES = np.r_[np.logspace(-3, 1, 5), 1e9]  # for each cycle
_RULED_OUT = 0.1  # of a component's share among all cycles
_NEVER = -100.0  # the logit of a component that has no cycles


def fit_component_logits(
    covariates: Floats, components: Ints, n_components: int
) -> Floats | None:
    """Return the coefficients (1 + covariate, component), if there is a choice."""
    if len(np.unique(components)) < 2:
        return None
    model = LogisticRegression(C=10, max_iter=1000).fit(covariates, components)
    fitted = np.vstack([model.intercept_, model.coef_.T])
    coefficients = np.zeros((len(fitted), n_components))
    coefficients[0] = _NEVER
    is_binary = fitted.shape[1] == 1
    coefficients[:, model.classes_] = fitted * [0, 1] if is_binary else fitted
    return coefficients


def allowed_components(covariates: Floats, logits: Floats, shares: Floats) -> Bools:
    """Rule out each (curve, component) that its conditions make far rarer than usual.

    So a cycle that ran another recipe is compared with the one that it was set to.
    """
    log_probabilities = log_softmax(effects_of(covariates, logits), axis=1)
    return log_probabilities > np.log(_RULED_OUT * shares.clip(1e-9))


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
