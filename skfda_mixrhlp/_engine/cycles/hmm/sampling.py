"""Draw the paths of clocks."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...._typing import Floats, Ints
from . import layout as at
from .forward_backward import workspace
from .model import AlignmentHMM
from .transitions import add_steps, set_start, walk

_CHANCES_AT_ONCE = 2**20  # 8 MB of random numbers


def faultless(hmm: AlignmentHMM) -> AlignmentHMM:
    """Rule out the skips and early exits that a clock allows but has never seen.

    Like bad readings, these few would swamp a variance wherever curves agree.
    """
    if hmm.measured is None:
        return hmm
    skips = hmm.durations.skips * (hmm.measured[:, 3] > 0)
    return replace(hmm, early=0.0, durations=hmm.durations._replace(skips=skips))


def walk_from_start(
    hmm: AlignmentHMM, times: Floats, n_curves: int, rng: Generator
) -> Ints:
    """Return the cell of each (curve, time); -1 once its cycle has ended."""
    shared, place = _workspace(hmm), min(hmm.places(times[:1])[0], hmm.origin)
    set_start(shared, place, hmm.constants(False), hmm.entry_states)
    cells = slice(2, 2 + len(hmm.knots))
    state = shared[at.CHANCE :][cells], shared[at.ENTRY :][cells]
    return walk_on(hmm, place, *state, hmm.places(times), n_curves, rng)


def walk_on(
    hmm: AlignmentHMM,
    place: float,
    chances: Floats,
    entries: Floats,
    places: Floats,
    n_curves: int,
    rng: Generator,
) -> Ints:
    """Return the same at `places`, from the chances and entries at an earlier one."""
    n_between = int((places[-1] - place) / at.LONGEST_STEP)
    schedule = np.empty((len(places) + n_between + 3, 3))
    n_steps = _plan(schedule, place, places)
    shares = chances.cumsum() / chances.sum()
    firsts = np.searchsorted(shares, rng.random(n_curves)).clip(max=len(shares) - 1)
    cells = np.full((n_curves, len(places)), -1, np.intp)
    rules = schedule[:n_steps], hmm.constants(False), hmm.entry_states, _workspace(hmm)
    size = max(_CHANCES_AT_ONCE // n_steps, 1)
    for first in range(0, n_curves, size):
        own = firsts[first : first + size]
        luck = rng.random((len(own), n_steps))
        walk(*rules, own, entries[own], luck, cells[first : first + size])
    return cells


def _plan(schedule: Floats, origin: float, places: Floats) -> int:
    n_steps = 0
    for point, place in enumerate(places.tolist()):
        n_steps = add_steps(schedule, n_steps, float(origin), place, place, point)
    return n_steps


def _workspace(hmm: AlignmentHMM) -> Floats:
    return workspace(hmm.rules, np.zeros((0, 5, len(hmm.knots))))[0]
