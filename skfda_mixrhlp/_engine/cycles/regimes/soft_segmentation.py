"""Fit polynomials and the logistic changes between them to one mean curve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._typing import Floats
from ...paper import gate_from_cuts, substitution

_SOFTEST = 0.25  # of the shorter regime beside a change
_SHARPEST = 1 / 14  # of the step between the two times around it
_OWN_FIT = 0.003  # keeps each polynomial near the curve, even where regimes blend
_STEEPEST = 1e9  # a greater coefficient would cancel badly on the whole time axis
_ENOUGH = 0.01  # the share of the misfit that a step must remove


@dataclass(frozen=True)
class SoftSegmentation:
    """The least-squares regimes for given changes."""

    times: Floats
    weights: Floats  # (time,), which sum to 1
    values: Floats  # (time, channel)
    degree: int
    cuts: Floats
    widths: Floats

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
        found = zip(self._local, centres, halves, strict=True)
        return np.array(
            [own.T @ substitution(len(own), -c / h, 1 / h) for own, c, h in found]
        )

    def softened(self, n_steps: int) -> SoftSegmentation:
        """Move and widen the changes, by damped Gauss-Newton steps."""
        best, damping = self, 0.03
        for _ in range(n_steps if len(self.cuts) else 0):
            curvature, slope = best._linearised
            diagonal = np.diag(curvature).clip(0)
            ridge = damping * diagonal + 1e-6 * diagonal.max() + 1e-14
            step = np.linalg.solve(curvature + np.diag(ridge), slope)
            moved = best._moved(*step.reshape(2, -1))
            if not moved.misfit < best.misfit - 1e-14:
                damping *= 30
                continue
            is_done = moved.misfit > (1 - _ENOUGH) * best.misfit
            best, damping = moved, damping / 3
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
        return SoftSegmentation(
            times, self.weights, self.values, self.degree, cuts, widths
        )

    def cut_at(self, cuts: Floats, degree: int) -> SoftSegmentation:
        """Return the fit with abrupt changes, which blend no time."""
        nearest = np.abs(self.times - cuts[:, None]).min(axis=1).clip(1e-6)
        return SoftSegmentation(
            self.times, self.weights, self.values, degree, cuts, _SHARPEST * nearest
        )

    def _moved(self, shifts: Floats, growths: Floats) -> SoftSegmentation:
        # Each regime keeps two times, or the one that it has.
        places = np.arange(len(self.times), dtype=float)
        edges = np.interp(self.cuts, self.times, places)
        room = np.diff(np.concatenate([[-0.5], edges, places[-1:] + 0.5]))
        room = 0.45 * (room - 2).clip(0)
        wanted = np.interp(self.cuts + shifts * self.widths, self.times, places)
        edges = wanted.clip(edges - room[:-1], edges + room[1:])
        cuts = np.interp(edges, places, self.times)
        return self.with_changes(cuts, self.widths * np.exp(growths.clip(-1.2, 1.2)))

    @cached_property
    def _spans(self) -> tuple[Floats, Floats]:
        edges = np.concatenate([self.times[:1], self.cuts, self.times[-1:]])
        return (edges[1:] + edges[:-1]) / 2, np.maximum(np.diff(edges) / 2, 1e-6)

    @cached_property
    def _leads(self) -> Floats:
        return (self.times - self.cuts[:, None]) / self.widths[:, None]

    @cached_property
    def _chances(self) -> Floats:
        scores = np.zeros((len(self.cuts) + 1, len(self.times)))
        np.cumsum(self._leads, axis=0, out=scores[1:])
        chances = np.exp((scores - scores.max(axis=0)).clip(-200))
        return chances / chances.sum(axis=0)

    @cached_property
    def _powers(self) -> Floats:
        """Of each regime's own time, (regime, power, time)."""
        centres, halves = self._spans
        own = (self.times - centres[:, None]) / halves[:, None]
        powers = np.ones((len(own), self.degree + 1, len(self.times)))
        counts = np.bincount(np.searchsorted(self.cuts, self.times), minlength=len(own))
        for power in range(1, self.degree + 1):
            # Through fewer times, a polynomial would swing between and beyond them.
            is_usable = (counts >= 2 * power) & (halves**power * _STEEPEST > 1)
            powers[:, power] = powers[:, power - 1] * own * is_usable[:, None]
        return powers

    @cached_property
    def _system(self) -> tuple[Floats, Floats]:
        """The weighted design, and the inverse of its normal equations."""
        design = self._powers * self._chances[:, None]
        weighted, (n_regimes, n_powers, _) = design * self.weights, design.shape
        flat = weighted.reshape(n_regimes * n_powers, -1)
        normal = flat @ design.reshape(flat.shape).T
        blocks, own = normal.reshape(2 * design.shape[:2]), np.arange(n_regimes)
        blocks[own, :, own] += _OWN_FIT * weighted @ self._powers.mT
        normal.flat[:: len(normal) + 1] += 1e-9 * np.diag(normal) + 1e-15
        return flat, np.linalg.inv(normal)

    @cached_property
    def _local(self) -> Floats:
        weighted, inverse = self._system
        found = (1 + _OWN_FIT) * inverse @ (weighted @ self.values)
        return found.reshape(*self._powers.shape[:2], -1)

    @cached_property
    def _parts(self) -> Floats:
        """Each regime's part of the mean, (regime, time, channel)."""
        return self._powers.mT @ self._local * self._chances[..., None]

    @cached_property
    def _errors(self) -> Floats:
        return self.values - self._parts.sum(axis=0)

    @cached_property
    def _linearised(self) -> tuple[Floats, Floats]:
        """Curvature and slope in the changes, as the polynomials follow them."""
        apart = self._parts - self._chances[..., None] * self._parts.sum(axis=0)
        earlier = apart.cumsum(axis=0)[:-1]
        moves = np.concatenate([earlier, earlier * self._leads[..., None]])
        weighted, inverse = self._system
        overlaps = weighted @ moves
        flat = (moves * self.weights[:, None]).reshape(len(moves), -1)
        curvature = flat @ moves.reshape(flat.shape).T
        followed = (inverse @ overlaps).reshape(len(moves), -1)
        curvature -= overlaps.reshape(followed.shape) @ followed.T
        return curvature, flat @ self._errors.ravel()
