"""The Viterbi algorithm on a ring of left-to-right chains.

The states are the cells of all chains, then idling, then odd activity. Within a chain a
path stays, steps or skips a cell, as in the alignment HMM. All else goes through a
junction, which emits nothing: a path reaches it from a chain's last cell, from idling,
from odd activity or, by aborting, from any cell.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..runtime import kernel, subroutine

FREEDOM = 4.0  # of Student's errors
IMPOSSIBLE = -1e30

# How a state was reached; the first three are also the number of cells moved.
_STAYED, _STEPPED, _SKIPPED, _ENTERED = range(4)
_MISFIT = 4  # added where the background explained the row better than the cell
_FEATURES_PER_LOG = 6  # so many factors of at most `_LARGEST_FACTOR` cannot overflow
_LARGEST_FACTOR = 1e6


class Emissions(NamedTuple):
    """Student's laws, in single precision, for the cells and three more columns.

    Those are for idling, for any activity, and for standing still at any level.
    """

    columns: Ints  # (feature,): where each is among the observed ones
    means: Floats  # (feature, column)
    precisions: Floats  # (feature, column): 1 / (FREEDOM * scale**2)
    log_heights: Floats  # (feature, column): -log(scale)
    tempering: float  # the factor of all log densities


class Transitions(NamedTuple):
    """Log probabilities, in single precision."""

    moves: Floats  # (3, cell): into each by staying, stepping and skipping
    entries: Floats  # (2, state): from the junction; and where the log resumes
    exits: Floats  # (2, state): to the junction; and where the log breaks off
    idle_stay: float
    odd_stay: float
    misfit: float  # that a cell's row comes from the background
    pause: float  # that a path waits in its cell, while the machine stands still
    idle_pause: float  # or looks as if it idled


class Path(NamedTuple):
    """The most probable path."""

    states: Ints  # (row,)
    is_entry: Bools  # (row,): whether it came through the junction
    is_misfit: Bools  # (row,): whether its cell does not explain it


@kernel
def viterbi(
    features: Floats,  # (row, observed feature), with NaN for gaps
    is_break: Bools,  # (row,): whether the log resumes here, in an unknown state
    first_state: int,  # the state before row 0, unless that is a break
    emissions: Emissions,
    transitions: Transitions,
    last_exits: Floats,  # (state,): the log probability to end in each
    path: Path,  # the output
) -> None:
    """Fill in the most probable path."""
    moves, entries, exits, idle_stay, odd_stay, misfit, pause, idle_pause = transitions
    n_rows, n_cells = len(features), moves.shape[1]
    idle, odd, still = n_cells, n_cells + 1, n_cells + 2
    pointers = np.empty((n_rows, n_cells + 2), np.uint8)
    sources = np.empty(n_rows, np.intp)  # the state that the junction was reached from
    densities = np.empty(emissions.means.shape[1], np.float32)
    product = np.empty_like(densities)
    bits = product.view(np.int32)
    # Two impossible entries come first, for the steps and skips into cell 0.
    padded = np.full(n_cells + 4, IMPOSSIBLE, np.float32)
    scores = padded[2:]
    updated = np.empty(n_cells + 2, np.float32)
    scores[first_state] = 0.0

    for row in range(n_rows):
        _log_densities(features, row, emissions, densities, product, bits)
        kind = 1 if is_break[row] else 0
        source, junction = _best_exit(scores, exits[kind])
        sources[row] = source
        if kind:
            scores[:] = IMPOSSIBLE
        background = max(densities[odd], densities[still])
        floor = np.float32(background + misfit)
        paused = np.float32(max(densities[still] + pause, densities[idle] + idle_pause))
        # Scores are kept relative to the junction's, so that they stay small.
        for s in range(n_cells):
            stayed = padded[s + 2] + moves[0, s] - junction
            stepped = padded[s + 1] + moves[1, s] - junction
            skipped = padded[s] + moves[2, s] - junction
            pointer = _STEPPED if stepped > stayed else _STAYED
            best = max(stayed, stepped)
            pointer = _SKIPPED if skipped > best else pointer
            best = max(best, skipped)
            pointer = _ENTERED if entries[kind, s] > best else pointer
            best = max(best, entries[kind, s])
            pointer += _MISFIT if floor > densities[s] else 0
            best += max(densities[s], floor)
            waited = padded[s + 2] + paused - junction
            pointers[row, s] = _STAYED + _MISFIT if waited > best else pointer
            updated[s] = max(best, waited)
        for s in range(idle, odd + 1):
            stayed = scores[s] + (idle_stay if s == idle else odd_stay) - junction
            pointers[row, s] = _ENTERED if entries[kind, s] > stayed else _STAYED
            density = densities[idle] if s == idle else background
            updated[s] = max(stayed, entries[kind, s]) + density
        for s in range(n_cells + 2):
            scores[s] = updated[s]

    state, _ = _best_exit(scores, last_exits)
    for row in range(n_rows - 1, -1, -1):
        move = pointers[row, state] % _MISFIT
        path.states[row] = state
        path.is_entry[row] = move == _ENTERED
        path.is_misfit[row] = pointers[row, state] >= _MISFIT
        state = sources[row] if move == _ENTERED else max(state - move, 0)


@subroutine
def _best_exit(scores: Floats, exits: Floats) -> tuple[int, Any]:
    """Return the state that is best left, and the score after leaving it."""
    source, best = 0, scores[0] + exits[0]
    for s in range(1, len(scores)):
        if scores[s] + exits[s] > best:
            source, best = s, scores[s] + exits[s]
    return source, best


@subroutine
def _log_densities(
    features: Floats,
    row: int,
    emissions: Emissions,
    densities: Floats,  # (column,), the output
    product: Floats,  # (column,), scratch
    bits: Ints,  # the same memory, as integers
) -> None:
    """Compute one row's tempered log density under each column, up to a constant."""
    columns, means, precisions, log_heights, tempering = emissions
    one, largest = np.float32(1), np.float32(_LARGEST_FACTOR)
    power = np.float32((FREEDOM + 1) / 2 * np.log(2))
    n_columns = len(densities)
    for s in range(n_columns):
        densities[s] = 0
    for first in range(0, len(columns), _FEATURES_PER_LOG):
        for s in range(n_columns):
            product[s] = one
        for f in range(first, min(first + _FEATURES_PER_LOG, len(columns))):
            value = features[row, columns[f]]
            if value == value:
                for s in range(n_columns):
                    error = value - means[f, s]
                    product[s] *= min(one + error * error * precisions[f, s], largest)
                    densities[s] += log_heights[f, s]
        for s in range(n_columns):
            # log2 to within 0.01 from the exponent and mantissa, which vectorises.
            mantissa = np.float32(bits[s] & 0x7FFFFF) * np.float32(2.0**-23)
            curved = mantissa * (one + np.float32(0.3466) * (one - mantissa))
            densities[s] -= power * (np.float32((bits[s] >> 23) - 127) + curved)
    for s in range(n_columns):
        densities[s] *= np.float32(tempering)
