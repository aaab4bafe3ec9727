"""Run the chain over a block of curves, a few of them to a thread."""

from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, outlier_density
from ...paper import Parameters, varying_part
from ...runtime import parallel_map
from ..variation.noise import variation_of
from . import layout as at
from .forward_backward import follow_curves, room_for_bands, workspace
from .model import AlignmentHMM

_POINTS_AT_ONCE = 2**12  # some milliseconds of work for a thread


class Follower:
    """What the kernel needs to follow any of a block's curves."""

    def __init__(
        self,
        hmm: AlignmentHMM,
        is_anchored: bool,
        component: Parameters,
        block: Block,
        readouts: Floats | None = None,
        trails: bool = False,
    ) -> None:
        component, block = varying_part(component, block)
        self._clock, self._block = hmm, block
        self._noise = variation_of(component)
        *own, loadings = self._noise.tables(component, hmm.knots)
        self._tables = np.moveaxis(np.dstack([*own, loadings[..., :2]]), 0, 2)
        self._constants = hmm.constants(is_anchored)
        self._smooths = readouts is not None
        self._trails = trails and self._smooths and not hmm.is_complete
        given = np.zeros((0, 0)) if readouts is None else readouts
        self._readouts = np.array(given, float, order="C")
        self._places = hmm.places(block.grid.times)
        self._phase_starts: Floats = np.zeros((block.n_curves, 0))
        if block.phase_starts is not None:  # a mark may be a reading's time
            self._phase_starts = hmm.places(block.phase_starts) - 1e-6
        span = self._places.max() - min(self._places.min(), hmm.origin)
        longest = int(np.diff(block.starts).max(initial=0))
        self._n_steps = longest + int(span / at.LONGEST_STEP) + 3
        # Fresh pages for each long curve would cost more than following it.
        self._spare: SimpleQueue[tuple[Any, ...]] = SimpleQueue()

    def run(self) -> list[Floats]:
        """Return a `Alignment`'s later fields, then the `readouts` as (point, row).

        Without `readouts`, only the log densities are filled in.
        """
        block = self._block
        cuts = np.flatnonzero(np.diff(block.starts[:-1] // _POINTS_AT_ONCE)) + 1
        parts = parallel_map(self._part, np.split(np.arange(block.n_curves), cuts))
        return [np.concatenate(each) for each in zip(*parts, strict=True)]

    def last_state(self, curve: int) -> tuple[Floats, Floats]:
        """Return each cell's chance and entry after a curve's last reading."""
        room = self._room()
        self._run(np.array([curve]), room)
        cells = slice(2, 2 + len(self._clock.knots))
        return room[1][at.CHANCE :][cells], room[1][at.ENTRY :][cells]

    def _part(self, curves: Ints) -> list[Floats]:
        try:
            room = self._spare.get_nowait()
        except Empty:
            room = self._room()
        found = self._run(curves, room)
        self._spare.put(room)
        return found

    def _room(self) -> tuple[Any, ...]:
        sizes = len(self._clock.knots), self._block.n_channels
        return (
            np.empty((self._n_steps, 3)),
            *workspace(self._clock.rules, self._tables),
            *room_for_bands(self._n_steps * self._smooths, *sizes),
        )

    def _run(self, curves: Ints, room: tuple[Any, ...]) -> list[Floats]:
        block, hmm = self._block, self._clock
        starts = block.starts[curves[0] : curves[-1] + 2]
        points, n_curves = slice(starts[0], starts[-1]), len(curves) * self._smooths
        values, slots = block.values[points], block.slot_of_point[points]
        densities, inliers = np.zeros(len(values)), np.zeros(values.shape)
        readings = np.zeros((len(self._readouts), len(values)))
        sums = np.zeros((n_curves, 3, block.n_channels, len(hmm.knots)))
        effects = np.zeros((n_curves, block.n_channels, 2))
        visits = np.zeros((n_curves, 3, len(hmm.knots)))
        ends = hmm.is_complete and not block.is_running
        follow_curves(  # type: ignore[call-arg]
            values,
            self._noise.outlier_rate * outlier_density(values),
            starts - starts[0],
            block.grid.times[slots],
            self._places[slots],
            self._phase_starts[curves],
            ends,
            self._trails,
            self._constants,
            hmm.entry_states,
            self._noise.constants(),
            *room,
            self._readouts,
            densities,
            readings,
            inliers,
            sums,
            effects,
            visits,
        )
        return [densities, inliers, sums, effects, visits, readings.T]
