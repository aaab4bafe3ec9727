"""Each curve passes through its component's time on a clock of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.random import Generator

from ...._typing import Floats
from ...data import Block, TimeGrid
from ...paper import Parameters, Readout, departures, without_constants
from ..variation.noise import Course, variation_of
from .caution import cautious
from .clockwork import Clockwork
from .following import Follower
from .readings import crossing_quantiles, shares_past, smooth_lags, with_probes
from .rows import LONGEST_STEP
from .walking import faultless, walk_from_start

_N_DRAWN = 400  # clocks, to measure how far they stray
_MOST_TIMES = 200  # at which they are looked at


@dataclass(frozen=True)
class Individual:
    """A `Clockwork` for each component. The noise must be a `Variation`."""

    clocks: tuple[Clockwork, ...]
    # Whether a recording that begins or ends about when the component does is known to
    # be within reach of that end. It is for aligning: no density allows for the last.
    is_anchored: bool = False

    name = "individual"
    varies = True

    @property
    def clock(self) -> Clockwork:
        """That of a single component."""
        (clock,) = self.clocks
        return clock

    @property
    def is_complete(self) -> bool:
        return self.clocks[0].is_complete

    def component(self, index: int) -> Individual:
        return Individual(self.clocks[index : index + 1], self.is_anchored)

    def as_read(self, component: Parameters) -> Parameters:
        """Return a component with the noise by which its curves' places are read."""
        return cautious(component, self.clock.caution)

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        own = enumerate(map(parameters.component, range(parameters.n_components)))
        found = np.array([self.component(k)._run(each, block)[0] for k, each in own])
        return found - departures(parameters, block)

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        return block.sum_by_curve(self.point_densities(parameters, block)).T

    def follow(self, component: Parameters, block: Block) -> Course:
        """Follow curves in the channels that vary."""
        component, block = without_constants(component, block)
        mean = variation_of(component).tables(component, self.clock.knots).mean
        readouts = np.vstack([self.clock.knots, mean.T])
        *fields, readings = self._run(component, block, readouts, trails=False)
        return Course(readings[:, 0], readings[:, 1:], *fields)

    def expect(self, component: Parameters, block: Block, of: Readout) -> Floats:
        found = self._run(self.as_read(component), block, of(self.clock.knots))
        return found[-1].T

    def passing_times(
        self, component: Parameters, block: Block, marks: Floats, quantiles: Floats
    ) -> Floats:
        return self.read(component, block, marks, quantiles, np.atleast_2d)[1]

    def read(
        self,
        component: Parameters,
        block: Block,
        marks: Floats,
        quantiles: Floats,
        of: Readout,
    ) -> tuple[Floats, Floats]:
        """Return `expect` at the observed points and `passing_times`, in one pass."""
        probed, shares = self._probed(block), shares_past(component, self.clock, marks)
        found = self.expect(component, probed, lambda t: np.vstack([shares, of(t)]))
        means = np.full((len(found) - len(marks), len(block.values)), np.nan)
        means[:, block.observed] = found[len(marks) :, probed.observed]
        return means, crossing_quantiles(found[: len(marks)], probed, quantiles)

    def lags(self, component: Parameters, block: Block, times: Floats) -> Floats:
        probed, clock = self._probed(block), self.clock
        past = np.arange(len(clock.knots)) >= clock.firsts[1:, None]
        found = self.expect(component, probed, lambda knots: np.vstack([knots, past]))
        changes = crossing_quantiles(found[1:], probed, np.array([0.5]))[:, 0]
        return smooth_lags(found[0], changes, probed, clock, times)

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        def gate(times: Floats) -> Floats:
            return np.exp(component.log_gate(TimeGrid(times.clip(-1, 1)))[0])

        return self.expect(component, block, gate)

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        component, block = without_constants(component, block)
        course = self.follow(component, block)
        return variation_of(component).bad_readings(course.inliers, block)

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        noise = variation_of(component)
        cells = walk_from_start(self.clock, grid.times, len(shocks), rng)
        tables = noise.tables(component, self.clock.knots)
        return noise.draw_at(tables, cells, grid.times, shocks, rng)

    def point_variances(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        found, rng = [], np.random.default_rng(0)
        for k, clock in enumerate(self.clocks):
            own = parameters.component(k)
            tables = variation_of(own).tables(own, clock.knots)
            cells = walk_from_start(faultless(clock), grid.times, _N_DRAWN, rng)
            variances = variation_of(own).variances(tables)
            (mean,) = own.mean_curves(TimeGrid(grid.times.clip(max=clock.edges[-1])))
            squares = sum(
                (variances[row] + (tables.mean[row] - mean) ** 2) * (row >= 0)[:, None]
                for row in cells
            )
            n_running = (cells >= 0).sum(axis=0)[:, None]
            found.append(np.where(n_running, squares / n_running.clip(1), np.nan))
        return np.array(found)

    def describe(self, grid: TimeGrid) -> dict[str, float]:
        times, variances = grid.times[:: -(-len(grid.times) // _MOST_TIMES)], []
        for clock in self.clocks:
            cells = walk_from_start(clock, times, _N_DRAWN, np.random.default_rng(0))
            variances.append(clock.knots[cells].var(axis=0).mean())
        return {"timing": float(np.sqrt(np.mean(variances)))}

    def count(self, parameters: Parameters) -> int:
        # A usual duration is counted with the gate, which changes when it is over.
        return sum(2 + 2 * len(clock.firsts) for clock in self.clocks)

    def _probed(self, block: Block) -> Block:
        """Return the curves with a point at each step of the chain."""
        return with_probes(block, self.clock.places(block.grid.times) / LONGEST_STEP)

    def _run(
        self,
        component: Parameters,
        block: Block,
        readouts: Floats | None = None,
        trails: bool = True,
    ) -> list[Floats]:
        return Follower(
            self.clock, self.is_anchored, component, block, readouts, trails
        ).run()


def clocks_of(mixture: Parameters) -> Individual:
    """Return the timing of a mixture that is known to have clocks."""
    return cast(Individual, mixture.timing)


def anchored(mixture: Parameters, is_anchored: bool) -> Parameters:
    """Anchor or free the clocks of such a mixture."""
    return replace(mixture, timing=replace(clocks_of(mixture), is_anchored=is_anchored))
