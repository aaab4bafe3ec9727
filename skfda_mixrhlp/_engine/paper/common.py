"""The paper's timing: every curve keeps its component's time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from ..._typing import Floats
from ..data import Block, TimeGrid
from .constants import departures, varying_part
from .parameters import Parameters, Readout


@dataclass(frozen=True)
class CommonTiming:
    """Nothing is hidden but the noise, which therefore answers every question."""

    name = "common"
    varies = False

    @property
    def is_complete(self) -> bool:
        return False

    def component(self, index: int) -> Self:
        return self

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        own, curves = varying_part(parameters, block)
        found = own.noise.log_densities(own, curves)
        if own is parameters:
            return found
        return found - block.sum_by_curve(departures(parameters, block))[:, None]

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        own, curves = varying_part(parameters, block)
        return own.noise.point_densities(own, curves) - departures(parameters, block)

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        own, curves = varying_part(component, block)
        return own.noise.regime_posterior(own, curves)

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        own, curves = varying_part(component, block)
        return own.noise.outlier_posterior(own, curves)

    def expect(self, component: Parameters, block: Block, of: Readout) -> Floats:
        return of(block.grid.times)[:, block.slot_of_point]

    def passing_times(
        self, component: Parameters, block: Block, boundaries: Floats, quantiles: Floats
    ) -> Floats:
        first, last = block.windows.T[..., None]
        found = np.select(
            [boundaries < first, boundaries > last], [-np.inf, np.inf], boundaries
        )
        return np.repeat(found[:, None], len(quantiles), axis=1)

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
