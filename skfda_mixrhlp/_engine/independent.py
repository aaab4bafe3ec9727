"""The paper's E-step and M-step: points are independent given the component."""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Floats
from .blocks import Block, TimeGrid
from .fused import fused_pass
from .gate import fit_gate
from .parameters import Parameters
from .pointwise import point_densities, pointwise_pass, small_blocks
from .regression import EMPTY, LEAST_VARIANCE, least_squares, update_covariances
from .statistics import Statistics


@dataclass(frozen=True)
class IndependentSteps:
    """The steps of the paper's algorithm."""

    floor: float  # of variances
    shared_variance: bool = False
    hard: bool = False

    def expect(self, state: Parameters, block: Block) -> Statistics:
        if block.n_channels == 1:
            return fused_pass(state, block, self.hard)[1]
        return pointwise_pass(state, block, self.hard)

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
        gate_design = state.gate_design(grid)
        return replace(
            state,
            weights=sums.memberships / sums.memberships.sum(),
            gate=fit_gate(state.gate, state.n_regimes, gate_design, sums.counts),
            coefficients=state.coefficients + change,
            covariances=update_covariances(
                state.covariances, scatter, counts, self.floor
            ),
        )


def log_densities(parameters: Parameters, block: Block) -> Floats:
    """Return each curve's log density under each component."""
    if block.n_channels == 1:
        return fused_pass(parameters, block, accumulate=False)[0]
    return np.concatenate(
        [
            part.sum_by_curve(point_densities(parameters, part)[0]).T
            for part in small_blocks(parameters, block)
        ]
    )


def variance_floor(block: Block) -> float:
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
    return float(np.clip(resolution**2 / 12, LEAST_VARIANCE, 1e-4))
