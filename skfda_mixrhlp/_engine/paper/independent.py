"""The paper's noise: points are independent given the component."""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
from numpy.random import Generator

from ..._typing import Floats
from ..data import LEAST_OUTLIER_RATE, Block, TimeGrid
from .fused import fused_pass
from .gate import fit_gate
from .parameters import Parameters
from .pointwise import point_densities, point_posterior, pointwise_pass
from .regression import EMPTY, LEAST_VARIANCE, least_squares, update_covariances
from .statistics import Statistics
from .steps import StartContext, Steps


@dataclass(frozen=True)
class Independent:
    """Each point draws its regime from the gate, and then its value.

    The paper has no outliers, and so the rate of 0.
    """

    outlier_rate: float = 0.0

    name = "independent"

    def component(self, index: int) -> Self:
        return self

    def on_channels(self, place: Floats) -> Self:
        return self

    def describe(self, parameters: Parameters, grid: TimeGrid) -> dict[str, Floats]:
        is_shown = self.outlier_rate > 2 * LEAST_OUTLIER_RATE
        return {"outliers": np.array(self.outlier_rate)} if is_shown else {}

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        if block.n_channels == 1:
            return fused_pass(parameters, block, self.outlier_rate, accumulate=False)[0]
        return block.sum_by_curve(self.point_densities(parameters, block)).T

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        return point_densities(parameters, block, self.outlier_rate)

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        as_good_reading = point_posterior(component, block, self.outlier_rate)
        gate = np.exp(component.log_gate(block.grid)[0][:, block.slot_of_point])
        return as_good_reading + gate * (1 - as_good_reading.sum(axis=0)).clip(0)

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        p_good = point_posterior(component, block, self.outlier_rate).sum(axis=0)
        return (1 - p_good).clip(0) * (self.outlier_rate > 0)

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        thresholds = np.exp(component.log_gate(grid)[0]).cumsum(axis=0)
        uniform = rng.random(shocks.shape[:2])
        values = np.empty(shocks.shape)
        curves = component.regime_curves(grid)[0]
        for r in reversed(range(component.n_regimes[0])):
            root = np.linalg.cholesky(component.covariances[0, r])
            chosen = (uniform < thresholds[r]) | (r == component.n_regimes[0] - 1)
            values[chosen] = (curves[r].T + shocks @ root.T)[chosen]
        return values

    def templates(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        return parameters.mean_curves(grid)

    def point_variances(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        within = np.linalg.diagonal(parameters.blended_covariances(grid))
        offsets = (
            parameters.regime_curves(grid) - parameters.mean_curves(grid).mT[:, None]
        )
        gate = np.exp(parameters.log_gate(grid))
        return within + np.einsum("krt,krct->ktc", gate, offsets**2)

    def correlation(self, grid: TimeGrid) -> None:
        return None

    def count(self, parameters: Parameters, shared_variance: bool) -> int:
        return parameters.count_regimes(shared_variance)


class IndependentSteps(Steps[Statistics]):
    """The steps of the paper's algorithm."""

    def expect(self, state: Parameters, block: Block) -> Statistics:
        rate = cast(Independent, state.noise).outlier_rate
        if block.n_channels == 1:
            return fused_pass(state, block, rate, self.hard)[1]
        return pointwise_pass(state, block, rate, self.hard)

    def maximise(
        self, state: Parameters, sums: Statistics, grid: TimeGrid
    ) -> Parameters:
        counts = sums.counts.sum(axis=2)
        residuals = sums.residuals * (counts > EMPTY)[..., None, None]
        change, explained = least_squares(
            grid.evaluate(state.design), sums.counts, residuals
        )
        scatter = sums.scatter - explained
        if self.shared_variance:
            scatter = scatter.sum(axis=1, keepdims=True)
            counts = counts.sum(axis=1, keepdims=True)
        design = state.gate_design(grid)
        covariances = update_covariances(state.covariances, scatter, counts, self.floor)
        return replace(
            state,
            weights=sums.memberships / sums.memberships.sum(),
            gate=fit_gate(state.gate, state.n_regimes, design, sums.counts),
            coefficients=state.coefficients + change,
            covariances=covariances,
        )


class ContaminatedSteps(IndependentSteps):
    """The same for a contaminated density, whose rate of outliers is estimated too."""

    max_variance_floor = (
        0.05  # or a regime would sit on one value, and call the others bad
    )

    def start(self, context: StartContext) -> Parameters:
        return replace(super().start(context), noise=Independent(LEAST_OUTLIER_RATE))

    def maximise(
        self, state: Parameters, sums: Statistics, grid: TimeGrid
    ) -> Parameters:
        rate = 1 - sums.counts.sum() / sums.channel_counts.max()
        noise = Independent(float(np.clip(rate, LEAST_OUTLIER_RATE, 0.2)))
        return replace(super().maximise(state, sums, grid), noise=noise)


def variance_floor(block: Block, most: float) -> float:
    """Return the least variance that a regime may have.

    Tied values would otherwise give a regime an infinite likelihood. Rounded
    data cannot show a variance below that of the rounding.
    """
    points = np.flatnonzero(block.observed)
    values = block.values[points[:: max(1, len(points) // 4096)]]
    gaps = np.diff(np.sort(values, axis=0), axis=0)
    resolution = gaps[gaps > 1e-6].min(initial=np.inf)
    if np.count_nonzero(gaps > 1e-6) > 0.9 * np.count_nonzero(gaps >= 0):
        resolution = 0.0  # hardly a tie: not rounded, only few
    return float(np.clip(resolution**2 / 12, LEAST_VARIANCE, most))
