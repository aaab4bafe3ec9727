"""Common timing for complete cycles, whose lengths follow Student's t."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.special import stdtr, stdtrit

from ...._typing import Floats
from ...data import Block, TimeGrid
from ...paper import CommonTiming, Parameters
from .occupancy import quantile

_FREEDOM = 3.0  # of Student's t: a cycle of any length remains possible
_LEAST_SPREAD = 0.1  # of a tick


@dataclass(frozen=True)
class CompleteCommonTiming(CommonTiming):
    """A cycle ends within a tick of its last reading."""

    ends: Floats  # (component,): the median
    spreads: Floats  # (component,)
    tick: float

    @classmethod
    def of(cls, blocks: list[Block], tick: float) -> CompleteCommonTiming:
        """Measure when the curves of each component end."""
        ends, spreads = np.empty((2, len(blocks)))
        for k, block in enumerate(blocks):
            lasts = block.windows[:, 1:] + tick / 2
            weights = block.weights[:, None]
            (ends[k],) = quantile(lasts, weights, 0.5)
            (deviation,) = quantile(np.abs(lasts - ends[k]), weights, 0.8)
            spreads[k] = max(deviation / stdtrit(_FREEDOM, 0.9), _LEAST_SPREAD * tick)
        return cls(ends, spreads, tick)

    @property
    def is_complete(self) -> bool:
        return True

    def component(self, index: int) -> CompleteCommonTiming:
        return replace(self, ends=self.ends[[index]], spreads=self.spreads[[index]])

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        seen = np.flatnonzero(block.observed)
        lasts = seen[np.searchsorted(seen, block.starts[1:]) - 1]
        densities = super().point_densities(parameters, block)
        densities[:, lasts] += self.log_endings(block)
        return densities

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        return super().log_densities(parameters, block) + self.log_endings(block).T

    def log_endings(self, block: Block) -> Floats:
        """Return the log probability of each (component, curve)'s length so far."""
        lasts = block.windows[:, 1]
        if block.is_running:
            return np.log(self._survival(lasts))
        # The law is symmetrical, and its upper tail has no rounding error.
        ends = self.ends[:, None]
        mirrored = np.abs(lasts + self.tick / 2 - ends) + ends
        half = self.tick / 2
        within = self._survival(mirrored - half) - self._survival(mirrored + half)
        return np.log(within.clip(1e-300) / self._survival(np.array([-1.0])))

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        values = super().draw(component, grid, shocks, rng)
        ends = self.draw_ends(grid.times[0], len(values), rng)
        values[grid.times > ends[:, None]] = np.nan
        return values

    def draw_ends(self, now: float, n_curves: int, rng: Generator) -> Floats:
        """Draw the ends of one component's cycles that have lasted until now."""
        survival = (1 - rng.random(n_curves)) * self._survival(np.array([now]))[0]
        return np.maximum(self.ends - self.spreads * stdtrit(_FREEDOM, survival), now)

    def count(self, parameters: Parameters) -> int:
        return 2 * len(self.ends)

    def _survival(self, times: Floats) -> Floats:
        return stdtr(_FREEDOM, (self.ends[:, None] - times) / self.spreads[:, None])
