"""Common timing, as in the paper: no curve is warped against its component."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from ..._typing import Floats
from ..data import Block, TimeGrid
from .constant_channels import constant_penalties, varying_part
from .parameters import Parameters, Readout


@dataclass(frozen=True)
class CommonTiming:
    """No time is hidden, so densities and posteriors are those of the noise."""

    name = "common"
    varies = False

    @property
    def is_complete(self) -> bool:
        return False

    def component(self, index: int) -> Self:
        return self

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        varying, curves = varying_part(parameters, block)
        densities = varying.noise.log_densities(varying, curves)
        if varying is parameters:
            return densities
        return (
            densities
            - block.sum_by_curve(constant_penalties(parameters, block))[:, None]
        )

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        varying, curves = varying_part(parameters, block)
        densities = varying.noise.point_densities(varying, curves)
        return densities - constant_penalties(parameters, block)

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        varying, curves = varying_part(component, block)
        return varying.noise.regime_posterior(varying, curves)

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        varying, curves = varying_part(component, block)
        return varying.noise.outlier_posterior(varying, curves)

    def expect(self, component: Parameters, block: Block, of: Readout) -> Floats:
        return of(block.grid.times)[:, block.slot_of_point]

    def passing_times(
        self, component: Parameters, block: Block, boundaries: Floats, quantiles: Floats
    ) -> Floats:
        first, last = block.windows.T[..., None]
        times = np.select(
            [boundaries < first, boundaries > last], [-np.inf, np.inf], boundaries
        )
        return np.repeat(times[:, None], len(quantiles), axis=1)

    def lags(self, component: Parameters, block: Block, times: Floats) -> Floats:
        return np.zeros((block.n_curves, len(times)))

    def point_variances(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        return parameters.noise.point_variances(parameters, grid)

    def describe(self, grid: TimeGrid) -> dict[str, float]:
        return {}

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        return component.noise.draw(component, grid, shocks, rng)

    def count(self, parameters: Parameters) -> int:
        return 0
