"""The sufficient statistics that an E-step hands to an M-step, and the criteria."""

from __future__ import annotations

from dataclasses import dataclass, fields
from math import log
from typing import Any, Self

import numpy as np

from ..._typing import Floats, Ints

CRITERIA = ("bic", "icl", "aic")


@dataclass(frozen=True)
class Totals:
    """Sums over curves that any mixture needs."""

    log_likelihood: float
    classified_log_likelihood: float  # with each curve in its likeliest component
    channel_counts: Floats  # (channel,): observed values
    memberships: Floats  # (component,)
    labels: Ints  # (curve,)

    @property
    def n_values(self) -> float:
        return float(self.channel_counts.sum())

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Combine the statistics of consecutive blocks."""
        if len(parts) == 1:
            return parts[0]
        joined: dict[str, Any] = {}
        for field in fields(cls):
            values = [getattr(part, field.name) for part in parts]
            is_per_curve = field.name == "labels"
            joined[field.name] = np.concatenate(values) if is_per_curve else sum(values)
        return cls(**joined)

    def objective(self, hard: bool) -> float:
        """Return what EM, or CEM if `hard`, maximises."""
        return self.classified_log_likelihood if hard else self.log_likelihood

    def criterion(self, name: str, n_parameters: int) -> float:
        """Return BIC, ICL or AIC, on scikit-learn's scale: lower is better."""
        cost = parameter_cost(name, self.memberships.sum(), self.n_values)
        return -2 * self.objective(hard=name == "icl") + cost * n_parameters

    def totals(self) -> Totals:
        """Drop the large statistics of a subclass."""
        return Totals(*(getattr(self, field.name) for field in fields(Totals)))


@dataclass(frozen=True)
class Statistics(Totals):
    """Sums over curves, weighted by the posterior of (component, regime).

    They are sums of residuals from the current regressions, not of values, so
    that a small variance is never the difference of two large numbers.
    """

    counts: Floats  # (component, regime, time)
    residuals: Floats  # (component, regime, channel, time)
    scatter: Floats  # (component, regime, channel, channel)


def parameter_cost(name: str, n_curves: float, n_values: float) -> float:
    """Return what a criterion charges for each parameter."""
    # The paper's log(n) would make parameters free for a single curve.
    return 2.0 if name == "aic" else log(n_curves if n_curves > 1.5 else n_values)


def summarise(
    joint: Floats, channel_counts: Floats, weights: Floats, hard: bool
) -> tuple[Floats, Totals]:
    """Return weighted memberships and totals from log joints (curve, component)."""
    labels = joint.argmax(axis=1)
    peak = joint.max(axis=1, keepdims=True)
    memberships = np.exp(joint - peak)
    total = memberships.sum(axis=1, keepdims=True)
    memberships = np.eye(joint.shape[1])[labels] if hard else memberships / total
    memberships *= weights[:, None]
    classified = float(weights @ peak[:, 0])
    return memberships, Totals(
        classified + float(weights @ np.log(total[:, 0])),
        classified,
        channel_counts,
        memberships.sum(axis=0),
        labels.astype(np.int16),
    )
