"""Kernel ridge regression, averaged over penalties and kernels by leave-one-out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import softmax

from ...._typing import Floats
from ...runtime import parallel_map

PENALTIES = np.logspace(-3, 1, 9)  # relative to the mean square of a curve's features


@dataclass(frozen=True)
class Ridge:
    """The solutions for one kernel and all penalties."""

    duals: Floats  # (penalty, curve, label)
    intercepts: Floats  # (penalty, label)
    left_out: Floats  # (penalty, curve, label): as if refitted without the curve

    @classmethod
    def fit(cls, gram: Floats, targets: Floats, weights: Floats) -> Ridge:
        """Solve for each of `PENALTIES`, with an intercept that is not penalised."""
        roots = np.sqrt(weights)
        shares = weights / weights.sum()
        means = gram @ shares
        centred = (
            (gram - means - means[:, None] + means @ shares) * roots * roots[:, None]
        )
        scale = max(np.trace(centred) / len(gram), 1e-3)
        # The constant is given the largest eigenvalue, so that it can be dropped.
        constant = np.sqrt(shares)
        centred += 2 * scale * len(gram) * np.outer(constant, constant)
        spectrum, axes = np.linalg.eigh(centred)
        spectrum, axes = spectrum[:-1].clip(0), axes[:, :-1] * roots[:, None]
        inverses = 1 / (spectrum + scale * PENALTIES[:, None])
        duals = axes @ (inverses[..., None] * (axes.T @ targets))
        left_out = targets - duals / (inverses @ (axes**2).T)[..., None]
        return cls(duals, shares @ targets - means @ duals, left_out)


@dataclass(frozen=True)
class RidgeEnsemble:
    """The average of ridge regressions on several kernels."""

    duals: Floats  # (kernel, curve, label)
    intercept: Floats  # (label,)
    shares: Floats  # (kernel,)
    held_out: Floats  # (curve, label)

    @classmethod
    def fit(cls, grams: Floats, targets: Floats, weights: Floats) -> RidgeEnsemble:
        solve = partial(Ridge.fit, targets=targets, weights=weights)
        ridges = parallel_map(solve, list(grams))
        left_out = np.array([ridge.left_out for ridge in ridges])
        # Leaving a curve out makes its own label rarer, which would count against it.
        centred_targets = targets - weights @ targets / weights.sum()
        left_out += centred_targets * (weights / (weights.sum() - weights))[:, None]

        losses = ((left_out - targets) ** 2).sum(axis=3) * weights
        totals = losses.sum(axis=2, keepdims=True)
        shares = _shares(totals, len(targets))[..., 0]
        # No curve has a say in the average that gives its own held-out score.
        shares_without_curve = _shares(totals - losses, len(targets) - 1)
        return cls(
            np.einsum("kp,kpnl->knl", shares, [ridge.duals for ridge in ridges]),
            np.einsum("kp,kpl->l", shares, [ridge.intercepts for ridge in ridges]),
            shares.sum(axis=1),
            np.einsum("kpn,kpnl->nl", shares_without_curve, left_out),
        )


def _shares(losses: Floats, n_curves: int) -> Floats:
    """Weigh the models by the Gaussian likelihood of losses (kernel, penalty, any)."""
    return softmax(-0.5 * n_curves * np.log(losses + 1e-12), axis=(0, 1))
