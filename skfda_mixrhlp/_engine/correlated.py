"""The density of curves with correlated noise, and its E-step and M-step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Floats
from .blocks import Block, TimeGrid
from .correlation import Correlation
from .independent import IndependentSteps
from .low_rank import Panel, condition, flat, innovations, small_blocks
from .parameters import Parameters
from .regression import EMPTY
from .statistics import Statistics, summarise

_LOG_TWO_PI = float(np.log(2 * np.pi))


@dataclass(frozen=True)
class Residuals:
    """Curves less one component's mean, in units of the regimes' own noise."""

    panel: Panel
    times: Floats  # (group, time)
    table: Floats  # (group, time, channel, factors and then curves)
    log_variances: Floats  # (group, time, channel)
    rank: int

    def whitened(self, correlation: Correlation) -> tuple[Floats, Floats, Floats]:
        """Return errors, loadings and each value's constant in -2 log density."""
        table = np.array(self.table, order="C")
        constants = correlation.whiten(self.times, self.panel.seen, table)
        constants += self.log_variances + _LOG_TWO_PI * self.panel.seen
        table = flat(table)
        return table[..., self.rank :], table[..., : self.rank], constants

    def infer(self, correlation: Correlation) -> tuple[Floats, Floats]:
        """Return log densities (curve,) and random effects (curve, factor)."""
        errors, loadings, constants = self.whitened(correlation)
        effects, explained, log_determinant = condition(
            loadings.mT @ loadings, loadings.mT @ errors
        )
        squares = np.einsum("gvn,gvn->gn", errors, errors) - explained
        deviance = squares + log_determinant + constants.sum(axis=(1, 2))[:, None]
        return -0.5 * deviance.ravel(), effects.mT.reshape(deviance.size, self.rank)


def residuals(parameters: Parameters, block: Block) -> Iterator[Residuals]:
    """Standardise a block around each component in turn."""
    assert parameters.correlation is not None
    panel = Panel.of(block)
    loadings = panel.look_up(parameters.correlation.loadings_at(block.grid.times))
    for mean, covariances in zip(
        parameters.mean_curves(block.grid),
        parameters.pointwise_covariances(block.grid),
        strict=True,
    ):
        errors = panel.values - panel.look_up(mean[..., None])
        table = np.concatenate([loadings, errors], axis=3)
        both_seen = panel.seen[..., None] & panel.seen[..., None, :]
        covariances = np.where(
            both_seen, covariances[panel.slots], np.eye(block.n_channels)
        )
        if block.n_channels == 1:
            roots = np.sqrt(covariances)
            table /= roots
        else:
            roots = safe_roots(covariances)
            table = np.linalg.inv(roots) @ table
        log_variances = 2 * np.log(np.linalg.diagonal(roots))
        times = block.grid.times[panel.slots]
        yield Residuals(panel, times, table, log_variances, loadings.shape[3])


def safe_roots(covariances: Floats) -> Floats:
    """Return Cholesky factors, also where one direction dwarfs the others."""
    return np.linalg.cholesky(covariances * (1 + 1e-12 * np.eye(covariances.shape[-1])))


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
        errors, loadings, constants = each.whitened(correlation)
        deviance = np.add(*innovations(errors, loadings))
        deviance = deviance.reshape(*constants.shape, -1) + constants[..., None]
        return -0.5 * each.panel.by_point(deviance).sum(axis=1)

    parts = small_blocks(block, correlation.rank + 1)
    return np.hstack([[predict(r) for r in residuals(parameters, p)] for p in parts])


def without_effects(correlation: Correlation, block: Block, effects: Floats) -> Block:
    """Subtract each curve's random effects, given as (curve, factor)."""
    loadings = correlation.loadings_at(block.grid.times)
    if block.shared:
        shifts = np.tensordot(effects, loadings, axes=(1, 2))
    else:
        shifts = np.einsum("pcq,pq->pc", loadings, effects[block.curve_of_point])
    return replace(block, values=block.values - shifts.reshape(block.values.shape))


@dataclass(frozen=True)
class CorrelatedStatistics(Statistics):
    """The paper's statistics of curves less their random effects."""

    effects: Floats  # (component, factor), summed over curves


@dataclass(frozen=True)
class CorrelatedSteps:
    """Memberships from the correlated density; regimes from the paper's steps.

    The regimes are fitted as if the serial noise were white, which is consistent
    but not an exact maximisation. The EM loop keeps only the steps that raise the
    correlated likelihood. The correlation itself is held fixed here.
    """

    regimes: IndependentSteps
    recentre: bool = False

    @property
    def hard(self) -> bool:
        return self.regimes.hard

    def expect(self, state: Parameters, block: Block) -> CorrelatedStatistics:
        assert state.correlation is not None
        log_densities, effects = infer(state, block)
        joint = log_densities + state.log_weights
        memberships, totals = summarise(joint, block.channel_counts, self.hard)
        effects *= memberships[..., None]
        cleaned = without_effects(state.correlation, block, effects.sum(axis=1))
        sums = self.regimes.expect(state, cleaned, given=memberships)
        return CorrelatedStatistics(
            **(vars(sums) | vars(totals)), effects=effects.sum(axis=0)
        )

    def maximise(
        self, state: Parameters, sums: CorrelatedStatistics, grid: TimeGrid
    ) -> Parameters:
        assert state.correlation is not None
        if not self.recentre:
            return self.regimes.maximise(state, sums, grid)
        # While curves still change component, an average effect that is not zero
        # belongs to the mean, and EM would move it there only a little at a time.
        average = sums.effects / np.maximum(sums.memberships, EMPTY)[:, None]
        loadings = state.correlation.loadings_at(grid.times)
        shift = np.einsum("tcq,kq->kct", loadings, average)[:, None]
        shifted = sums.residuals + sums.counts[:, :, None] * shift
        scatter = sums.scatter + shifted @ shift.mT + shift @ sums.residuals.mT
        sums = replace(sums, residuals=shifted, scatter=scatter)
        return self.regimes.maximise(state, sums, grid)
