"""The forward-backward algorithm of the alignment HMM, with beam pruning.

The HMM runs left to right, and its hidden state is a cell of the component's time. At
each step it stays, advances, skips a cell, or leaves its regime for a later one. Each
cell also carries when its regime was entered, on which transitions depend as in a
semi-Markov model, and a Kalman filter of the curve's level, gain and wander. Where
paths meet these are averaged, as in the interacting multiple model filter. So every
prediction is a normalised mixture, and their product a proper density.

Only a band of cells that follows the posterior is computed, from index `low` up to
`high`. `layout` names the rows of the flat arrays.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints
from ...runtime import kernel, subroutine
from . import layout as at
from .emissions import observe
from .layout import ENTRY, FIRST, LANES, ONE, PREDICTED, PROB, ROW, SCRATCH, TWO, Index
from .transitions import add_steps, set_initial, set_transitions

_ANCHOR_PENALTY = 300.0  # nats: the most that it costs to ignore an anchor
_CONTRADICTED = 1e-100  # the factor of a probability that contradicts a phase start
_LEAST_ENTRY = 1e-9  # a less probable entry into a far regime does not widen the band


class Observations(NamedTuple):
    """Some curves, end to end."""

    values: Floats  # (point, channel), with NaN for gaps
    outlier_densities: Floats  # (point, channel), times the rate of outliers
    starts: Ints  # (curve + 1,)
    times: Floats  # (point,), scaled
    ticks: Floats  # (point,): the same in ticks
    phase_starts: Floats  # (curve, regime) in ticks, NaN if unknown; or (curve, 0)
    have_ended: bool  # whether each cycle ends at its last reading
    to_last_point: bool  # whether to step on through empty points after that reading


class Model(NamedTuple):
    """One component, as arrays. Its tables for each cell are in the `Workspace`."""

    constants: Floats  # `AlignmentHMM.constants`
    entry_states: Floats  # `AlignmentHMM.entry_states`
    noise: Floats  # `Variation.constants`
    readouts: Floats  # (readout, cell): functions of the state, to be averaged


class Workspace(NamedTuple):
    """What one thread reuses from curve to curve."""

    schedule: Floats  # (step, 3): see `add_steps`
    work: Floats  # (row * ROW,), for all channels
    emissions: Floats  # (channel, row * ROW)
    filters: Floats  # (2, channel, row * ROW): before and after a step, by turns
    # For the backward pass, the bands of all steps, end to end:
    trellis: Floats  # (3, band entry): `PROB`, `PREDICTED` and `ENTRY`
    fits: Floats  # (channel, 2, band entry): `INLIER` and `SQUARE`


class Posterior(NamedTuple):
    """The results. `Alignment` describes all but the last."""

    log_densities: Floats  # (point,)
    inliers: Floats  # (point, channel)
    sums: Floats  # (curve, 3, channel, cell)
    effects: Floats  # (curve, channel, 2)
    visits: Floats  # (curve, 3, cell)
    readouts: Floats  # (readout, point): the posterior means of the model's


def work_array(cell_table: Floats) -> Floats:
    """Return `Workspace.work`, with an `AlignmentHMM.cell_table` in its first rows."""
    n_rows, n_cells = cell_table.shape
    work = np.zeros((at.N_WORK_ROWS, ROW))
    work[at.DURATION // ROW] = 1.0  # a divisor, past the last cell too
    work[:n_rows, 2 : 2 + n_cells] = cell_table
    return work.ravel()


def new_workspace(
    cell_table: Floats, emission_table: Floats, n_steps: int, smooths: bool
) -> Workspace:
    """Make room for so many steps. `emission_table` is (channel, 5, cell)."""
    n_channels, _, n_cells = emission_table.shape
    emissions = np.zeros((n_channels, 7, ROW))
    emissions[:, at.WHITE // ROW] = 1.0  # a divisor, past the last cell too
    emissions[:, :5, 2 : 2 + n_cells] = emission_table
    size = ROW + smooths * n_steps * (n_cells + 16)  # little of it is ever touched
    return Workspace(
        np.empty((n_steps, 3)),
        work_array(cell_table),
        emissions.reshape(n_channels, -1),
        np.zeros((2, n_channels, 9 * ROW)),
        np.empty((3, size)),
        np.empty((n_channels, 2, size), np.float32),
    )


@kernel
def forward_backward(
    curves: Observations, model: Model, space: Workspace, out: Posterior
) -> None:
    """Fill in a `Posterior` of zeros; only its log densities if `sums` is empty.

    In that case `work` is left with the last curve's last filtered state.
    """
    values, _, starts, times, ticks, _, have_ended, to_last_point = curves
    constants, entry_states, _, readouts = model
    schedule, work, emissions, filters, trellis, fits = space
    log_densities, inliers, sums, effects, visits, readout_means = out
    n_channels = values.shape[1]
    smooths = len(sums) > 0
    # Each step's low and high, and the offset of its band in the trellis.
    bands = np.empty((len(schedule), 3), np.uintp)

    for i in range(len(starts) - 1):
        n_steps = 0
        for p in range(starts[i], starts[i + 1]):
            is_needed = to_last_point and p + 1 == starts[i + 1]
            for c in range(n_channels):
                is_needed |= values[p, c] == values[p, c]
            if is_needed:
                origin = constants[at.ORIGIN]
                n_steps = add_steps(schedule, n_steps, origin, ticks[p], times[p], p)
        if n_steps == 0:
            continue
        steps = schedule[:n_steps]
        _forward(curves, i, steps, model, space, smooths, bands, log_densities)

        # Condition the last step on the cycle's end, or on an anchor.
        last = n_steps - 1
        low, high, offset = bands[last, 0], bands[last, 1], bands[last, 2]
        p_abort = p_end = 1.0
        if have_ended:
            p_abort = constants[at.ABORT]
            p_end = _condition_on_end(work, low, high, steps[last, 0], constants)
            log_densities[int(steps[last, 2])] += math.log(p_end)
        for s in range(FIRST, np.uintp(constants[at.N_CELLS]) + FIRST):
            work[PROB + s] *= low <= s < high  # for a forecast that goes on from here
        if not smooths:
            continue
        from_end = abs(steps[last, 0] - constants[at.END])
        if from_end < constants[at.REACH_IN_TICKS] and not have_ended:
            _anchor(work, low, high, constants[at.END_CELL], constants[at.REACH])
        latest = filters[n_steps % 2]
        for s in range(low, high):
            filtered = trellis[0, offset + s] if have_ended else work[PROB + s]
            visits[i, 2, s - FIRST] = filtered * p_abort / p_end
            trellis[0, offset + s] = work[PROB + s]
            for c in range(n_channels):
                effects[i, c, 0] += work[PROB + s] * latest[c, at.L + s]
                effects[i, c, 1] += work[PROB + s] * latest[c, at.G + s]
        _backward(steps, constants, entry_states, work, bands, trellis, visits[i])

        # Average the readouts and the sufficient statistics over the posterior.
        step = 0
        for p in range(starts[i], starts[i + 1]):
            # A point that was not observed has no step, and reads the nearest.
            while step < last and steps[step, 2] < p:
                middle = (steps[step, 0] + steps[step + 1, 0]) / 2
                if steps[step + 1, 2] != p and middle > ticks[p]:
                    break
                step += 1
            low, high, offset = bands[step, 0], bands[step, 1], bands[step, 2]
            for row in range(len(readouts)):
                total = 0.0
                for s in range(low, high):
                    total += trellis[0, offset + s] * readouts[row, s - FIRST]
                readout_means[row, p] = total
            for c in range(n_channels):
                value = values[p, c]
                if value != value:
                    continue
                total = 0.0
                for s in range(low, high):
                    weight = trellis[0, offset + s] * fits[c, 0, offset + s]
                    total += weight
                    sums[i, 0, c, s - FIRST] += weight
                for s in range(low, high):
                    weight = trellis[0, offset + s] * fits[c, 0, offset + s]
                    error = value - emissions[c, at.MEAN + s]
                    sums[i, 1, c, s - FIRST] += weight * error
                for s in range(low, high):
                    square = trellis[0, offset + s] * fits[c, 1, offset + s]
                    sums[i, 2, c, s - FIRST] += square
                inliers[p, c] = total


@subroutine
def _forward(
    curves: Observations,
    curve: int,
    steps: Floats,
    model: Model,
    space: Workspace,
    keeps: bool,
    bands: Index,
    log_densities: Floats,
) -> None:
    """Filter one curve over its `steps`, filling in `bands` and `log_densities`.

    If it `keeps` them, each step's results also go into the trellis and the fits.
    """
    values, outlier_densities = curves.values, curves.outlier_densities
    phase_starts = curves.phase_starts[curve]
    constants, entry_states, noise, _ = model
    _, work, emissions, filters, trellis, fits = space
    n_channels = values.shape[1]
    has_starts = len(phase_starts) > 0

    low = FIRST
    high = end = np.uintp(constants[at.N_CELLS]) + FIRST
    set_initial(work, steps[0, 0], constants, entry_states)
    if abs(steps[0, 0] - constants[at.ORIGIN]) < constants[at.REACH_IN_TICKS]:
        _anchor(work, low, high, constants[at.START_CELL], constants[at.REACH])
    for c in range(n_channels):
        for s in range(9 * ROW):
            filters[0, c, s] = 0.0
        for s in range(low, high):
            filters[0, c, at.LL + s] = filters[0, c, at.GG + s] = 1.0
            filters[0, c, at.WW + s] = emissions[c, at.WANDER + s]
    entries = np.empty((entry_states.shape[1], 3))
    n_stored = np.uintp(ROW)
    log_pending = 0.0  # the log density since the last reading
    decay_time, decay = 0.0, 1.0  # the wander's autocorrelation after that time

    for step in range(len(steps)):
        previous = steps[max(step - 1, 0)]
        p = int(steps[step, 2])
        n_ticks, elapsed = steps[step, 0] - previous[0], steps[step, 1] - previous[1]
        high, n_entries, p_survival = _predict(
            work, low, high, previous[0], n_ticks,
            constants, entry_states, entries, has_starts,
        )  # fmt: skip
        offset = n_stored - low
        n_stored += high - low
        likelihood = p_survival * (1.0 - n_ticks * constants[at.ABORT])
        if has_starts:
            _obey_starts(work, low, high, steps[step, 0], phase_starts, entry_states)
        if abs(elapsed - decay_time) > 1e-12:
            decay_time, decay = elapsed, math.exp(-elapsed / noise[4])

        is_seen = False
        scale = 1.0
        for c in range(n_channels):
            old, new = filters[step % 2, c], filters[1 - step % 2, c]
            emission = emissions[c]
            for e in range(n_entries):
                target, source = np.uintp(entries[e, 0]), np.uintp(entries[e, 2])
                for row in range(at.L, at.WW + ONE, np.uintp(ROW)):
                    new[row + target] = old[row + source]
            value = values[p, c] if p >= 0 else np.nan
            total = observe(
                work, emission, old, new, low, high,
                decay, value, outlier_densities[p, c], scale, noise,
            )  # fmt: skip
            if likelihood < 1e-50:
                log_pending += math.log(likelihood)
                likelihood = 1.0
            likelihood *= total
            scale = 1.0 / total
            is_seen |= value == value
            for s in range(low, high if keeps else low):
                fits[c, 0, offset + s] = emission[at.INLIER + s]
                fits[c, 1, offset + s] = emission[at.SQUARE + s]
        for s in range(low, high):
            work[PROB + s] *= scale
        log_pending += math.log(likelihood)
        if is_seen:  # its density includes having lasted through any gap before it
            log_densities[p] = log_pending
            log_pending = 0.0

        high = min(high, end)  # or a NaN would let the band grow out of its row
        while work[PROB + low] < constants[at.NEGLIGIBLE]:
            low += ONE
        while work[PROB + high - ONE] < constants[at.NEGLIGIBLE]:
            high -= ONE
        bands[step, 0], bands[step, 1], bands[step, 2] = low, high, offset
        for s in range(low, high if keeps else low):
            trellis[0, offset + s] = work[PROB + s]
            trellis[1, offset + s] = work[PREDICTED + s]
            trellis[2, offset + s] = work[ENTRY + s]


@subroutine
def _predict(
    work: Floats,
    low: Index,
    high: Index,
    now: float,
    n_ticks: float,
    constants: Floats,
    entry_states: Floats,
    entries: Floats,
    has_starts: bool,
) -> tuple[Index, int, float]:
    """Apply the transitions of `n_ticks` from `now` to the probabilities in `work`.

    Each regime that is entered gets a row of `entries`: the index of its first cell,
    the probability, and the index of the cell whose filter comes in. Returns the band's
    new end, the number of those rows, and the probability that the cycle goes on.
    """
    stop = low + (high - low + LANES - ONE) // LANES * LANES
    set_transitions(work, low, stop, now, n_ticks, constants)
    top = high + TWO
    n_entries = 0
    arriving = source = 0.0
    for r in range(entry_states.shape[1] - 1):
        first, after = np.uintp(entry_states[0, r]), np.uintp(entry_states[0, r + 1])
        entering = arriving * (1.0 - entry_states[1, r])
        if entering > (0.0 if first < top or has_starts else _LEAST_ENTRY):
            entries[n_entries, 0] = first
            entries[n_entries, 1] = entering
            entries[n_entries, 2] = source + 0.5
            top = max(top, first + ONE)
            n_entries += 1
        arriving *= entry_states[1, r]
        leaving = index_sum = 0.0
        for s in range(max(first, low), min(after, high)):
            leaving += work[PROB + s] * work[at.LEAVE + s]
            index_sum += work[PROB + s] * work[at.LEAVE + s] * np.int32(s)
        if leaving > arriving:
            source = index_sum / leaving
        arriving += leaving

    stop = low + (top - low + LANES - ONE) // LANES * LANES
    work[PROB + low - ONE] = work[PROB + low - TWO] = 0.0
    for s in range(high, stop):
        work[PROB + s] = 0.0
    for s in range(low, stop):
        work[PREDICTED + s] = 0.0
    for e in range(n_entries):
        work[PREDICTED + np.uintp(entries[e, 0])] = entries[e, 1]
    total = 0.0
    midway = now + n_ticks / 2
    for s in range(low, stop):
        stayed = work[PROB + s] * work[at.STAY + s]
        stepped = work[PROB + s - ONE] * work[at.STEP + s - ONE]
        skipped = work[PROB + s - TWO] * work[at.SKIP + s - TWO]
        entered = work[PREDICTED + s]
        predicted = stayed + stepped + skipped + entered
        scale = 1.0 / (predicted + 1e-300)
        total += predicted
        work[PREDICTED + s] = predicted
        work[at.STAYED + s] = stayed * scale
        work[at.STEPPED + s] = stepped * scale
        work[at.SKIPPED + s] = skipped * scale
        work[at.ENTERED + s] = entered * scale
        work[SCRATCH + s] = scale * (
            stayed * work[ENTRY + s]
            + stepped * work[ENTRY + s - ONE]
            + skipped * work[ENTRY + s - TWO]
            + entered * midway
        )
    scale = 1.0 / total
    for s in range(low, stop):
        work[PROB + s] = work[PREDICTED + s] * scale
        work[ENTRY + s] = work[SCRATCH + s]
    return stop, n_entries, total


@subroutine
def _obey_starts(
    work: Floats,
    low: Index,
    high: Index,
    now: float,
    phase_starts: Floats,
    entry_states: Floats,
) -> None:
    """Condition on the regimes that one curve's phase starts allow at tick `now`."""
    first, after = entry_states[0, 0], entry_states[0, len(phase_starts)]
    for r in range(1, len(phase_starts)):
        if phase_starts[r] <= now:
            first = entry_states[0, r]
        elif phase_starts[r] > now:  # and so not NaN
            after = min(after, entry_states[0, r])
    total = 0.0
    for s in range(low, high):
        work[PROB + s] *= 1.0 if first <= np.int32(s) < after else _CONTRADICTED
        total += work[PROB + s]
    for s in range(low, high):
        work[PROB + s] /= total


@subroutine
def _anchor(work: Floats, low: Index, high: Index, cell: float, reach: float) -> None:
    """Condition on lying within `reach` cells of one."""
    total = 0.0
    for s in range(low, high):
        excess = max(abs(np.int32(s) - 2.0 - cell) / reach - 1.0, 0.0)
        work[PROB + s] *= math.exp(-_ANCHOR_PENALTY * min(excess * excess, 1.0))
        total += work[PROB + s]
    for s in range(low, high):
        work[PROB + s] /= total


@subroutine
def _condition_on_end(
    work: Floats, low: Index, high: Index, now: float, constants: Floats
) -> float:
    """Condition on an end within a tick of `now`, and return its probability."""
    set_transitions(work, low, high, now, 1.0, constants)
    p_abort = constants[at.ABORT]
    total = 0.0
    for s in range(low, high):
        p_finish = work[at.LEAVE + s] * work[at.SKIP_TO_END + s]
        work[PROB + s] *= p_abort + (1.0 - p_abort) * p_finish
        total += work[PROB + s]
    for s in range(low, high):
        work[PROB + s] /= total
    return total


@subroutine
def _backward(
    steps: Floats,
    constants: Floats,
    entry_states: Floats,
    work: Floats,
    bands: Index,
    trellis: Floats,
    visits: Floats,
) -> None:
    """Turn the trellis's filtered probabilities into smoothed ones, in place.

    It also fills in the first two rows of one curve's `visits`, (3, cell).
    """
    last = len(steps) - 1
    end = np.uintp(constants[at.N_CELLS]) + FIRST
    for step in range(last, -1, -1):
        low, high, offset = bands[step, 0], bands[step, 1], bands[step, 2]
        now = steps[step, 0]
        if step < last:
            for s in range(low, high):
                work[ENTRY + s] = trellis[2, offset + s]
            stop = low + (high - low + LANES - ONE) // LANES * LANES
            set_transitions(work, low, stop, now, steps[step + 1, 0] - now, constants)
            # The next step's smoothed probabilities, over its predicted ones.
            for s in range(low, end + TWO):
                work[SCRATCH + s] = 0.0
            later = bands[step + 1, 2]
            for s in range(bands[step + 1, 0], bands[step + 1, 1]):
                predicted = trellis[1, later + s] + 1e-300
                work[SCRATCH + s] = trellis[0, later + s] / predicted
            on_leaving = 0.0  # the mean of that ratio where leaving a regime leads
            for r in range(entry_states.shape[1] - 2, -1, -1):
                first = np.uintp(entry_states[0, r])
                after = np.uintp(entry_states[0, r + 1])
                if after <= low:
                    break
                for s in range(max(first, low), min(after, high)):
                    trellis[0, offset + s] *= (
                        work[at.STAY + s] * work[SCRATCH + s]
                        + work[at.STEP + s] * work[SCRATCH + s + ONE]
                        + work[at.SKIP + s] * work[SCRATCH + s + TWO]
                        + work[at.LEAVE + s] * on_leaving
                    )
                p_enter = 1.0 - entry_states[1, r]
                on_leaving += p_enter * (work[SCRATCH + first] - on_leaving)
        # A step stands for the time from half-way before it to half-way after it.
        following = steps[step + 1, 0] if step < last else now + 1.0
        preceding = steps[step - 1, 0] if step else now - 1.0
        for s in range(low, high):
            visits[0, s - FIRST] += trellis[0, offset + s] * (following - preceding) / 2
    for s in range(bands[0, 0], bands[0, 1]):
        visits[1, s - FIRST] = trellis[0, bands[0, 2] + s]
