"""Polynomials joined by logistic transitions, fitted to one curve by least squares.

The polynomials are solved for, and the transitions moved by Levenberg-Marquardt steps:
this is variable projection.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._typing import Floats
from ...paper import gate_from_cuts, substitution

_SOFTEST = 0.25  # of the shorter regime beside a change
_SHARPEST = 1 / 14  # of the step between the two times around it
_REGIME_FIT = 0.003  # keeps each polynomial near the curve, even where regimes blend
_STEEPEST = 1e9  # a greater coefficient would cancel badly on the whole time axis
_TOLERANCE = 0.01  # the share of the misfit that a step must remove


@dataclass(frozen=True)
class SoftSegmentation:
    """The least-squares regimes for given changes."""

    times: Floats
    weights: Floats  # (time,), which sum to 1
    values: Floats  # (time, channel)
    degree: int
    cuts: Floats  # (change,): the time of each
    widths: Floats  # (change,): the scale of its logistic function

    @property
    def gate(self) -> Floats:
        return gate_from_cuts(self.cuts, self.widths, 1)

    @cached_property
    def misfit(self) -> float:
        """The mean square that the regimes leave, summed over the channels."""
        return float(self.weights @ (self._errors**2).sum(axis=1))

    @property
    def coefficients(self) -> Floats:
        """In powers of time, (regime, channel, power)."""
        centres, halves = self._spans
        regimes = zip(self._local, centres, halves, strict=True)
        return np.array(
            [x.T @ substitution(len(x), -c / h, 1 / h) for x, c, h in regimes]
        )

    def softened(self, n_steps: int) -> SoftSegmentation:
        """Move and widen the changes, by damped Gauss-Newton steps."""
        best = self
        damping = 0.03
        for _ in range(n_steps if len(self.cuts) else 0):
            hessian, gradient = best._linearised
            diagonal = np.diag(hessian).clip(0)
            ridge = damping * diagonal + 1e-6 * diagonal.max() + 1e-14
            step = np.linalg.solve(hessian + np.diag(ridge), gradient)
            moved = best._moved(*step.reshape(2, -1))
            if not moved.misfit < best.misfit - 1e-14:
                damping *= 30
                continue
            is_done = moved.misfit > (1 - _TOLERANCE) * best.misfit
            best = moved
            damping = damping / 3
            if is_done:
                break
        return best

    def with_changes(self, cuts: Floats, widths: Floats) -> SoftSegmentation:
        """Return the fit for other changes, whose widths are kept within bounds."""
        times = self.times
        after = np.searchsorted(times, cuts).clip(1, len(times) - 1)
        lengths = np.diff(np.concatenate([times[:1], cuts, times[-1:]]))
        widths = np.minimum(widths, _SOFTEST * np.minimum(lengths[1:], lengths[:-1]))
        widths = np.maximum(widths, _SHARPEST * (times[after] - times[after - 1]))
        return replace(self, cuts=cuts, widths=widths)

    def cut_at(self, cuts: Floats, degree: int) -> SoftSegmentation:
        """Return the fit with abrupt changes, which blend no time."""
        nearest = np.abs(self.times - cuts[:, None]).min(axis=1).clip(1e-6)
        return replace(self, degree=degree, cuts=cuts, widths=_SHARPEST * nearest)

    def _moved(self, shifts: Floats, growths: Floats) -> SoftSegmentation:
        # Each regime keeps two times, or the one that it has.
        indices = np.arange(len(self.times), dtype=float)
        edges = np.interp(self.cuts, self.times, indices)
        room = np.diff(np.concatenate([[-0.5], edges, indices[-1:] + 0.5]))
        room = 0.45 * (room - 2).clip(0)
        proposed = np.interp(self.cuts + shifts * self.widths, self.times, indices)
        edges = proposed.clip(edges - room[:-1], edges + room[1:])
        cuts = np.interp(edges, indices, self.times)
        return self.with_changes(cuts, self.widths * np.exp(growths.clip(-1.2, 1.2)))

    @cached_property
    def _spans(self) -> tuple[Floats, Floats]:
        edges = np.concatenate([self.times[:1], self.cuts, self.times[-1:]])
        return (edges[1:] + edges[:-1]) / 2, np.maximum(np.diff(edges) / 2, 1e-6)

    @cached_property
    def _logits(self) -> Floats:
        return (self.times - self.cuts[:, None]) / self.widths[:, None]

    @cached_property
    def _probabilities(self) -> Floats:
        scores = np.zeros((len(self.cuts) + 1, len(self.times)))
        np.cumsum(self._logits, axis=0, out=scores[1:])
        weights = np.exp((scores - scores.max(axis=0)).clip(-200))
        return weights / weights.sum(axis=0)

    @cached_property
    def _powers(self) -> Floats:
        """Of each regime's own time, (regime, power, time)."""
        centres, halves = self._spans
        local = (self.times - centres[:, None]) / halves[:, None]
        powers = np.ones((len(local), self.degree + 1, len(self.times)))
        regimes = np.searchsorted(self.cuts, self.times)
        counts = np.bincount(regimes, minlength=len(local))
        for power in range(1, self.degree + 1):
            # Through fewer times, a polynomial would swing between and beyond them.
            is_usable = (counts >= 2 * power) & (halves**power * _STEEPEST > 1)
            powers[:, power] = powers[:, power - 1] * local * is_usable[:, None]
        return powers

    @cached_property
    def _system(self) -> tuple[Floats, Floats]:
        """The weighted design, and the inverse of its normal equations."""
        design = self._powers * self._probabilities[:, None]
        weighted = design * self.weights
        (n_regimes, n_powers, _) = design.shape
        flat = weighted.reshape(n_regimes * n_powers, -1)
        normal = flat @ design.reshape(flat.shape).T
        blocks = normal.reshape(2 * design.shape[:2])
        regimes = np.arange(n_regimes)
        blocks[regimes, :, regimes] += _REGIME_FIT * weighted @ self._powers.mT
        normal.flat[:: len(normal) + 1] += 1e-9 * np.diag(normal) + 1e-15
        return flat, np.linalg.inv(normal)

    @cached_property
    def _local(self) -> Floats:
        """The coefficients in each regime's own time, (regime, power, channel)."""
        weighted, inverse = self._system
        solution = (1 + _REGIME_FIT) * inverse @ (weighted @ self.values)
        return solution.reshape(*self._powers.shape[:2], -1)

    @cached_property
    def _parts(self) -> Floats:
        """Each regime's part of the mean, (regime, time, channel)."""
        return self._powers.mT @ self._local * self._probabilities[..., None]

    @cached_property
    def _errors(self) -> Floats:
        return self.values - self._parts.sum(axis=0)

    @cached_property
    def _linearised(self) -> tuple[Floats, Floats]:
        """The Gauss-Newton system in the changes, as the polynomials follow them."""
        mean = self._parts.sum(axis=0)
        deviations = self._parts - self._probabilities[..., None] * mean
        earlier = deviations.cumsum(axis=0)[:-1]
        jacobian = np.concatenate([earlier, earlier * self._logits[..., None]])
        weighted, inverse = self._system
        overlaps = weighted @ jacobian
        flat = (jacobian * self.weights[:, None]).reshape(len(jacobian), -1)
        hessian = flat @ jacobian.reshape(flat.shape).T
        projected = (inverse @ overlaps).reshape(len(jacobian), -1)
        hessian -= overlaps.reshape(projected.shape) @ projected.T
        return hessian, flat @ self._errors.ravel()
