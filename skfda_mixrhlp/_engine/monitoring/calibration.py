"""From scores to p-values, by the scores of good cycles that were held out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from .usual import moments, winsorised

_TAIL = 0.25  # the share of the highest scores that says how fast the tail falls
_LEAST_TAIL = 0.7  # in standard deviations; a normal tail has 0.5, and few cycles err
_TIED = 1e-9  # scores are kept so far apart, so that each p-value has one


@dataclass(frozen=True)
class Ruler:
    """Puts scores of several kinds on one scale: their spread in good cycles."""

    centres: Floats
    spreads: Floats

    @classmethod
    def of(cls, scores: Floats, least: Floats | float) -> Ruler:
        """Measure (curve, kind); no spread is under `least`."""
        _, centres, variances = moments(winsorised(scores))
        return cls(centres, np.maximum(variances**0.5, least))

    @classmethod
    def of_tails(cls, scores: Floats, least: float) -> Ruler:
        """Measure from where each kind's tail begins, by how fast it falls."""
        top = np.sort(scores, axis=0)[-max(int(_TAIL * len(scores)), 2) - 1 :]
        return cls(top[0], (top[1:] - top[0]).mean(axis=0).clip(least))

    def __call__(self, scores: Floats) -> Floats:
        return (scores - self.centres) / self.spreads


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
    def of(cls, scores: Floats, weights: Floats) -> Calibration:
        order = np.argsort(scores, kind="stable")
        scores = scores[order] + _TIED * np.arange(len(order))
        # Copies are no new evidence, so weights count as Kish's number of curves.
        weights = weights[order] * weights.sum() / (weights @ weights)
        p_values = weights[::-1].cumsum()[::-1] / (weights.sum() + 1)
        tail = float(Ruler.of_tails(scores[:, None], _LEAST_TAIL).spreads[0])
        return cls(np.r_[scores[0] - tail, scores], np.r_[1.0, p_values], tail)

    def __call__(self, scores: Floats) -> Floats:
        beyond = np.maximum(scores - self.scores[-1], 0)
        found = np.interp(scores, self.scores, self.p_values)
        return np.maximum(found * np.exp(-beyond / self.tail), np.finfo(float).tiny)

    def threshold(self, rate: float) -> float:
        """Return the score whose p-value is the rate."""
        within = np.interp(rate, self.p_values[::-1], self.scores[::-1])
        return float(within + self.tail * max(np.log(self.p_values[-1] / rate), 0))
