"""Draw paths of the alignment HMM, from its start or from a filtered state."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...._typing import Floats, Ints
from .forward_backward import work_array
from .inference import state_of
from .layout import LONGEST_STEP
from .model import AlignmentHMM
from .transitions import add_steps, sample_paths, set_initial

_UNIFORMS_AT_ONCE = 2**20  # 8 MB of random numbers


def faultless(hmm: AlignmentHMM) -> AlignmentHMM:
    """Rule out the skips and early exits that an HMM allows but has never seen.

    Like outliers, these few would swamp a variance wherever curves agree.
    """
    if hmm.measured is None:
        return hmm
    skips = hmm.durations.skips * (hmm.measured[:, 3] > 0)
    return replace(hmm, early=0.0, durations=hmm.durations._replace(skips=skips))


def draw_paths(hmm: AlignmentHMM, times: Floats, n_curves: int, rng: Generator) -> Ints:
    """Return the cell of each (curve, time); -1 once its cycle has ended."""
    work = work_array(hmm.cell_table)
    ticks = hmm.to_ticks(times)
    now = min(ticks[0], hmm.origin)
    set_initial(work, now, hmm.constants(False), hmm.entry_states)
    return continue_paths(hmm, now, *state_of(work, hmm), ticks, n_curves, rng)


def continue_paths(
    hmm: AlignmentHMM,
    now: float,
    probabilities: Floats,
    entry_ticks: Floats,
    ticks: Floats,
    n_curves: int,
    rng: Generator,
) -> Ints:
    """Return the same at later `ticks`, from each cell's state at the tick `now`."""
    schedule = np.empty((len(ticks) + int((ticks[-1] - now) / LONGEST_STEP) + 3, 3))
    n_steps = 0
    for point, tick in enumerate(ticks.tolist()):
        n_steps = add_steps(schedule, n_steps, float(now), tick, tick, point)
    cumulative = probabilities.cumsum() / probabilities.sum()
    first_cells = np.searchsorted(cumulative, rng.random(n_curves))
    first_cells = first_cells.clip(max=len(cumulative) - 1)
    cells = np.full((n_curves, len(ticks)), -1, np.intp)
    model = hmm.constants(False), hmm.entry_states, work_array(hmm.cell_table)
    size = max(_UNIFORMS_AT_ONCE // n_steps, 1)
    for first in range(0, n_curves, size):
        batch = slice(first, first + size)
        initial = first_cells[batch], entry_ticks[first_cells[batch]]
        uniforms = rng.random((len(cells[batch]), n_steps))
        sample_paths(schedule[:n_steps], *model, *initial, uniforms, cells[batch])
    return cells
