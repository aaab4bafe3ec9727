"""Regularised discriminant analysis on the principal axes of the residuals.

Only classifiers from files of format 1 have it; it is never fitted.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from ..._typing import Floats, Ints
from ..cycles import interpolate
from ..data import Block, CurveGroups, small_blocks
from ..decision import Variant, describe_means
from ..paper import Parameters, flat, increments, infer_effects, innovations

# Student's t: each curve has its own noise level, so a wild one sways no label much.
_DEGREES_OF_FREEDOM = 4.0


@dataclass(frozen=True)
class PooledEffects:
    """Principal axes of the residuals, and each label's covariance along them."""

    mixtures: list[Parameters]
    times: Floats  # (knot,)
    axes: Floats  # (knot, channel, factor), linear between the knots
    pooled: Floats  # (factor,): variances along the axes
    covariances: Floats  # (label, factor, factor)
    mean_variance: float  # of a residual
    leftover_variance: float  # across the axes
    settings: Floats  # (variant, 2): shrinkage and pooling

    @property
    def variants(self) -> list[Variant]:
        means = describe_means(self.mixtures)
        return [
            Variant(
                "random effects",
                f"{means}, shrinkage {shrinkage:g}, pooling {pooling:g}",
            )
            for shrinkage, pooling in self.settings
        ]

    def log_densities(self, block: Block) -> Floats:
        n_columns = len(self.pooled) + max(m.n_components for m in self.mixtures)
        parts = [self._log_densities(part) for part in small_blocks(block, n_columns)]
        return np.concatenate(parts, axis=1)

    def evidence(self, block: Block, variant: int) -> Floats:
        parts = small_blocks(block, len(self.pooled) + 1)
        return np.hstack([self._evidence(part, variant) for part in parts])

    @cached_property
    def _noises(self) -> list[tuple[float, Floats]]:
        """Each variant's white variance, and its labels' loadings relative to it."""
        noises = []
        for shrinkage, pooling in self.settings:
            blend = self.covariances * (1 - pooling) + np.diag(self.pooled) * pooling
            spectrum, rotation = np.linalg.eigh(blend)
            white = (1 - shrinkage) * self.leftover_variance
            white += shrinkage * self.mean_variance
            excess = (1 - shrinkage) * np.maximum(spectrum - self.leftover_variance, 0)
            noises.append((white, rotation * np.sqrt(excess / white)[:, None]))
        return noises

    def _groups_and_axes(self, block: Block) -> tuple[CurveGroups, Floats]:
        groups = CurveGroups.of(block)
        axes = interpolate(self.times, self.axes, block.grid.times)
        return groups, flat(groups.look_up(axes))

    def _log_densities(self, block: Block) -> Floats:
        groups, axes = self._groups_and_axes(block)
        gram = axes.mT @ axes
        n_values = groups.seen.sum(axis=(1, 2))[:, None]
        densities = np.empty((len(self.settings), block.n_curves, len(self.mixtures)))
        for label, mixture in enumerate(self.mixtures):
            errors = _errors(mixture, block, groups)
            squares = np.einsum("gvn,gvn->gn", errors, errors)
            projections = axes.mT @ errors
            for variant, (white, roots) in enumerate(self._noises):
                root = roots[label]
                _, norms, log_determinant = infer_effects(
                    root.T @ gram @ root, root.T @ projections, squares
                )
                by_component = _log_student(norms, log_determinant, n_values, white)
                joint = by_component.reshape(block.n_curves, -1) + mixture.log_weights
                densities[variant, :, label] = np.logaddexp.reduce(joint, axis=1)
        return densities

    def _evidence(self, block: Block, variant: int) -> Floats:
        groups, axes = self._groups_and_axes(block)
        white, roots = self._noises[variant]
        n_values = groups.seen.sum(axis=2).cumsum(axis=1)[..., None]
        whole_points = slice(block.n_channels - 1, None, block.n_channels)
        by_label = []
        for mixture, root in zip(self.mixtures, roots, strict=True):
            squares, log_determinant = (
                terms.cumsum(axis=1)[:, whole_points]
                for terms in innovations(_errors(mixture, block, groups), axes @ root)
            )
            so_far = _log_student(squares, log_determinant, n_values, white).mT
            so_far = so_far.reshape(block.n_curves, mixture.n_components, -1)
            by_label.append(increments(so_far + mixture.log_weights[:, None], block))
        return np.array(by_label)


def _errors(mixture: Parameters, block: Block, groups: CurveGroups) -> Floats:
    """Return (group, value, curve and component)."""
    means = groups.look_up(np.moveaxis(mixture.mean_curves(block.grid), 0, -1))
    errors = groups.values[..., None] - means[..., None, :]
    return flat(errors.reshape(*errors.shape[:3], -1))


def _log_student(
    squares: Floats, log_determinant: Floats, n_values: Ints, white: float
) -> Floats:
    spread = _DEGREES_OF_FREEDOM * white
    power = (_DEGREES_OF_FREEDOM + n_values) / 2
    return (
        gammaln(power)
        - gammaln(_DEGREES_OF_FREEDOM / 2)
        - (n_values * np.log(np.pi * spread) + log_determinant) / 2
        - power * np.log1p(np.maximum(squares, 0) / spread)
    )
