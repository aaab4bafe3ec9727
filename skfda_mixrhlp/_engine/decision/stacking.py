"""Stacking: a penalised logistic regression on the base learners' held-out scores.

Temperature scaling then calibrates its probabilities.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..._typing import Bools, Floats, Ints

_LINEAR_SHARE = 1 / 3  # of a typical margin; beyond it, arcsinh compresses the scores
_N_FOLDS = 5
# Precisions of the priors. Unequal labels shift all offsets in one direction, which
# is left freer than any one label's.
_WEIGHT_PENALTY = 3.0
_OFFSET_PENALTY = 16.0
_IMBALANCE_PENALTY = 0.25
_SHRINKAGE = 0.93  # new curves are seldom quite like held-out training ones
_TEMPERATURE_PENALTY = 0.01  # only keeps it finite
_MIN_INVERSE_TEMPERATURE = 0.05  # even a weak combination still ranks the labels
_PSEUDO_ERRORS = 0.5  # label smoothing: a faultless validation is no certainty


@dataclass(frozen=True)
class Stack:
    """A weighted sum of compressed log-likelihood ratios, plus an offset."""

    scales: Floats  # (model,)
    weights: Floats  # (model,), not negative
    offsets: Floats  # (label,)

    def slopes(self, log_densities: Floats) -> Floats:
        """Return the factor on each log ratio to a model's best label.

        A model's log-likelihood ratios run to thousands when it misjudges the
        noise. Counting them by their logarithm leaves no model a veto.
        """
        x = _log_ratios(log_densities) / self.scales[:, None, None]
        shrinkage = np.divide(np.arcsinh(x), x, np.ones(x.shape), where=x < 0)
        return shrinkage * (self.weights / self.scales)[:, None, None]

    def scores(self, log_densities: Floats) -> Floats:
        """Combine (model, curve, label) into (curve, label), without the offsets."""
        return (self.slopes(log_densities) * _log_ratios(log_densities)).sum(axis=0)


def typical_scales(log_densities: Floats) -> Floats:
    """Return a scale for each model, from its usual margin over the runner-up."""
    margins = -np.sort(_log_ratios(log_densities), axis=2)[..., -2]
    return _LINEAR_SHARE * np.maximum(np.median(margins, axis=1), 1e-3)


def fit_stack(log_densities: Floats, labels: Ints) -> Stack:
    """Minimise the log loss of held-out scores (model, curve, label)."""
    _, n_curves, n_labels = log_densities.shape
    scales = typical_scales(log_densities)
    features = np.arcsinh(_log_ratios(log_densities) / scales[:, None, None])
    counts = np.bincount(labels, minlength=n_labels)
    # A label that was never held out must not be learnt to be wrong.
    log_priors = np.log(np.maximum(counts, 1e-6) / n_curves)
    smoothing = _PSEUDO_ERRORS / (n_curves + 2 * _PSEUDO_ERRORS)
    targets = np.eye(n_labels)[labels]
    others = (1 - targets) * (counts > 0)
    n_others = others.sum(axis=1, keepdims=True)
    targets = (1 - smoothing) * targets + smoothing * others / n_others

    n_models = len(features)
    sizes = np.log(counts.clip(1))
    shifts = np.vstack([np.eye(n_labels), sizes - sizes.mean()])
    penalties = np.repeat(
        [_WEIGHT_PENALTY, _OFFSET_PENALTY, _IMBALANCE_PENALTY], [n_models, n_labels, 1]
    )
    features = np.concatenate([features, shifts[:, None].repeat(n_curves, axis=1)])
    is_weight = np.arange(len(features)) < n_models

    def fit_weights(rows: Bools, start: Floats) -> Floats:
        chosen = features[:, rows], targets[rows]
        return _fit_logistic(*chosen, log_priors, penalties, is_weight, start)

    def inverse_temperature(scores: Floats) -> Floats:
        penalty = np.array([_TEMPERATURE_PENALTY])
        factor = _fit_logistic(
            scores[None], targets, log_priors, penalty, is_weight[:1], np.ones(1)
        )
        return np.maximum(factor, _MIN_INVERSE_TEMPERATURE)

    # The penalty spreads the weight, and should not make the result underconfident,
    # so the sum is rescaled. In-sample scores ask for too large a factor, and
    # out-of-fold ones for too small a one: their geometric mean is taken.
    folds = np.arange(n_curves) % _N_FOLDS
    weights = fit_weights(folds >= 0, is_weight / n_models)
    validated = np.empty((n_curves, n_labels))
    for fold in range(_N_FOLDS):
        held = folds == fold
        without_fold = fit_weights(~held, weights)
        validated[held] = np.tensordot(without_fold, features[:, held], 1)
    in_sample = inverse_temperature(np.tensordot(weights, features, 1))
    weights *= _SHRINKAGE * np.sqrt(in_sample * inverse_temperature(validated))
    return Stack(scales, weights[:n_models], weights[n_models:] @ shifts)


def _log_ratios(log_densities: Floats) -> Floats:
    return log_densities - log_densities.max(axis=2, keepdims=True)


def _fit_logistic(
    features: Floats,
    targets: Floats,
    log_priors: Floats,
    penalties: Floats,
    is_nonnegative: Bools,
    start: Floats,
) -> Floats:
    """Fit a conditional logit with L2 penalties to (weight, curve, label) features."""
    flat = features.reshape(len(features), -1)

    def loss(weights: Floats) -> tuple[float, Floats]:
        logs = (weights @ flat).reshape(targets.shape) + log_priors
        logs -= logs.max(axis=1, keepdims=True)
        logs -= np.log(np.exp(logs).sum(axis=1, keepdims=True))
        gradient = flat @ (np.exp(logs) - targets).ravel()
        value = penalties @ weights**2 / 2 - (targets * logs).sum()
        return value, gradient + penalties * weights

    return minimize(
        loss,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0 if bounded else None, None) for bounded in is_nonnegative],
        options={"ftol": 1e-13, "gtol": 1e-7},
    ).x
