"""Run forward-backward over a block of curves, a few of them to a thread."""

from queue import Empty, SimpleQueue

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, outlier_density
from ...paper import Parameters, varying_part
from ...runtime import parallel_map
from ..variation.noise import variation_of
from . import layout as at
from .forward_backward import (
    Model,
    Observations,
    Posterior,
    Workspace,
    forward_backward,
    new_workspace,
)
from .model import AlignmentHMM

_POINTS_AT_ONCE = 2**12  # some milliseconds of work for a thread


class Inference:
    """The kernel's arguments, for one component and any of a block's curves.

    Without `readouts`, (readout, cell), there is only a forward pass, for densities.
    """

    def __init__(
        self,
        hmm: AlignmentHMM,
        is_anchored: bool,
        component: Parameters,
        block: Block,
        readouts: Floats | None = None,
        to_last_point: bool = False,
    ) -> None:
        component, self._block = varying_part(component, block)
        self._hmm = hmm
        noise = variation_of(component)
        self._outlier_rate = noise.outlier_rate
        mean, white, wander, loadings = noise.tables(component, hmm.knots)
        table = np.dstack([mean, white, wander, loadings[..., :2]])
        self._emission_table = np.moveaxis(table, 0, 2)
        self._smooths = readouts is not None
        self._to_last_point = to_last_point and self._smooths and not hmm.is_complete
        if readouts is None:
            readouts = np.zeros((0, 0))
        self._model = Model(
            hmm.constants(is_anchored),
            hmm.entry_states,
            noise.constants(),
            np.array(readouts, float, order="C"),
        )
        self._ticks = hmm.to_ticks(block.grid.times)
        self._phase_starts: Floats = np.zeros((block.n_curves, 0))
        if block.phase_starts is not None:  # one may be a reading's time
            self._phase_starts = hmm.to_ticks(block.phase_starts) - 1e-6
        span = self._ticks.max() - min(self._ticks.min(), hmm.origin)
        longest = int(np.diff(block.starts).max(initial=0))
        self._n_steps = longest + int(span / at.LONGEST_STEP) + 3
        # Fresh pages for each long curve would cost more than aligning it.
        self._idle: SimpleQueue[Workspace] = SimpleQueue()

    def run(self) -> Posterior:
        """Return the results for all curves."""
        block = self._block
        cuts = np.flatnonzero(np.diff(block.starts[:-1] // _POINTS_AT_ONCE)) + 1
        parts = parallel_map(self._run_part, np.split(np.arange(block.n_curves), cuts))
        *fields, readouts = zip(*parts, strict=True)
        by_point = np.concatenate([part.T for part in readouts])
        return Posterior._make([*map(np.concatenate, fields), by_point.T])

    def last_state(self, curve: int) -> tuple[Floats, Floats]:
        """Return each cell's probability and entry tick at a curve's last reading."""
        space = self._new_workspace()
        self._run(np.array([curve]), space)
        return state_of(space.work, self._hmm)

    def _run_part(self, curves: Ints) -> Posterior:
        try:
            space = self._idle.get_nowait()
        except Empty:
            space = self._new_workspace()
        posterior = self._run(curves, space)
        self._idle.put(space)
        return posterior

    def _new_workspace(self) -> Workspace:
        return new_workspace(
            self._hmm.cell_table, self._emission_table, self._n_steps, self._smooths
        )

    def _run(self, curves: Ints, space: Workspace) -> Posterior:
        block = self._block
        starts = block.starts[curves[0] : curves[-1] + 2]
        points = slice(starts[0], starts[-1])
        values, slots = block.values[points], block.slot_of_point[points]
        observations = Observations(
            values,
            self._outlier_rate * outlier_density(values),
            starts - starts[0],
            block.grid.times[slots],
            self._ticks[slots],
            self._phase_starts[curves],
            bool(self._hmm.is_complete and not block.is_running),
            self._to_last_point,
        )
        n_smoothed = len(curves) * self._smooths
        n_cells = len(self._hmm.knots)
        posterior = Posterior(
            log_densities=np.zeros(len(values)),
            inliers=np.zeros(values.shape),
            sums=np.zeros((n_smoothed, 3, block.n_channels, n_cells)),
            effects=np.zeros((n_smoothed, block.n_channels, 2)),
            visits=np.zeros((n_smoothed, 3, n_cells)),
            readouts=np.zeros((len(self._model.readouts), len(values))),
        )
        forward_backward(observations, self._model, space, posterior)
        return posterior


def state_of(work: Floats, hmm: AlignmentHMM) -> tuple[Floats, Floats]:
    """Read each cell's probability and entry tick from a work array."""
    cells = slice(2, 2 + len(hmm.knots))
    return work[at.PROB :][cells], work[at.ENTRY :][cells]
