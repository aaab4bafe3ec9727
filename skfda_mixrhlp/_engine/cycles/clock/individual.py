"""Each curve passes through its component's time on a clock of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import cast

import numpy as np
from numpy.random import Generator

from ...._typing import Floats, Ints
from ...data import Block, TimeGrid, outlier_density
from ...paper import Parameters, Readout
from ...runtime import parallel_map
from ..variation.noise import Course, variation_of
from .chain import LONGEST_STEP, follow_curves, room_for_bands, walk, workspace
from .readings import crossing_quantiles, shares_past, smooth_lags, with_probes

_POINTS_AT_ONCE = 2**12  # some milliseconds of work for a thread
_REACH = 0.12  # the share of the span from which a clock is no longer drawn back
# A cell with less probability leaves the band. Dropping one too soon makes a curve
# with an odd stretch slip by a whole feature, and an anchor can revive nearly any.
_NEGLIGIBLE, _NEGLIGIBLE_IF_ANCHORED = 1e-20, 1e-140
_N_DRAWN = 400  # clocks, to measure how far they stray


@dataclass(frozen=True)
class Individual:
    """A hidden chain over cells of the component's time; see `chain`.

    The cells are the knots of the noise, which must be a `Variation`.
    """

    knots: Floats  # (cell,), with some before and after the training times
    origin: float  # the place, in cells, of the first training time
    start_spread: float  # in cells: how early or late a curve begins
    pace_spread: float  # the variance of a move, for each cell that it should advance
    pull: float  # by how much of its pace a clock slows, for each cell that it leads
    # Whether a recording that begins or ends about when the component does is known to
    # be within reach of that end. It is for aligning: no density allows for the last.
    is_anchored: bool = False

    name = "individual"
    varies = True

    @classmethod
    def broad(cls, knots: Floats) -> Individual:
        """Return clocks that vary enough for a first alignment."""
        span = max(int(np.count_nonzero(np.abs(knots) <= 1)), 2)
        origin = float(_places(knots, np.array([-1.0]))[0])
        return cls(knots, origin, 0.08 * span, 0.4, 2 / span)

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        components = map(parameters.component, range(parameters.n_components))
        return np.array([self._run(each, block, None)[0] for each in components])

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        return block.sum_by_curve(self.point_densities(parameters, block)).T

    def follow(self, component: Parameters, block: Block) -> Course:
        mean = variation_of(component).tables(component, self.knots).mean
        readouts = np.vstack([self.knots, mean.T])
        densities, readings, *rest = self._run(component, block, readouts)
        return Course(densities, readings[:, 0], readings[:, 1:], *rest)

    def expect(self, component: Parameters, block: Block, of: Readout) -> Floats:
        return self._run(component, block, of(self.knots))[1].T

    def passing_times(
        self, component: Parameters, block: Block, marks: Floats, quantiles: Floats
    ) -> Floats:
        probed, shares = self._probed(block), shares_past(component, self.knots, marks)
        passed = self._run(component, probed, shares)[1].T
        return crossing_quantiles(passed, probed, quantiles)

    def lags(self, component: Parameters, block: Block, times: Floats) -> Floats:
        probed = self._probed(block)
        (shown,) = self.expect(component, probed, lambda times: times[None])
        return smooth_lags(shown, probed, self.knots, times)

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        def gate(times: Floats) -> Floats:
            return np.exp(component.log_gate(TimeGrid(times.clip(-1, 1)))[0])

        return self.expect(component, block, gate)

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        return variation_of(component).bad_readings(
            self.follow(component, block), block
        )

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        noise, cells = variation_of(component), self._walk(grid.times, len(shocks), rng)
        tables = noise.tables(component, self.knots)
        return noise.draw_at(tables, cells, grid.times, shocks, rng)

    def describe(self, grid: TimeGrid) -> dict[str, float]:
        times = grid.times[:: -(-len(grid.times) // len(self.knots))]
        cells = self._walk(times, _N_DRAWN, np.random.default_rng(0))
        return {"timing": float(np.sqrt(self.knots[cells].var(axis=0).mean()))}

    def count(self, parameters: Parameters) -> int:
        return 3

    @property
    def _clock(self) -> Floats:
        """Return what the kernels need to know, in cells."""
        reach = _REACH * max(len(self.knots) - 2 * self.origin, 8)
        moves = self.start_spread, self.pace_spread, self.pull, reach**-2
        band = (
            (_NEGLIGIBLE_IF_ANCHORED, reach) if self.is_anchored else (_NEGLIGIBLE, 0)
        )
        return np.array([self.origin, len(self.knots), *moves, *band])

    def _probed(self, block: Block) -> Block:
        """Return the curves with a point at each step of the chain."""
        return with_probes(block, _places(self.knots, block.grid.times) / LONGEST_STEP)

    def _walk(self, times: Floats, n_curves: int, rng: Generator) -> Ints:
        cells = np.empty((n_curves, len(times)), np.intp)
        chances = rng.random((n_curves, len(times) + 3 * len(self.knots)))
        shared = workspace(np.zeros((1, 5, 1)))[0]
        walk(_places(self.knots, times), self._clock, shared, chances, cells)
        return cells

    def _run(
        self, component: Parameters, block: Block, readouts: Floats | None
    ) -> list[Floats]:
        """Return log densities; given `readouts`, also the rest of `follow_curves`."""
        noise, n_channels = variation_of(component), block.n_channels
        *own, loadings = noise.tables(component, self.knots)
        tables = np.moveaxis(np.dstack([*own, loadings[..., :2]]), 0, 2)
        constants, clock, smooth = noise.constants(), self._clock, readouts is not None
        rows = (
            np.zeros((0, 0))
            if readouts is None
            else np.array(readouts, float, order="C")
        )
        places, slots = _places(self.knots, block.grid.times), block.slot_of_point
        longest = int(np.diff(block.starts).max(initial=0)) * smooth
        # Fresh pages for each long curve would cost more than following it.
        spare: SimpleQueue[tuple[Floats, Floats]] = SimpleQueue()

        def run(curves: Ints) -> list[Floats]:
            starts = block.starts[curves[0] : curves[-1] + 2]
            points, n_curves = slice(starts[0], starts[-1]), len(curves) * smooth
            values = block.values[points]
            densities, readings = (
                np.zeros(len(values)),
                np.zeros((len(rows), len(values))),
            )
            inliers = np.zeros(values.shape)
            sums = np.zeros((n_curves, 3, n_channels, len(self.knots)))
            effects = np.zeros((n_curves, n_channels, 2))
            try:
                room = spare.get_nowait()
            except Empty:
                room = room_for_bands(longest, len(self.knots), n_channels)
            follow_curves(
                values,
                noise.outlier_rate * outlier_density(values),
                starts - starts[0],
                block.grid.times[slots[points]],
                places[slots[points]],
                clock,
                constants,
                *workspace(tables),
                *room,
                rows,
                densities,
                readings,
                inliers,
                sums,
                effects,
            )
            spare.put(room)
            return [densities, readings.T, inliers, sums, effects]

        cuts = np.flatnonzero(np.diff(block.starts[:-1] // _POINTS_AT_ONCE)) + 1
        parts = parallel_map(run, np.split(np.arange(block.n_curves), cuts))
        return [np.concatenate(each) for each in zip(*parts, strict=True)]


def anchored(mixture: Parameters, is_anchored: bool) -> Parameters:
    """Anchor or free the clocks of a mixture that is known to have them."""
    clocks = replace(cast(Individual, mixture.timing), is_anchored=is_anchored)
    return replace(mixture, timing=clocks)


def _places(knots: Floats, times: Floats) -> Floats:
    """Return the cells that an exact clock shows. Far out, it stands still."""
    beyond = (times - knots[-1]).clip(0) / (knots[-1] - knots[-2])
    places = np.interp(times, knots, np.arange(len(knots))) + beyond
    return np.minimum(places, 2.0 * len(knots))
