"""Combine the scores of noise models into calibrated probabilities."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..._typing import Bools, Floats, Ints

_KNEE = 1 / 3  # the share of a typical lead from which compression sets in
_N_FOLDS = 5
# Precisions of the priors. Unequal labels shift all offsets in one direction, which
# is left freer than any one label's.
_WEIGHT_PENALTY, _OFFSET_PENALTY, _IMBALANCE_PENALTY = 3.0, 16.0, 0.25
_HUMILITY = 0.93  # new curves are seldom quite like held-out training ones
_TEMPERATURE_PENALTY = 0.01  # only keeps it finite
_LEAST_FACTOR = 0.05  # even a weak combination still ranks the labels
_IMAGINED_ERRORS = 0.5  # keeps a faultless validation from claiming certainty


@dataclass(frozen=True)
class Stack:
    """A weighted sum of compressed log-likelihood ratios, plus an offset."""

    scales: Floats  # (model,)
    weights: Floats  # (model,), not negative
    offsets: Floats  # (label,)

    def gains(self, log_densities: Floats) -> Floats:
        """Return what multiplies each lag behind a model's favourite label.

        A model's log-likelihood ratios run to thousands when it misjudges the
        noise. Counting them by their logarithm leaves no model a veto.
        """
        lags = _lags(log_densities) / self.scales[:, None, None]
        ratio = np.divide(np.arcsinh(lags), lags, np.ones(lags.shape), where=lags < 0)
        return ratio * (self.weights / self.scales)[:, None, None]

    def scores(self, log_densities: Floats) -> Floats:
        """Combine (model, curve, label) into (curve, label), without the offsets."""
        return (self.gains(log_densities) * _lags(log_densities)).sum(axis=0)


def typical_scales(log_densities: Floats) -> Floats:
    """Return a scale for each model, from its usual lead over the runner-up."""
    leads = -np.sort(_lags(log_densities), axis=2)[..., -2]
    return _KNEE * np.maximum(np.median(leads, axis=1), 1e-3)


def fit_stack(log_densities: Floats, labels: Ints) -> Stack:
    """Minimise the log loss of held-out scores (model, curve, label)."""
    _, n_curves, n_labels = log_densities.shape
    scales = typical_scales(log_densities)
    features = np.arcsinh(_lags(log_densities) / scales[:, None, None])
    counts = np.bincount(labels, minlength=n_labels)
    # A label that was never held out must not be learnt to be wrong.
    log_priors = np.log(np.maximum(counts, 1e-6) / n_curves)
    doubt = _IMAGINED_ERRORS / (n_curves + 2 * _IMAGINED_ERRORS)
    targets = np.eye(n_labels)[labels]
    rivals = (1 - targets) * (counts > 0)
    targets = (1 - doubt) * targets + doubt * rivals / rivals.sum(axis=1, keepdims=True)

    n_models, sizes = len(features), np.log(counts.clip(1))
    shifts = np.vstack([np.eye(n_labels), sizes - sizes.mean()])
    penalties = np.repeat(
        [_WEIGHT_PENALTY, _OFFSET_PENALTY, _IMBALANCE_PENALTY], [n_models, n_labels, 1]
    )
    features = np.concatenate([features, shifts[:, None].repeat(n_curves, axis=1)])
    is_weight = np.arange(len(features)) < n_models

    def weigh(rows: Bools, start: Floats) -> Floats:
        chosen = features[:, rows], targets[rows]
        return _logistic(*chosen, log_priors, penalties, is_weight, start)

    def best_factor(scores: Floats) -> Floats:
        penalty = np.array([_TEMPERATURE_PENALTY])
        factor = _logistic(
            scores[None], targets, log_priors, penalty, is_weight[:1], np.ones(1)
        )
        return np.maximum(factor, _LEAST_FACTOR)

    # The penalty spreads the weight, and should not also make the result timid, so
    # the sum is rescaled. The curves that chose the weights ask for too much, and
    # weights chosen on fewer curves for too little: the factor lies between.
    folds = np.arange(n_curves) % _N_FOLDS
    found, crossed = (
        weigh(folds >= 0, is_weight / n_models),
        np.empty((n_curves, n_labels)),
    )
    for fold in range(_N_FOLDS):
        held = folds == fold
        crossed[held] = np.tensordot(weigh(~held, found), features[:, held], 1)
    found *= _HUMILITY * np.sqrt(
        best_factor(np.tensordot(found, features, 1)) * best_factor(crossed)
    )
    return Stack(scales, found[:n_models], found[n_models:] @ shifts)


def _lags(log_densities: Floats) -> Floats:
    return log_densities - log_densities.max(axis=2, keepdims=True)


def _logistic(
    features: Floats,
    targets: Floats,
    log_priors: Floats,
    penalties: Floats,
    positive: Bools,
    start: Floats,
) -> Floats:
    flat = features.reshape(len(features), -1)

    def loss(weights: Floats) -> tuple[float, Floats]:
        logs = (weights @ flat).reshape(targets.shape) + log_priors
        logs -= logs.max(axis=1, keepdims=True)
        logs -= np.log(np.exp(logs).sum(axis=1, keepdims=True))
        slope = flat @ (np.exp(logs) - targets).ravel()
        value = penalties @ weights**2 / 2 - (targets * logs).sum()
        return value, slope + penalties * weights

    return minimize(
        loss,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0 if bounded else None, None) for bounded in positive],
        options={"ftol": 1e-13, "gtol": 1e-7},
    ).x
