"""The density of curves with correlated noise."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Floats
from .blocks import Block
from .correlation import Correlation
from .low_rank import Panel, condition, flat, innovations, small_blocks
from .parameters import Parameters

_LOG_TWO_PI = float(np.log(2 * np.pi))


@dataclass(frozen=True)
class Residuals:
    """Curves less one component's mean, in units of the regimes' own noise."""

    panel: Panel
    times: Floats  # (group, time)
    inverse_roots: Floats  # (group, time, channel, channel), of the noise covariance
    errors: Floats  # (group, time, channel, curve in the group)
    loadings: Floats  # (group, time, channel, factor)

    def standardise(self, table: Floats) -> Floats:
        """Look up a table (grid time, channel, column), in the same units."""
        return _apply(self.inverse_roots, self.panel.look_up(table))

    def whiten(self, correlation: Correlation, *tables: Floats) -> list[Floats]:
        """Remove the serial correlation from some tables, and flatten them.

        The last result is each value's constant in -2 log density.
        """
        joined = np.ascontiguousarray(np.concatenate(tables, axis=3))
        constants = correlation.whiten(self.times, self.panel.seen, joined)
        constants += _LOG_TWO_PI * self.panel.seen
        constants -= 2 * np.log(np.linalg.diagonal(self.inverse_roots))
        ends = np.cumsum([table.shape[3] for table in tables[:-1]], dtype=int)
        return [*np.split(flat(joined), ends, axis=2), constants]

    def infer(
        self, correlation: Correlation, scale: float = 1
    ) -> tuple[Floats, Floats]:
        """Return log densities (curve,) and random effects (curve, factor).

        The regimes' variances are taken to be `scale` times larger.
        """
        errors, loadings, constants = self.whiten(
            correlation, self.errors, self.loadings
        )
        effects, explained, log_determinant = condition(
            loadings.mT @ loadings / scale, loadings.mT @ errors / scale
        )
        squares = np.einsum("gvn,gvn->gn", errors, errors) / scale - explained
        constants = (constants + np.log(scale) * self.panel.seen).sum(axis=(1, 2))
        deviance = squares + log_determinant + constants[:, None]
        return -0.5 * deviance.ravel(), effects.mT.reshape(
            deviance.size, correlation.rank
        )


def residuals(parameters: Parameters, block: Block) -> Iterator[Residuals]:
    """Standardise a block around each component in turn."""
    assert parameters.correlation is not None
    panel, identity = Panel.of(block), np.eye(block.n_channels)
    loadings = panel.look_up(parameters.correlation.loadings_at(block.grid.times))
    both_seen = panel.seen[..., None] & panel.seen[..., None, :]
    inverse_roots: Floats
    for mean, covariances in zip(
        parameters.mean_curves(block.grid),
        parameters.blended_covariances(block.grid),
        strict=True,
    ):
        covariances = np.where(both_seen, covariances[panel.slots], identity)
        if block.n_channels == 1:
            inverse_roots = covariances**-0.5
        else:
            inverse_roots = np.linalg.inv(np.linalg.cholesky(covariances))
        yield Residuals(
            panel,
            block.grid.times[panel.slots],
            inverse_roots,
            _apply(inverse_roots, panel.values - panel.look_up(mean[..., None])),
            _apply(inverse_roots, loadings),
        )


def infer(parameters: Parameters, block: Block) -> tuple[Floats, Floats]:
    """Return log densities (curve, component) and effects (curve, k, factor)."""
    correlation = parameters.correlation
    assert correlation is not None
    densities, effects = [], []
    for part in small_blocks(block, correlation.rank + 1):
        found = [each.infer(correlation) for each in residuals(parameters, part)]
        densities.append(np.stack([density for density, _ in found], axis=1))
        effects.append(np.stack([effect for _, effect in found], axis=1))
    return np.concatenate(densities), np.concatenate(effects)


def point_densities(parameters: Parameters, block: Block) -> Floats:
    """Return each point's log density given the earlier ones, (component, point)."""
    correlation = parameters.correlation
    assert correlation is not None

    def predict(each: Residuals) -> Floats:
        errors, loadings, constants = each.whiten(
            correlation, each.errors, each.loadings
        )
        deviance = np.add(*innovations(errors, loadings))
        deviance = deviance.reshape(*constants.shape, -1) + constants[..., None]
        return -0.5 * each.panel.by_point(deviance).sum(axis=1)

    parts = small_blocks(block, correlation.rank + 1)
    return np.hstack([[predict(r) for r in residuals(parameters, p)] for p in parts])


def without_effects(correlation: Correlation, block: Block, effects: Floats) -> Block:
    """Subtract each curve's random effects, given as (curve, factor)."""
    loadings = correlation.loadings_at(block.grid.times)[block.slot_of_point]
    shifts = np.einsum("pcq,pq->pc", loadings, effects[block.curve_of_point])
    return replace(block, values=block.values - shifts)


def _apply(matrices: Floats, table: Floats) -> Floats:
    return matrices * table if matrices.shape[-1] == 1 else matrices @ table
