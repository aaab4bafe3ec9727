"""The HMM's initial and transition probabilities, and ancestral sampling from them.

`work` has the rows that `layout` names. `constants` and `entry_states` are those of an
`AlignmentHMM`, and `now` is in ticks.
"""

import math

import numpy as np

from ...._typing import Floats, Ints
from ...runtime import kernel, subroutine
from . import layout as at
from .layout import FIRST, ONE, Index

_FASTEST = 1.5  # cells in a tick; a longest step then passes under two
_STRETCH = 4.0  # the most by which a late or early start changes a usual duration


@subroutine
def skip_probability(mean: float, move_variance: float) -> float:
    """Return the probability to move two cells, if a move is `mean` cells long."""
    skip = max(0.5 * mean * (mean + move_variance - 1.0), mean - 0.97, 0.0)
    return min(skip, 0.48 * mean)


@subroutine
def set_transitions(
    work: Floats, low: Index, high: Index, now: float, n_ticks: float, constants: Floats
) -> None:
    """Set `STAY`, `STEP`, `SKIP` and `LEAVE` for a step of `n_ticks`, given `ENTRY`.

    The pace is that at which the regime lasts as long as it is now predicted to. The
    probabilities give the move that mean, and the model's variance if they can.
    """
    move_variance = constants[at.MOVE_VARIANCE]
    pull, pull_fade = constants[at.PULL], constants[at.PULL_FADE]
    slowest = constants[at.SLOWEST]
    early = n_ticks * constants[at.EARLY]
    for s in range(low, high):
        entry = work[at.ENTRY + s]
        usual = work[at.DURATION + s]
        expected = usual + work[at.CARRY + s] * (entry - work[at.USUAL_START + s])
        expected = min(max(expected, usual * (1 / _STRETCH)), usual * _STRETCH)
        late = now - entry - work[at.PROGRESS + s] * expected
        # A loose regime goes on as slowly as it has gone, and a tight one catches up,
        # until it is so far off that it is evidently no usual one.
        surprise = late * late * work[at.SURPRISE + s]
        persistence = work[at.LOOSENESS + s] + surprise * surprise - 1.0
        # The predicted duration is `scaled / scale`; one division serves all.
        scale = 1.0 + work[at.PROGRESS + s] * persistence
        scaled = max(expected * scale + late * persistence, expected * scale / _STRETCH)
        lead = work[at.EXPECTED_TICK + s] - now
        fade = 1.0 + pull_fade * lead * lead
        n_cells = work[at.REGIME_CELLS + s]
        pace = n_cells * scale * (fade - pull * lead) / (scaled * fade)

        longest, n_left = work[at.LONGEST_MOVE + s], work[at.CELLS_LEFT + s]
        mean = min(n_ticks * min(max(pace, slowest), _FASTEST), longest)
        skip = skip_probability(mean, move_variance) if longest > 1.5 else 0.0
        not_early = 1.0 - min(early / usual, 0.5) if longest > n_left else 1.0
        step = not_early * (mean - 2.0 * skip)
        work[at.STAY + s] = not_early * (1.0 - mean + skip)
        work[at.STEP + s] = step if n_left > 0.5 else 0.0
        work[at.SKIP + s] = not_early * skip if n_left > 1.5 else 0.0
        steps_out = 0.0 if n_left > 0.5 else step
        skips_out = 0.0 if n_left > 1.5 else not_early * skip
        work[at.LEAVE + s] = 1.0 - not_early + (steps_out + skips_out)


@kernel
def set_initial(
    work: Floats, now: float, constants: Floats, entry_states: Floats
) -> None:
    """Set `PROB` and `ENTRY`: Student's law about the start, unless it is skipped."""
    end = np.uintp(constants[at.N_CELLS]) + FIRST
    centre = max(constants[at.START_CELL] + now - constants[at.ORIGIN], 0.0)
    total = 0.0
    for s in range(FIRST, end):
        lead = (np.int32(s) - 2.0 - centre) / constants[at.START_SPREAD]
        work[at.PROB + s] = (1.0 / (1.0 + lead * lead / 7.0)) ** 4
        work[at.ENTRY + s] = now - work[at.PROGRESS + s] * work[at.DURATION + s]
        total += work[at.PROB + s]
    arriving = entry_states[1, 0]
    for s in range(FIRST, end):
        work[at.PROB + s] *= (1.0 - arriving) / total
    for r in range(1, entry_states.shape[1] - 1):
        first = np.uintp(entry_states[0, r])
        work[at.PROB + first] += arriving * (1.0 - entry_states[1, r])
        arriving *= entry_states[1, r]


@kernel
def add_steps(
    schedule: Floats, n_steps: int, origin: float, tick: float, time: float, point: int
) -> int:
    """Extend a schedule of `n_steps` rows up to a point, and return its new length.

    A row is a step's tick, its scaled time, and its point, or -1 within a gap. An empty
    schedule begins at the tick `origin`, or at the point if that is earlier.
    """
    last_tick, last_time = min(origin, tick), time
    if n_steps:
        last_tick, last_time = schedule[n_steps - 1, 0], schedule[n_steps - 1, 1]
    count = math.ceil((tick - last_tick) / at.LONGEST_STEP - 1e-9)
    # The very first step only sets the chain at its start.
    for step in range(min(count, 1) if n_steps else 0, count + 1):
        share = step / count if count else 1.0
        schedule[n_steps, 0] = last_tick + share * (tick - last_tick)
        schedule[n_steps, 1] = last_time + share * (time - last_time)
        schedule[n_steps, 2] = point if step == count else -1
        n_steps += 1
    return n_steps


@kernel
def sample_paths(
    schedule: Floats,  # (step, 3), from `add_steps`
    constants: Floats,
    entry_states: Floats,
    work: Floats,
    first_cells: Ints,  # (curve,)
    entry_ticks: Floats,  # (curve,): when the regimes of those cells were entered
    uniforms: Floats,  # (curve, step)
    cells: Ints,  # (curve, point), the output; untouched once a cycle has ended
) -> None:
    """Draw each curve's path, by inverting each transition's distribution function."""
    for i in range(len(cells)):
        s = np.uintp(first_cells[i]) + FIRST
        entry = entry_ticks[i]
        for step in range(len(schedule)):
            if step:
                now = schedule[step - 1, 0]
                n_ticks = schedule[step, 0] - now
                work[at.ENTRY + s] = entry
                set_transitions(work, s, s + ONE, now, n_ticks, constants)
                p_abort = n_ticks * constants[at.ABORT]
                u = (uniforms[i, step] - p_abort) / (1.0 - p_abort)
                if u < 0:
                    break
                if u < work[at.LEAVE + s]:
                    u /= work[at.LEAVE + s]
                    r = 0
                    while entry_states[0, r] <= s:
                        r += 1
                    while u < entry_states[1, r]:
                        u /= entry_states[1, r]
                        r += 1
                    if r + 1 == entry_states.shape[1]:
                        break
                    s = np.uintp(entry_states[0, r])
                    entry = now + n_ticks / 2
                else:
                    u -= work[at.LEAVE + s] + work[at.STAY + s]
                    steps_on = u > 0 and work[at.CELLS_LEFT + s] > 0.5
                    skips = u > work[at.STEP + s] and work[at.CELLS_LEFT + s] > 1.5
                    s += np.uintp(steps_on) + np.uintp(skips)
            if schedule[step, 2] >= 0:
                cells[i, int(schedule[step, 2])] = s - FIRST
