"""The ways from one cell to another, before any value is seen."""

import math

import numpy as np

from ...._typing import Floats, Ints
from ...runtime import kernel, subroutine
from . import layout as at
from .layout import FIRST, ONE, Place

_FASTEST = 1.5  # cells in a tick; a longest step then passes under two
_STRETCH = 4.0  # the most by which a late or early start changes a usual duration


@subroutine
def set_moves(
    shared: Floats, low: Place, high: Place, place: float, advance: float, hmm: Floats
) -> None:
    """Set each cell's chances to stay, step, skip a cell, and leave its regime."""
    spread, pull, slack = hmm[at.SPREAD], hmm[at.PULL], hmm[at.SLACK]
    slowest, early = hmm[at.SLOWEST], advance * hmm[at.EARLY]
    for s in range(low, high):
        entry, usual = shared[at.ENTRY + s], shared[at.USUAL + s]
        expected = usual + shared[at.CARRY + s] * (entry - shared[at.START + s])
        expected = min(max(expected, usual * (1 / _STRETCH)), usual * _STRETCH)
        late = place - entry - shared[at.COVERED + s] * expected
        # A loose regime goes on as slowly as it has gone, and a tight one catches up,
        # until it is so far off that it is evidently no usual one.
        surprise = late * late * shared[at.SURPRISE + s]
        persistence = shared[at.LOOSENESS + s] + surprise * surprise - 1.0
        known = 1.0 + shared[at.COVERED + s] * persistence
        whole = max(expected * known + late * persistence, expected * known / _STRETCH)
        lead = shared[at.DUE + s] - place
        far = 1.0 + slack * lead * lead
        pace = shared[at.COUNT + s] * known * (far - pull * lead) / (whole * far)

        farthest, room = shared[at.FARTHEST + s], shared[at.ROOM + s]
        mean = min(advance * min(max(pace, slowest), _FASTEST), farthest)
        skip = max(0.5 * mean * (mean + spread - 1.0), mean - 0.97, 0.0)
        skip = min(skip, 0.48 * mean) if farthest > 1.5 else 0.0
        kept = 1.0 - min(early / usual, 0.5) if farthest > room else 1.0
        step = kept * (mean - 2.0 * skip)
        shared[at.STAY + s] = kept * (1.0 - mean + skip)
        shared[at.STEP + s] = step if room > 0.5 else 0.0
        shared[at.SKIP + s] = kept * skip if room > 1.5 else 0.0
        out = (0.0 if room > 0.5 else step) + (0.0 if room > 1.5 else kept * skip)
        shared[at.LEAVE + s] = 1.0 - kept + out


@kernel
def set_start(shared: Floats, place: float, hmm: Floats, entry_states: Floats) -> None:
    """Set the cells' first chances: Student's, unless the first regime is skipped."""
    end, total = np.uintp(hmm[at.N_CELLS]) + FIRST, 0.0
    centre = max(hmm[at.START_CELL] + place - hmm[at.ORIGIN], 0.0)
    for s in range(FIRST, end):
        lead = (np.int32(s) - 2.0 - centre) / hmm[at.START_SPREAD]
        shared[at.CHANCE + s] = (1.0 / (1.0 + lead * lead / 7.0)) ** 4
        shared[at.ENTRY + s] = place - shared[at.COVERED + s] * shared[at.USUAL + s]
        total += shared[at.CHANCE + s]
    carried = entry_states[1, 0]
    for s in range(FIRST, end):
        shared[at.CHANCE + s] *= (1.0 - carried) / total
    for r in range(1, entry_states.shape[1] - 1):
        shared[at.CHANCE + np.uintp(entry_states[0, r])] += carried * (
            1.0 - entry_states[1, r]
        )
        carried *= entry_states[1, r]


@kernel
def add_steps(
    schedule: Floats, n_steps: int, origin: float, place: float, time: float, point: int
) -> int:
    """Append (place, time, point or -1) for each step up to a point; count them all."""
    before, earlier = min(origin, place), time
    if n_steps:
        before, earlier = schedule[n_steps - 1, 0], schedule[n_steps - 1, 1]
    count = math.ceil((place - before) / at.LONGEST_STEP - 1e-9)
    # The very first step only sets the chain at its start.
    for step in range(min(count, 1) if n_steps else 0, count + 1):
        share = step / count if count else 1.0
        schedule[n_steps, 0] = before + share * (place - before)
        schedule[n_steps, 1] = earlier + share * (time - earlier)
        schedule[n_steps, 2] = point if step == count else -1
        n_steps += 1
    return n_steps


@kernel
def walk(
    schedule: Floats,
    hmm: Floats,
    entry_states: Floats,
    shared: Floats,
    firsts: Ints,
    entries: Floats,
    chances: Floats,
    cells: Ints,
) -> None:
    """Draw the cell of each (curve, point) from a first one, until the cycle ends."""
    for i in range(len(cells)):
        s, entry = np.uintp(firsts[i]) + FIRST, entries[i]
        for step in range(len(schedule)):
            if step:
                place = schedule[step - 1, 0]
                advance = schedule[step, 0] - place
                shared[at.ENTRY + s] = entry
                set_moves(shared, s, s + ONE, place, advance, hmm)
                abort = advance * hmm[at.ABORT]
                left = (chances[i, step] - abort) / (1.0 - abort)
                if left < 0:
                    break
                if left < shared[at.LEAVE + s]:
                    left, r = left / shared[at.LEAVE + s], 0
                    while entry_states[0, r] <= s:
                        r += 1
                    while left < entry_states[1, r]:
                        left, r = left / entry_states[1, r], r + 1
                    if r + 1 == entry_states.shape[1]:
                        break
                    s, entry = np.uintp(entry_states[0, r]), place + advance / 2
                else:
                    left -= shared[at.LEAVE + s] + shared[at.STAY + s]
                    steps_on = left > 0 and shared[at.ROOM + s] > 0.5
                    skips = left > shared[at.STEP + s] and shared[at.ROOM + s] > 1.5
                    s += np.uintp(steps_on) + np.uintp(skips)
            if schedule[step, 2] >= 0:
                cells[i, int(schedule[step, 2])] = s - FIRST
