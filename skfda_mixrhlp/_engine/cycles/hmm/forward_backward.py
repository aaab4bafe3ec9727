"""Forward-backward over a curve's place in its component's time.

The hidden state is a cell of that time. From one step to the next the chain stays,
advances, skips a cell, or leaves its regime for a later one. Each cell also carries
when its regime was entered, and a Kalman filter of the curve's level, gain and wander;
where paths meet, these are averaged. So every prediction is a normalised mixture, and
their product a proper density.

Only a band of cells that follows the posterior is computed.
"""

import math
from typing import Any

import numpy as np

from ...._typing import Floats, Ints
from ...runtime import kernel, subroutine
from . import layout as at
from .emissions import observe
from .layout import AHEAD, CHANCE, ENTRY, FIRST, LANES, ONE, ROW, SCRATCH, TWO, Place
from .transitions import add_steps, set_moves, set_start

_FIRMNESS = 300.0  # nats: the most that it costs to ignore an anchor
_UNMARKED = 1e-100  # what is left of a chance that contradicts a mark
_LEAST_ENTRY = 1e-9  # a smaller chance to enter a far regime does not widen the band


def workspace(rules: Floats, tables: Floats) -> tuple[Floats, Floats, Floats]:
    """Lay out (rule, cell) and (channel, table, cell), with room for the filters."""
    cells = slice(2, 2 + rules.shape[1])
    shared, own = np.zeros((at.N_SHARED, ROW)), np.zeros((len(tables), 7, ROW))
    shared[at.USUAL // ROW] = own[:, at.WHITE // ROW] = 1.0  # past the last cell
    shared[: len(rules), cells], own[:, :5, cells] = rules, tables
    filters = np.zeros((2, len(tables), 9 * ROW))
    return shared.ravel(), own.reshape(len(tables), 7 * ROW), filters


def room_for_bands(n_steps: int, n_cells: int, n_channels: int) -> tuple[Any, Any]:
    """Return room for one curve's chances and fits, of which little is ever touched.

    The bands of its steps lie end to end. With no steps, nothing may be kept.
    """
    size = ROW + n_steps * (n_cells + 16)
    return np.empty((3, size)), np.empty((n_channels, 2, size), np.float32)


@kernel
def follow_curves(
    values: Floats,
    backgrounds: Floats,
    starts: Ints,
    times: Floats,
    places: Floats,
    phase_starts: Floats,
    ends: bool,
    trails: bool,
    hmm: Floats,
    entry_states: Floats,
    noise: Floats,
    schedule: Floats,
    shared: Floats,
    own: Floats,
    filters: Floats,
    kept: Floats,
    fits: Floats,
    readouts: Floats,
    log_densities: Floats,
    readings: Floats,
    inliers: Floats,
    sums: Floats,
    effects: Floats,
    visits: Floats,
) -> None:
    """Fill each point's log density, and the later arrays unless `sums` is empty.

    `places` are the points' times in ticks, and so are the `phase_starts` at
    which regimes are known to start. If it `ends`, a cycle does so at its last reading;
    if it `trails`, it is followed to its last point. `readings` are the posterior means
    of `readouts` (row, cell). `sums`, `effects` and `visits` are a `Alignment`'s.
    """
    n_channels, smooth = values.shape[1], len(sums) > 0
    bands = np.empty((len(schedule), 3), np.uintp)  # low, high, where cell 0 is kept

    for i in range(len(starts) - 1):
        n_steps = 0
        for p in range(starts[i], starts[i + 1]):
            is_needed = trails and p + 1 == starts[i + 1]
            for c in range(n_channels):
                is_needed |= values[p, c] == values[p, c]
            if is_needed:
                origin = hmm[at.ORIGIN]
                n_steps = add_steps(schedule, n_steps, origin, places[p], times[p], p)
        if n_steps == 0:
            continue
        steps, last = schedule[:n_steps], n_steps - 1
        _forward(
            values, backgrounds, steps, phase_starts[i], hmm, entry_states, noise,
            shared, own, filters, smooth, bands, kept, fits, log_densities,
        )  # fmt: skip
        low, high, zero = bands[last, 0], bands[last, 1], bands[last, 2]
        abort, ending = 1.0, 1.0
        if ends:
            abort = hmm[at.ABORT]
            ending = _end(shared, low, high, steps[last, 0], hmm)
            log_densities[int(steps[last, 2])] += math.log(ending)
        for s in range(FIRST, np.uintp(hmm[at.N_CELLS]) + FIRST):
            shared[CHANCE + s] *= low <= s < high  # for those who go on from here
        if not smooth:
            continue
        if abs(steps[last, 0] - hmm[at.END]) < hmm[at.REACH_IN_TICKS] and not ends:
            _anchor(shared, low, high, hmm[at.END_CELL], hmm[at.REACH])
        latest = filters[n_steps % 2]
        for s in range(low, high):
            before = kept[0, zero + s] if ends else shared[CHANCE + s]
            visits[i, 2, s - FIRST] = before * abort / ending
            kept[0, zero + s] = shared[CHANCE + s]
            for c in range(n_channels):
                effects[i, c, 0] += shared[CHANCE + s] * latest[c, at.L + s]
                effects[i, c, 1] += shared[CHANCE + s] * latest[c, at.G + s]
        _backward(steps, hmm, entry_states, shared, bands, kept, visits[i])

        step = 0
        for p in range(starts[i], starts[i + 1]):
            # A point that was not observed has no step, and reads the nearest.
            while step < last and steps[step, 2] < p:
                middle = (steps[step, 0] + steps[step + 1, 0]) / 2
                if steps[step + 1, 2] != p and middle > places[p]:
                    break
                step += 1
            low, high, zero = bands[step, 0], bands[step, 1], bands[step, 2]
            for row in range(len(readouts)):
                total = 0.0
                for s in range(low, high):
                    total += kept[0, zero + s] * readouts[row, s - FIRST]
                readings[row, p] = total
            for c in range(n_channels):
                value, total = values[p, c], 0.0
                if value != value:
                    continue
                for s in range(low, high):
                    weight = kept[0, zero + s] * fits[c, 0, zero + s]
                    total += weight
                    sums[i, 0, c, s - FIRST] += weight
                for s in range(low, high):
                    weight = kept[0, zero + s] * fits[c, 0, zero + s]
                    sums[i, 1, c, s - FIRST] += weight * (value - own[c, at.MEAN + s])
                for s in range(low, high):
                    sums[i, 2, c, s - FIRST] += kept[0, zero + s] * fits[c, 1, zero + s]
                inliers[p, c] = total


@subroutine
def _forward(
    values: Floats,
    backgrounds: Floats,
    schedule: Floats,
    phase_starts: Floats,
    hmm: Floats,
    entry_states: Floats,
    noise: Floats,
    shared: Floats,
    own: Floats,
    filters: Floats,
    keep: bool,
    bands: Place,
    kept: Floats,
    fits: Floats,
    log_densities: Floats,
) -> None:
    n_channels, low = values.shape[1], FIRST
    high = end = np.uintp(hmm[at.N_CELLS]) + FIRST
    set_start(shared, schedule[0, 0], hmm, entry_states)
    if abs(schedule[0, 0] - hmm[at.ORIGIN]) < hmm[at.REACH_IN_TICKS]:
        _anchor(shared, low, high, hmm[at.START_CELL], hmm[at.REACH])
    for c in range(n_channels):
        for s in range(9 * ROW):
            filters[0, c, s] = 0.0
        for s in range(low, high):
            filters[0, c, at.LL + s] = filters[0, c, at.GG + s] = 1.0
            filters[0, c, at.WW + s] = own[c, at.WANDER + s]
    entries = np.empty(
        (entry_states.shape[1], 3)
    )  # the cell, its chance, and their source
    used, owed, gap, decay = np.uintp(ROW), 0.0, 0.0, 1.0

    for step in range(len(schedule)):
        before, p = schedule[max(step - 1, 0)], int(schedule[step, 2])
        advance, elapsed = schedule[step, 0] - before[0], schedule[step, 1] - before[1]
        high, n_entries, survived = _advance(
            shared,
            low,
            high,
            before[0],
            advance,
            hmm,
            entry_states,
            entries,
            len(phase_starts) > 0,
        )
        zero = used - low
        used += high - low
        likelihood = survived * (1.0 - advance * hmm[at.ABORT])
        if len(phase_starts):
            _obey(shared, low, high, schedule[step, 0], phase_starts, entry_states)
        if abs(elapsed - gap) > 1e-12:
            gap, decay = elapsed, math.exp(-elapsed / noise[4])

        is_seen, scale = False, 1.0
        for c in range(n_channels):
            old, new, table = filters[step % 2, c], filters[1 - step % 2, c], own[c]
            for e in range(n_entries):
                door, source = np.uintp(entries[e, 0]), np.uintp(entries[e, 2])
                for row in range(at.L, at.WW + ONE, np.uintp(ROW)):
                    new[row + door] = old[row + source]
            value = values[p, c] if p >= 0 else np.nan
            total = observe(
                shared, table, old, new, low, high,
                decay, value, backgrounds[p, c], scale, noise,
            )  # fmt: skip
            if likelihood < 1e-50:
                owed, likelihood = owed + math.log(likelihood), 1.0
            likelihood, scale = likelihood * total, 1.0 / total
            is_seen |= value == value
            for s in range(low, high if keep else low):
                fits[c, 0, zero + s] = table[at.INLIER + s]
                fits[c, 1, zero + s] = table[at.SQUARE + s]
        for s in range(low, high):
            shared[CHANCE + s] *= scale
        owed += math.log(likelihood)
        if is_seen:  # it also answers for having lasted through any gap before it
            log_densities[p], owed = owed, 0.0

        high = min(high, end)  # or a NaN would let the band grow out of its row
        while shared[CHANCE + low] < hmm[at.NEGLIGIBLE]:
            low += ONE
        while shared[CHANCE + high - ONE] < hmm[at.NEGLIGIBLE]:
            high -= ONE
        bands[step, 0], bands[step, 1], bands[step, 2] = low, high, zero
        for s in range(low, high if keep else low):
            kept[0, zero + s], kept[1, zero + s] = shared[CHANCE + s], shared[AHEAD + s]
            kept[2, zero + s] = shared[ENTRY + s]


@subroutine
def _advance(
    shared: Floats,
    low: Place,
    high: Place,
    place: float,
    advance: float,
    hmm: Floats,
    entry_states: Floats,
    entries: Floats,
    is_marked: bool,
) -> tuple[Place, int, float]:
    """Move the chances on. Return the band's end, the entries, and what goes on."""
    stop = low + (high - low + LANES - ONE) // LANES * LANES
    set_moves(shared, low, stop, place, advance, hmm)
    top, n_entries, carried, source = high + TWO, 0, 0.0, 0.0
    for r in range(entry_states.shape[1] - 1):
        first, after = np.uintp(entry_states[0, r]), np.uintp(entry_states[0, r + 1])
        entering = carried * (1.0 - entry_states[1, r])
        if entering > (0.0 if first < top or is_marked else _LEAST_ENTRY):
            entries[n_entries, 0], entries[n_entries, 1] = first, entering
            entries[n_entries, 2] = source + 0.5
            top, n_entries = max(top, first + ONE), n_entries + 1
        carried, leaving, where = carried * entry_states[1, r], 0.0, 0.0
        for s in range(max(first, low), min(after, high)):
            leaving += shared[CHANCE + s] * shared[at.LEAVE + s]
            where += shared[CHANCE + s] * shared[at.LEAVE + s] * np.int32(s)
        if leaving > carried:
            source = where / leaving
        carried += leaving

    stop = low + (top - low + LANES - ONE) // LANES * LANES
    shared[CHANCE + low - ONE] = shared[CHANCE + low - TWO] = 0.0
    for s in range(high, stop):
        shared[CHANCE + s] = 0.0
    for s in range(low, stop):
        shared[AHEAD + s] = 0.0
    for e in range(n_entries):
        shared[AHEAD + np.uintp(entries[e, 0])] = entries[e, 1]
    total, now = 0.0, place + advance / 2
    for s in range(low, stop):
        stayed = shared[CHANCE + s] * shared[at.STAY + s]
        stepped = shared[CHANCE + s - ONE] * shared[at.STEP + s - ONE]
        skipped = shared[CHANCE + s - TWO] * shared[at.SKIP + s - TWO]
        entered = shared[AHEAD + s]
        ahead = stayed + stepped + skipped + entered
        share = 1.0 / (ahead + 1e-300)
        total += ahead
        shared[AHEAD + s], shared[at.STAYED + s] = ahead, stayed * share
        shared[at.STEPPED + s] = stepped * share
        shared[at.SKIPPED + s], shared[at.ENTERED + s] = (
            skipped * share,
            entered * share,
        )
        shared[SCRATCH + s] = share * (
            stayed * shared[ENTRY + s]
            + stepped * shared[ENTRY + s - ONE]
            + skipped * shared[ENTRY + s - TWO]
            + entered * now
        )
    share = 1.0 / total
    for s in range(low, stop):
        shared[CHANCE + s] = shared[AHEAD + s] * share
        shared[ENTRY + s] = shared[SCRATCH + s]
    return stop, n_entries, total


@subroutine
def _obey(
    shared: Floats,
    low: Place,
    high: Place,
    place: float,
    phase_starts: Floats,
    entry_states: Floats,
) -> None:
    """Condition the cells' chances on the regimes that the marks allow at a place."""
    first, after, total = entry_states[0, 0], entry_states[0, len(phase_starts)], 0.0
    for r in range(1, len(phase_starts)):
        if phase_starts[r] <= place:
            first = entry_states[0, r]
        elif phase_starts[r] > place:
            after = min(after, entry_states[0, r])
    for s in range(low, high):
        shared[CHANCE + s] *= 1.0 if first <= np.int32(s) < after else _UNMARKED
        total += shared[CHANCE + s]
    for s in range(low, high):
        shared[CHANCE + s] /= total


@subroutine
def _anchor(shared: Floats, low: Place, high: Place, cell: float, reach: float) -> None:
    """Condition the cells' chances on lying within reach of one."""
    total = 0.0
    for s in range(low, high):
        excess = max(abs(np.int32(s) - 2.0 - cell) / reach - 1.0, 0.0)
        shared[CHANCE + s] *= math.exp(-_FIRMNESS * min(excess * excess, 1.0))
        total += shared[CHANCE + s]
    for s in range(low, high):
        shared[CHANCE + s] /= total


@subroutine
def _end(shared: Floats, low: Place, high: Place, place: float, hmm: Floats) -> float:
    """Condition the cells' chances on an end within a tick, and return its chance."""
    set_moves(shared, low, high, place, 1.0, hmm)
    abort, total = hmm[at.ABORT], 0.0
    for s in range(low, high):
        orderly = shared[at.LEAVE + s] * shared[at.TO_END + s]
        shared[CHANCE + s] *= abort + (1.0 - abort) * orderly
        total += shared[CHANCE + s]
    for s in range(low, high):
        shared[CHANCE + s] /= total
    return total


@subroutine
def _backward(
    schedule: Floats,
    hmm: Floats,
    entry_states: Floats,
    shared: Floats,
    bands: Place,
    kept: Floats,
    visits: Floats,
) -> None:
    """Turn each step's filtered chances into the posterior, and sum it over time."""
    last, end = len(schedule) - 1, np.uintp(hmm[at.N_CELLS]) + FIRST
    for step in range(last, -1, -1):
        low, high, zero = bands[step, 0], bands[step, 1], bands[step, 2]
        place = schedule[step, 0]
        if step < last:
            for s in range(low, high):
                shared[ENTRY + s] = kept[2, zero + s]
            stop = low + (high - low + LANES - ONE) // LANES * LANES
            set_moves(shared, low, stop, place, schedule[step + 1, 0] - place, hmm)
            for s in range(low, end + TWO):
                shared[SCRATCH + s] = 0.0
            later = bands[step + 1, 2]
            for s in range(bands[step + 1, 0], bands[step + 1, 1]):
                shared[SCRATCH + s] = kept[0, later + s] / (kept[1, later + s] + 1e-300)
            onward = 0.0  # what leaving a regime leads to
            for r in range(entry_states.shape[1] - 2, -1, -1):
                first, after = (
                    np.uintp(entry_states[0, r]),
                    np.uintp(entry_states[0, r + 1]),
                )
                if after <= low:
                    break
                for s in range(max(first, low), min(after, high)):
                    kept[0, zero + s] *= (
                        shared[at.STAY + s] * shared[SCRATCH + s]
                        + shared[at.STEP + s] * shared[SCRATCH + s + ONE]
                        + shared[at.SKIP + s] * shared[SCRATCH + s + TWO]
                        + shared[at.LEAVE + s] * onward
                    )
                onward += (1.0 - entry_states[1, r]) * (
                    shared[SCRATCH + first] - onward
                )
        # A step stands for the time from half-way before it to half-way after it.
        following = schedule[step + 1, 0] if step < last else place + 1.0
        preceding = schedule[step - 1, 0] if step else place - 1.0
        for s in range(low, high):
            visits[0, s - FIRST] += kept[0, zero + s] * (following - preceding) / 2
    for s in range(bands[0, 0], bands[0, 1]):
        visits[1, s - FIRST] = kept[0, bands[0, 2] + s]
