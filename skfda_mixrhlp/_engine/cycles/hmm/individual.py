"""Individual timing: each curve has its own warping, a path of the alignment HMM."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.random import Generator

from ...._typing import Floats
from ...data import Block, TimeGrid
from ...paper import Parameters, Readout, constant_penalties, varying_part
from ..variation.noise import Alignment, variation_of
from .forward_backward import Posterior
from .inference import Inference
from .layout import LONGEST_STEP
from .model import AlignmentHMM
from .sampling import draw_paths, faultless
from .tempering import tempered
from .warping import crossing_quantiles, shares_past, smooth_lags, with_gap_points

_N_DRAWN = 400  # paths, to measure how far they stray
_MOST_TIMES = 200  # at which they are looked at


@dataclass(frozen=True)
class IndividualTiming:
    """An `AlignmentHMM` for each component. The noise must be a `Variation`."""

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

    def tempered(self, component: Parameters) -> Parameters:
        """Return a component with the noise by which its curves are aligned."""
        return tempered(component, self.hmm.tempering)

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        parameters = replace(parameters, noise=variation_of(parameters).regularised())
        densities = [
            self.component(k)._run(parameters.component(k), block).log_densities
            for k in range(parameters.n_components)
        ]
        return np.array(densities) - constant_penalties(parameters, block)

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        return block.sum_by_curve(self.point_densities(parameters, block)).T

    def align(self, component: Parameters, block: Block) -> Alignment:
        """Align curves in the channels that vary."""
        component, block = varying_part(component, block)
        mean = variation_of(component).tables(component, self.hmm.knots).mean
        readouts = np.vstack([self.hmm.knots, mean.T])
        *fields, expected = self._run(component, block, readouts, to_last_point=False)
        return Alignment(expected[0], expected[1:].T, *fields)

    def expect(self, component: Parameters, block: Block, of: Readout) -> Floats:
        return self._run(self.tempered(component), block, of(self.hmm.knots)).readouts

    def passing_times(
        self, component: Parameters, block: Block, boundaries: Floats, quantiles: Floats
    ) -> Floats:
        return self.expect_and_pass(
            component, block, boundaries, quantiles, np.atleast_2d
        )[1]

    def expect_and_pass(
        self,
        component: Parameters,
        block: Block,
        boundaries: Floats,
        quantiles: Floats,
        of: Readout,
    ) -> tuple[Floats, Floats]:
        """Return `expect` at the observed points and `passing_times`, in one pass."""
        filled = self._gaps_filled(block)
        shares = shares_past(component, self.hmm, boundaries)
        expected = self.expect(component, filled, lambda t: np.vstack([shares, of(t)]))
        means = np.full((len(expected) - len(boundaries), len(block.values)), np.nan)
        means[:, block.observed] = expected[len(boundaries) :, filled.observed]
        return means, crossing_quantiles(expected[: len(boundaries)], filled, quantiles)

    def lags(self, component: Parameters, block: Block, times: Floats) -> Floats:
        filled = self._gaps_filled(block)
        hmm = self.hmm
        is_past = np.arange(len(hmm.knots)) >= hmm.firsts[1:, None]
        expected = self.expect(component, filled, lambda t: np.vstack([t, is_past]))
        changes = crossing_quantiles(expected[1:], filled, np.array([0.5]))[:, 0]
        return smooth_lags(expected[0], changes, filled, hmm, times)

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        def gate(times: Floats) -> Floats:
            return np.exp(component.log_gate(TimeGrid(times.clip(-1, 1)))[0])

        return self.expect(component, block, gate)

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        component, block = varying_part(component, block)
        inliers = self.align(component, block).inliers
        return variation_of(component).outlier_probabilities(inliers, block)

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        noise = variation_of(component)
        cells = draw_paths(self.hmm, grid.times, len(shocks), rng)
        tables = noise.tables(component, self.hmm.knots)
        return noise.draw_at(tables, cells, grid.times, shocks, rng)

    def point_variances(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        by_component = []
        rng = np.random.default_rng(0)
        for k, hmm in enumerate(self.hmms):
            component = parameters.component(k)
            tables = variation_of(component).tables(component, hmm.knots)
            cells = draw_paths(faultless(hmm), grid.times, _N_DRAWN, rng)
            variances = variation_of(component).variances(tables)
            clipped = TimeGrid(grid.times.clip(max=hmm.edges[-1]))
            (mean,) = component.mean_curves(clipped)
            squares = sum(
                (variances[s] + (tables.mean[s] - mean) ** 2) * (s >= 0)[:, None]
                for s in cells
            )
            n_running = (cells >= 0).sum(axis=0)[:, None]
            by_component.append(squares / np.where(n_running, n_running, np.nan))
        return np.array(by_component)

    def describe(self, grid: TimeGrid) -> dict[str, float]:
        times = grid.times[:: -(-len(grid.times) // _MOST_TIMES)]
        path_variances = []
        for hmm in self.hmms:
            cells = draw_paths(hmm, times, _N_DRAWN, np.random.default_rng(0))
            path_variances.append(hmm.knots[cells].var(axis=0).mean())
        return {"timing": float(np.sqrt(np.mean(path_variances)))}

    def count(self, parameters: Parameters) -> int:
        # A usual duration is counted with the gate, which changes when it is over.
        return sum(2 + 2 * len(hmm.firsts) for hmm in self.hmms)

    def _gaps_filled(self, block: Block) -> Block:
        """Return the curves with a point at each step of the chain."""
        return with_gap_points(
            block, self.hmm.to_ticks(block.grid.times) / LONGEST_STEP
        )

    def _run(
        self,
        component: Parameters,
        block: Block,
        readouts: Floats | None = None,
        to_last_point: bool = True,
    ) -> Posterior:
        return Inference(
            self.hmm, self.is_anchored, component, block, readouts, to_last_point
        ).run()


def individual_timing_of(mixture: Parameters) -> IndividualTiming:
    """Return the timing of a mixture that is known to have HMMs."""
    return cast(IndividualTiming, mixture.timing)


def anchored(mixture: Parameters, is_anchored: bool) -> Parameters:
    """Anchor or free the warpings of such a mixture."""
    timing = replace(individual_timing_of(mixture), is_anchored=is_anchored)
    return replace(mixture, timing=timing)
