"""The E-step and M-step under correlated noise, whose correlation is held fixed.

Least squares that ignored the correlation would misjudge each jump by many times
the noise between neighbouring points, and further components would make up for
it. So the mean curves take a Gauss-Newton step of generalised least squares.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...._typing import Floats
from ...data import Block, TimeGrid, small_blocks
from ..parameters import Parameters
from ..regression import EMPTY, update_covariances
from ..statistics import Totals, summarise
from ..steps import StartContext, Steps
from .density import Residuals, correlation_of
from .estimation import initialise

_NEGLIGIBLE_MEMBERSHIP = 1e-8
_GATE_STEP_LENGTHS = (1.0, 0.5, 0.2, 0.05, 0.01)
_RIDGE = 1e-9
_MAX_NEWTON_STEPS = 20


@dataclass(frozen=True)
class CorrelatedStatistics(Totals):
    """Sums over curves, weighted by membership."""

    normal_equations: Floats  # (component, parameter, parameter + 1) of the mean
    regime_products: Floats  # (component, regime, regime), of their whitened noise
    regime_counts: Floats  # (component, regime)
    scatter: Floats  # (component, channel, channel), of the whitened noise
    channel_pairs: Floats  # (component, channel, channel): points where both were seen
    time_counts: Floats  # (time,): observed points, unweighted


class CorrelatedSteps(Steps[CorrelatedStatistics]):
    """Within a component, the regimes' covariances differ by a factor only."""

    most_coefficients = 1000  # they are solved for all at once
    absorbs_levels = True
    patience = 3
    searches_softly = False

    def start(self, context: StartContext) -> Parameters:
        return initialise(context)

    def expect(self, state: Parameters, block: Block) -> CorrelatedStatistics:
        joint = state.noise.log_densities(state, block) + state.log_weights
        memberships, totals = summarise(
            joint, block.channel_counts, block.weights, self.hard
        )
        by_component = [
            _component_sums(state.component(k), block, weights)
            for k, weights in enumerate(memberships.T)
        ]
        sums: list[Any] = [np.array(field) for field in zip(*by_component, strict=True)]
        sums.append(block.sum_by_time(block.observed))
        return CorrelatedStatistics(*vars(totals).values(), *sums)

    def maximise(
        self, state: Parameters, sums: CorrelatedStatistics, grid: TimeGrid
    ) -> Parameters:
        gate, coefficients = state.gate.copy(), state.coefficients.copy()
        covariances = state.covariances.copy()
        grid = TimeGrid(np.unique(grid.times[sums.time_counts > 0]))
        for k in np.flatnonzero(sums.memberships > EMPTY).tolist():
            moved = _gauss_newton(state.component(k), sums.normal_equations[k], grid)
            gate[k], coefficients[k] = moved.gate[0], moved.coefficients[0]
            covariances[k] = self._covariances(covariances[k], sums, k)
        return replace(
            state,
            weights=sums.memberships / sums.memberships.sum(),
            gate=gate,
            coefficients=coefficients,
            covariances=covariances,
        )

    def _covariances(self, old: Floats, sums: CorrelatedStatistics, k: int) -> Floats:
        products, counts = sums.regime_products[k], sums.regime_counts[k]
        if self.shared_variance:
            products, counts = products.sum(keepdims=True), counts.sum(keepdims=True)
        new = old / _inverse_scales(products, counts)[:, None, None] ** 2
        n_channels = old.shape[-1]
        if n_channels > 1:
            pairs = sums.channel_pairs[k]
            identity = np.eye(n_channels)
            shape = (sums.scatter[k] + identity) / (pairs + 1)
            shape = update_covariances(
                identity, shape * pairs.mean(), pairs.mean(), 1e-3
            )
            roots = np.linalg.cholesky(new)
            new = roots @ (shape * n_channels / np.trace(shape)) @ roots.mT
        spectrum = np.linalg.eigvalsh(new)
        if (spectrum[:, 0] < 1e-12 * spectrum[:, -1]).any():
            return old  # the channels have become collinear
        return new * np.maximum(1, self.floor / spectrum[:, :1, None])


def _jacobian(component: Parameters, grid: TimeGrid) -> Floats:
    """Differentiate the mean, (time, channel, coefficients and then gate)."""
    gate = np.exp(component.log_gate(grid)[0])
    curves = component.regime_curves(grid)[0]
    identity = np.eye(component.n_channels)
    shape = (*curves.shape[:0:-1], -1)
    design = grid.evaluate(component.design)
    gate_design = component.gate_design(grid)
    gate_slopes = gate[:, None] * (curves - (gate[:, None] * curves).sum(axis=0))
    return np.dstack(
        [
            np.einsum("rt,cd,at->tcrda", gate, identity, design).reshape(shape),
            np.einsum("rct,at->tcra", gate_slopes, gate_design).reshape(shape),
        ]
    )


def _component_sums(
    component: Parameters, block: Block, memberships: Floats
) -> list[Floats]:
    n_parameters = component.coefficients.size + component.gate.size
    rows = np.flatnonzero(memberships >= min(_NEGLIGIBLE_MEMBERSHIP, memberships.max()))
    block, memberships = block.take(rows), memberships[rows]
    n_columns = component.gate.shape[1] if block.is_full else n_parameters
    by_part = []
    first = 0
    for part in small_blocks(block, n_columns):
        weights = memberships[first : (first := first + part.n_curves)]
        residuals = next(correlation_of(component).residuals(component, part))
        by_part.append(_sums(component, residuals, part.grid, weights))
    return [np.sum(statistic, axis=0) for statistic in zip(*by_part, strict=True)]


def _sums(
    component: Parameters, residuals: Residuals, grid: TimeGrid, memberships: Floats
) -> list[Floats]:
    """Return one component's first five fields of `CorrelatedStatistics`."""
    correlation = correlation_of(component)
    seen = residuals.groups.seen
    n_groups, n_times, n_channels = seen.shape
    weights = memberships.reshape(n_groups, 1, -1)
    totals = weights.sum(axis=2, keepdims=True)
    errors, loadings, jacobian, _ = residuals.whiten(
        correlation,
        residuals.errors,
        residuals.loadings,
        residuals.standardise(_jacobian(component, grid)),
    )
    effect_covariance = np.linalg.inv(loadings.mT @ loadings + np.eye(correlation.rank))
    effects = effect_covariance @ (loadings.mT @ errors)
    noise = errors - loadings @ effects
    left = jacobian - loadings @ (effect_covariance @ (loadings.mT @ jacobian))
    right = np.dstack([totals * left, noise @ weights.mT])
    normal_equations = np.tensordot(jacobian, right, axes=([0, 1], [0, 1]))

    # Each regime's part of the noise is whitened apart: their products tell how
    # the likelihood changes when the regimes are rescaled unequally.
    sizes = np.linalg.trace(component.covariances[0])[:, None]
    shares = np.exp(component.log_gate(grid)[0]) * sizes
    shares = (shares / shares.sum(axis=0)).T[residuals.groups.slots]
    cleaned = residuals.errors - residuals.loadings @ effects[:, None]
    parts = (cleaned * np.sqrt(weights)[:, None])[..., None] * shares[:, :, None, None]
    parts = residuals.whiten(correlation, parts.reshape(*seen.shape, -1))[0]
    parts = parts.reshape(-1, shares.shape[2])
    by_value = (n_groups, n_times, n_channels)
    leverage = (totals * (loadings @ effect_covariance) * loadings).sum(axis=2)
    leverage = leverage.reshape(by_value)
    regime_leverage = np.einsum("gtc,gtr->r", leverage, shares)

    noise = (noise * np.sqrt(weights)).reshape(*by_value, -1)
    return [
        normal_equations,
        parts.T @ parts + np.diag(regime_leverage),
        np.einsum("gtc,gtr->r", totals * seen, shares),
        np.tensordot(noise, noise, axes=([0, 1, 3], [0, 1, 3]))
        + np.diag(leverage.sum(axis=(0, 1))),
        np.tensordot(totals * seen, seen, axes=([0, 1], [0, 1])),
    ]


def _gauss_newton(component: Parameters, system: Floats, grid: TimeGrid) -> Parameters:
    """Take the Gauss-Newton step, shortening the gate's part until it is linear."""
    gram, gradient = system[:, :-1], system[:, -1]
    gram = gram + np.diag(_RIDGE * np.abs(np.diag(gram)) + EMPTY)
    n_betas = component.coefficients.size
    gate_step = np.linalg.solve(gram, gradient)[n_betas:]
    jacobian = _jacobian(component, grid)
    mean = component.mean_curves(grid)[0]
    for length in (*_GATE_STEP_LENGTHS, 0.0):
        gate_move = length * gate_step
        rest = gradient[:n_betas] - gram[:n_betas, n_betas:] @ gate_move
        beta_move = np.linalg.solve(gram[:n_betas, :n_betas], rest)
        moved = replace(
            component,
            gate=component.gate + gate_move.reshape(component.gate.shape),
            coefficients=component.coefficients
            + beta_move.reshape(component.coefficients.shape),
        )
        expected = jacobian @ np.append(beta_move, gate_move)
        nonlinearity = moved.mean_curves(grid)[0] - mean - expected
        if np.abs(nonlinearity).max() <= 0.5 * np.abs(expected).max():
            break
    return moved


def _inverse_scales(products: Floats, counts: Floats) -> Floats:
    """Minimise a'Pa / 2 - sum(counts * log(a)), by Newton's method."""
    # One pseudo-observation at the present scale keeps an empty regime there.
    products, counts = products + np.eye(len(counts)), counts + 1
    scales = np.full(len(counts), np.sqrt(counts.sum() / products.sum()))
    for _ in range(_MAX_NEWTON_STEPS):
        curvature = products + np.diag(counts / scales**2)
        step = np.linalg.solve(curvature, counts / scales - products @ scales)
        scales += step / max(1, 2 * (-step / scales).max())
        if np.abs(step / scales).max() < 1e-4:
            break
    return scales
