"""Each curve passes through its component's time on a clock of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.random import Generator

from ...._typing import Floats
from ...data import Block, TimeGrid
from ...paper import Parameters, Readout, departures, varying_part
from ..variation.noise import Alignment, variation_of
from .inference import Follower
from .layout import LONGEST_STEP
from .model import AlignmentHMM
from .sampling import faultless, walk_from_start
from .tempering import tempered
from .warping import crossing_quantiles, shares_past, smooth_lags, with_probes

_N_DRAWN = 400  # clocks, to measure how far they stray
_MOST_TIMES = 200  # at which they are looked at


@dataclass(frozen=True)
class IndividualTiming:
    """A `AlignmentHMM` for each component. The noise must be a `Variation`."""

    hmms: tuple[AlignmentHMM, ...]
    # Whether a recording that begins or ends about when the component does is known to
    # be within reach of that end. It is for aligning: no density allows for the last.
    is_anchored: bool = False

    name = "individual"
    varies = True

    @property
    def hmm(self) -> AlignmentHMM:
        """That of a single component."""
        (hmm,) = self.hmms
        return hmm

    @property
    def is_complete(self) -> bool:
        return self.hmms[0].is_complete

    def component(self, index: int) -> IndividualTiming:
        return IndividualTiming(self.hmms[index : index + 1], self.is_anchored)

    def as_read(self, component: Parameters) -> Parameters:
        """Return a component with the noise by which its curves' places are read."""
        return tempered(component, self.hmm.tempering)

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        own = enumerate(map(parameters.component, range(parameters.n_components)))
        found = np.array([self.component(k)._run(each, block)[0] for k, each in own])
        return found - departures(parameters, block)

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        return block.sum_by_curve(self.point_densities(parameters, block)).T

    def follow(self, component: Parameters, block: Block) -> Alignment:
        """Follow curves in the channels that vary."""
        component, block = varying_part(component, block)
        mean = variation_of(component).tables(component, self.hmm.knots).mean
        readouts = np.vstack([self.hmm.knots, mean.T])
        *fields, readings = self._run(component, block, readouts, trails=False)
        return Alignment(readings[:, 0], readings[:, 1:], *fields)

    def expect(self, component: Parameters, block: Block, of: Readout) -> Floats:
        found = self._run(self.as_read(component), block, of(self.hmm.knots))
        return found[-1].T

    def passing_times(
        self, component: Parameters, block: Block, boundaries: Floats, quantiles: Floats
    ) -> Floats:
        return self.read(component, block, boundaries, quantiles, np.atleast_2d)[1]

    def read(
        self,
        component: Parameters,
        block: Block,
        boundaries: Floats,
        quantiles: Floats,
        of: Readout,
    ) -> tuple[Floats, Floats]:
        """Return `expect` at the observed points and `passing_times`, in one pass."""
        probed, shares = (
            self._probed(block),
            shares_past(component, self.hmm, boundaries),
        )
        found = self.expect(component, probed, lambda t: np.vstack([shares, of(t)]))
        means = np.full((len(found) - len(boundaries), len(block.values)), np.nan)
        means[:, block.observed] = found[len(boundaries) :, probed.observed]
        return means, crossing_quantiles(found[: len(boundaries)], probed, quantiles)

    def lags(self, component: Parameters, block: Block, times: Floats) -> Floats:
        probed, hmm = self._probed(block), self.hmm
        past = np.arange(len(hmm.knots)) >= hmm.firsts[1:, None]
        found = self.expect(component, probed, lambda knots: np.vstack([knots, past]))
        changes = crossing_quantiles(found[1:], probed, np.array([0.5]))[:, 0]
        return smooth_lags(found[0], changes, probed, hmm, times)

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        def gate(times: Floats) -> Floats:
            return np.exp(component.log_gate(TimeGrid(times.clip(-1, 1)))[0])

        return self.expect(component, block, gate)

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        component, block = varying_part(component, block)
        course = self.follow(component, block)
        return variation_of(component).bad_readings(course.inliers, block)

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        noise = variation_of(component)
        cells = walk_from_start(self.hmm, grid.times, len(shocks), rng)
        tables = noise.tables(component, self.hmm.knots)
        return noise.draw_at(tables, cells, grid.times, shocks, rng)

    def point_variances(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        found, rng = [], np.random.default_rng(0)
        for k, hmm in enumerate(self.hmms):
            own = parameters.component(k)
            tables = variation_of(own).tables(own, hmm.knots)
            cells = walk_from_start(faultless(hmm), grid.times, _N_DRAWN, rng)
            variances = variation_of(own).variances(tables)
            (mean,) = own.mean_curves(TimeGrid(grid.times.clip(max=hmm.edges[-1])))
            squares = sum(
                (variances[row] + (tables.mean[row] - mean) ** 2) * (row >= 0)[:, None]
                for row in cells
            )
            n_running = (cells >= 0).sum(axis=0)[:, None]
            found.append(np.where(n_running, squares / n_running.clip(1), np.nan))
        return np.array(found)

    def describe(self, grid: TimeGrid) -> dict[str, float]:
        times, variances = grid.times[:: -(-len(grid.times) // _MOST_TIMES)], []
        for hmm in self.hmms:
            cells = walk_from_start(hmm, times, _N_DRAWN, np.random.default_rng(0))
            variances.append(hmm.knots[cells].var(axis=0).mean())
        return {"timing": float(np.sqrt(np.mean(variances)))}

    def count(self, parameters: Parameters) -> int:
        # A usual duration is counted with the gate, which changes when it is over.
        return sum(2 + 2 * len(hmm.firsts) for hmm in self.hmms)

    def _probed(self, block: Block) -> Block:
        """Return the curves with a point at each step of the chain."""
        return with_probes(block, self.hmm.places(block.grid.times) / LONGEST_STEP)

    def _run(
        self,
        component: Parameters,
        block: Block,
        readouts: Floats | None = None,
        trails: bool = True,
    ) -> list[Floats]:
        return Follower(
            self.hmm, self.is_anchored, component, block, readouts, trails
        ).run()


def individual_timing_of(mixture: Parameters) -> IndividualTiming:
    """Return the timing of a mixture that is known to have clocks."""
    return cast(IndividualTiming, mixture.timing)


def anchored(mixture: Parameters, is_anchored: bool) -> Parameters:
    """Anchor or free the clocks of such a mixture."""
    return replace(
        mixture, timing=replace(individual_timing_of(mixture), is_anchored=is_anchored)
    )
