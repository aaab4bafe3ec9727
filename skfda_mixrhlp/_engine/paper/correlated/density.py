"""The Gaussian density of curves with random effects and serial correlation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.random import Generator
from scipy.interpolate import BSpline

from ...._typing import Bools, Floats
from ...data import Block, CurveGroups, TimeGrid, small_blocks
from ..parameters import Parameters, mean_variances
from ..pointwise import point_posterior
from ..random_effects import flat, infer_effects, innovations
from ..serial import colour_serial, whiten_serial

_LOG_TWO_PI = float(np.log(2 * np.pi))


@dataclass(frozen=True)
class Correlation:
    """Smooth random effects, plus serially correlated noise.

    A curve is its component's mean, plus the loadings times standard normal
    effects, plus the regimes' own noise. A `serial_share` of that noise is an
    Ornstein-Uhlenbeck process; the rest is white.
    """

    knots: Floats  # of the B-splines that carry the loadings
    loadings: Floats  # (spline, channel, factor)
    serial_share: float
    serial_range: float  # the time over which the correlation falls by 1/e

    name = "correlated"

    @property
    def rank(self) -> int:
        return self.loadings.shape[2]

    def count(self, parameters: Parameters, shared_variance: bool) -> int:
        n_factors = 0 if shared_variance else int((parameters.n_regimes - 1).sum())
        n_rotations = self.rank * (self.rank - 1) // 2  # which change nothing
        n_noise = self.loadings.size - n_rotations + 2
        return parameters.count_regimes(True) + n_factors + n_noise

    def loadings_at(self, times: Floats) -> Floats:
        """Return the loadings (time, channel, factor), constant past the ends."""
        if self.rank == 0:
            return np.zeros((len(times), *self.loadings.shape[1:]))
        return splines(self.knots, self.loadings, times)

    def correlation(self, grid: TimeGrid) -> tuple[Floats, float, float]:
        return self.loadings_at(grid.times), self.serial_share, self.serial_range

    def on_channels(self, place: Floats) -> Correlation:
        return replace(self, loadings=place @ self.loadings)

    def component(self, index: int) -> Correlation:
        return self

    def describe(self, parameters: Parameters, grid: TimeGrid) -> dict[str, Floats]:
        variances = mean_variances(parameters, grid)
        effects = (self.loadings_at(grid.times) ** 2).sum(axis=2).mean(axis=0)
        return {"wander": np.sqrt(effects + self.serial_share * variances)}

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        return np.zeros(len(block.values))

    def whiten(self, times: Floats, seen: Bools, table: Floats) -> Floats:
        return whiten_serial(self.serial_share, self.serial_range, times, seen, table)

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        return self._infer(parameters, block)[0]

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        parts = small_blocks(block, self.rank + 1)
        return np.hstack(
            [[r.predict(self) for r in self.residuals(parameters, p)] for p in parts]
        )

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        """Apply the paper's formula to the curves less their random effects."""
        effects = self._infer(component, block)[1][block.curve_of_point, 0]
        loadings = self.loadings_at(block.grid.times)[block.slot_of_point]
        shifts = np.einsum("pcq,pq->pc", loadings, effects)
        return point_posterior(component, replace(block, values=block.values - shifts))

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        loadings, share, serial_range = self.correlation(grid)
        noise = colour_serial(share, serial_range, grid.times, shocks, rng)
        roots = np.linalg.cholesky(component.blended_covariances(grid)[0])
        effects = rng.standard_normal((len(noise), self.rank))
        return (
            component.mean_curves(grid)
            + np.einsum("tcd,ntd->ntc", roots, noise)
            + np.einsum("tcq,nq->ntc", loadings, effects)
        )

    def templates(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        return parameters.mean_curves(grid)

    def point_variances(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        variances = np.linalg.diagonal(parameters.blended_covariances(grid))
        return variances + (self.loadings_at(grid.times) ** 2).sum(axis=2)

    def residuals(self, parameters: Parameters, block: Block) -> Iterator[Residuals]:
        """Standardise a block around each component in turn."""
        groups = CurveGroups.of(block)
        identity = np.eye(block.n_channels)
        loadings = groups.look_up(self.loadings_at(block.grid.times))
        both_seen = groups.seen[..., None] & groups.seen[..., None, :]
        inverse_roots: Floats
        for mean, covariances in zip(
            parameters.mean_curves(block.grid),
            parameters.blended_covariances(block.grid),
            strict=True,
        ):
            covariances = np.where(both_seen, covariances[groups.slots], identity)
            if block.n_channels == 1:
                inverse_roots = covariances**-0.5
            else:
                inverse_roots = np.linalg.inv(np.linalg.cholesky(covariances))
            yield Residuals(
                groups,
                block.grid.times[groups.slots],
                inverse_roots,
                _apply(inverse_roots, groups.values - groups.look_up(mean[..., None])),
                _apply(inverse_roots, loadings),
            )

    def _infer(self, parameters: Parameters, block: Block) -> tuple[Floats, Floats]:
        """Return log densities (curve, component) and effects (curve, k, factor)."""
        densities, effects = [], []
        for part in small_blocks(block, self.rank + 1):
            inferred = [r.infer(self) for r in self.residuals(parameters, part)]
            densities.append(np.stack([density for density, _ in inferred], axis=1))
            effects.append(np.stack([effect for _, effect in inferred], axis=1))
        return np.concatenate(densities), np.concatenate(effects)


def correlation_of(parameters: Parameters) -> Correlation:
    """Return the noise of a mixture that is being fitted with this one."""
    return cast(Correlation, parameters.noise)


def splines(knots: Floats, coefficients: Floats, times: Floats) -> Floats:
    """Evaluate B-splines, whose degree follows from the number of knots."""
    degree = len(knots) - len(coefficients) - 1
    return BSpline(knots, coefficients, degree)(times.clip(knots[0], knots[-1]))


@dataclass(frozen=True)
class Residuals:
    """Curves less one component's mean, in units of the regimes' own noise."""

    groups: CurveGroups
    times: Floats  # (group, time)
    inverse_roots: Floats  # (group, time, channel, channel), of the noise covariance
    errors: Floats  # (group, time, channel, curve in the group)
    loadings: Floats  # (group, time, channel, factor)

    def standardise(self, table: Floats) -> Floats:
        """Look up a table (grid time, channel, column), in the same units."""
        return _apply(self.inverse_roots, self.groups.look_up(table))

    def whiten(self, correlation: Correlation, *tables: Floats) -> list[Floats]:
        """Remove the serial correlation from some tables, and flatten them.

        The last result is each value's constant in -2 log density.
        """
        joined = np.ascontiguousarray(np.concatenate(tables, axis=3))
        constants = correlation.whiten(self.times, self.groups.seen, joined)
        constants += _LOG_TWO_PI * self.groups.seen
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
        products = (
            loadings.mT @ loadings,
            loadings.mT @ errors,
            np.vecdot(errors.mT, errors.mT),
        )
        effects, squares, log_det = infer_effects(*(p / scale for p in products))
        constants = (constants + np.log(scale) * self.groups.seen).sum(axis=(1, 2))
        deviance = squares + log_det + constants[:, None]
        effects = effects.mT.reshape(deviance.size, correlation.rank)
        return -0.5 * deviance.ravel(), effects

    def predict(self, correlation: Correlation) -> Floats:
        """Return each point's log density given the earlier ones."""
        *tables, constants = self.whiten(correlation, self.errors, self.loadings)
        deviance = np.add(*innovations(*tables))
        deviance = deviance.reshape(*constants.shape, -1) + constants[..., None]
        return -0.5 * self.groups.by_point(deviance).sum(axis=1)


def _apply(matrices: Floats, table: Floats) -> Floats:
    return matrices * table if matrices.shape[-1] == 1 else matrices @ table
