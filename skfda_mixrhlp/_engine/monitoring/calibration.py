"""Conformal p-values: a score's rank among those of good cycles that were held out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._typing import Floats
from .statistics import Scaler

_LEAST_TAIL = 0.7  # in standard deviations; a normal tail has 0.5, and few cycles err
_TIED = 1e-9  # scores are kept so far apart, so that each p-value has one


@dataclass(frozen=True)
class Calibration:
    """Conformal p-values, joined by lines, and an exponential tail past the last.

    The tail vouches for nothing. It keeps the order, and lets a gross fault raise an
    alarm at a rate for which the cycles are too few.
    """

    scores: Floats  # ascending
    p_values: Floats  # descending from 1
    tail: float  # the rise in score that divides a p-value by e

    @classmethod
    def of(cls, scores: Floats, weights: Floats, set_aside: float = 0.0) -> Self:
        """`set_aside` is the share of the cycles that were left out as faults.

        Some of those may be good, and their like then raises false alarms. So half of
        them are allowed for, as far as that takes at most half of any rate.
        """
        order = np.argsort(scores, kind="stable")
        scores = scores[order] + _TIED * np.arange(len(order))
        # Copies are no new evidence, so weights count as Kish's number of curves.
        weights = weights[order] * weights.sum() / (weights @ weights)
        p_values = weights[::-1].cumsum()[::-1] / (weights.sum() + 1)
        p_values += np.minimum(p_values, set_aside / 2) * (1 - p_values)
        tail = float(Scaler.of_tails(scores[:, None], _LEAST_TAIL).spreads[0])
        return cls(np.r_[scores[0] - tail, scores], np.r_[1.0, p_values], tail)

    def __call__(self, scores: Floats) -> Floats:
        beyond = np.maximum(scores - self.scores[-1], 0)
        within = np.interp(scores, self.scores, self.p_values)
        return np.maximum(within * np.exp(-beyond / self.tail), np.finfo(float).tiny)

    def threshold(self, rate: float) -> float:
        """Return the score whose p-value is the rate."""
        within = np.interp(rate, self.p_values[::-1], self.scores[::-1])
        return float(within + self.tail * max(np.log(self.p_values[-1] / rate), 0))
