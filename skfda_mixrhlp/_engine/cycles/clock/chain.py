"""Forward-backward over a curve's place in its component's time.

The hidden state is a cell of that time, and from one step to the next the chain
stays, advances or skips a cell. Each cell also carries a Kalman filter of the curve's
level, gain and wander, and filters that meet in a cell are averaged. So every
prediction is a normalised mixture, and their product a proper density.

Only a band of cells that follows the posterior is computed. The rows of all work
arrays lie a constant apart, which lets the compiler vectorise the long loops.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from ...._typing import Floats, Ints
from ...runtime import exp_of_negative, kernel

Place: TypeAlias = Any  # in a row; unsigned, so that no index is checked for its sign

MOST_CELLS = 232
LONGEST_STEP = 1.25  # in cells; a gap is crossed in several steps
_FIRMNESS = 300.0  # nats: the most that it costs to ignore an anchor

_FIRST = np.uintp(2)  # the place of cell 0 in a row: two empty ones come before it
_ONE, _TWO = np.uintp(1), np.uintp(2)
_LANES = np.uintp(8)  # loops run over a multiple of this, so none ends in scalar code
_ROW = MOST_CELLS + 16
_ROWS = [np.uintp(row * _ROW) for row in range(10)]
# What all channels share: the chance of each cell, and of each way in and out of it.
_CHANCE, _AHEAD, _STAYED, _STEPPED, _SKIPPED, _STAY, _STEP, _SKIP, _SCRATCH = _ROWS[:9]
# A channel's tables, then what a value makes of them.
_MEAN, _WHITE, _WANDER, _ON_LEVEL, _ON_GAIN = _ROWS[:5]
_DENSITY, _SQUARE, _ERROR, _PRECISION, _INLIER = _ROWS[5:]
# A filter: the means of level, gain and wander, then their covariances.
_L, _G, _W, _LL, _LG, _LW, _GG, _GW, _WW = _ROWS[:9]


def workspace(tables: Floats) -> tuple[Floats, Floats, Floats]:
    """Lay out (channel, table, cell), with room for the chances and the filters."""
    own = np.zeros((len(tables), 10, _ROW))
    own[:, 1] = 1.0  # the white variance, past the last cell
    own[:, :5, 2 : 2 + tables.shape[2]] = tables
    filters = np.zeros((2, len(tables), 9 * _ROW))
    return np.zeros(9 * _ROW), own.reshape(len(tables), -1), filters


def room_for_bands(n_points: int, n_cells: int, n_channels: int) -> tuple[Any, Any]:
    """Return room for one curve's chances and fits, of which little is ever touched.

    The bands of its steps lie end to end. With no points, nothing may be kept.
    """
    size = _ROW + (n_points and (n_points + 3 * n_cells) * (n_cells + 16))
    return np.empty((2, size)), np.empty((n_channels, 2, size), np.float32)


@kernel
def follow_curves(
    values: Floats,
    backgrounds: Floats,
    starts: Ints,
    times: Floats,
    places: Floats,
    clock: Floats,
    noise: Floats,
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
) -> None:
    """Fill each point's log density, and the later arrays unless `sums` is empty.

    `places` are the points' cells on the component's own clock. `readings` are the
    posterior means of `readouts` (row, cell). `sums` are (curve, 3, channel, cell):
    of the good readings, their errors and their standardised squares. `clock` is
    `Individual._clock`.
    """
    n_cells, n_channels, smooth = int(clock[1]), values.shape[1], len(sums) > 0
    most = 0
    for i in range(len(starts) - 1):
        most = max(most, starts[i + 1] - starts[i])
    most += 3 * n_cells
    schedule, points = np.empty((most, 2)), np.empty(most, np.intp)
    bands = np.empty((most, 3), np.uintp)  # low, high, and where cell 0 would be kept

    for i in range(len(starts) - 1):
        n_steps = 0
        for p in range(starts[i], starts[i + 1]):
            is_needed = smooth and p + 1 == starts[i + 1]  # for the readings up to it
            for c in range(n_channels):
                is_needed |= values[p, c] == values[p, c]
            if is_needed:
                n_steps = _schedule(schedule, points, n_steps, clock, places, times, p)
        _forward(
            values, backgrounds, schedule[:n_steps], points, clock, noise,
            shared, own, filters, smooth, bands, kept, fits, log_densities,
        )  # fmt: skip
        if not smooth:
            continue
        for c in range(n_channels):
            for s in range(bands[n_steps - 1, 0], bands[n_steps - 1, 1]):
                effects[i, c, 0] += shared[_CHANCE + s] * filters[0, c, _L + s]
                effects[i, c, 1] += shared[_CHANCE + s] * filters[0, c, _G + s]
        _backward(schedule[:n_steps], clock, shared, bands, kept)

        step = 0
        for p in range(starts[i], starts[i + 1]):
            # A point that was not observed has no step, and reads the nearest.
            while step + 1 < n_steps and points[step] < p:
                middle = (schedule[step, 0] + schedule[step + 1, 0]) / 2
                if points[step + 1] != p and middle > places[p]:
                    break
                step += 1
            low, high, at = bands[step, 0], bands[step, 1], bands[step, 2]
            for row in range(len(readouts)):
                total = 0.0
                for s in range(low, high):
                    total += kept[0, at + s] * readouts[row, s - _FIRST]
                readings[row, p] = total
            for c in range(n_channels):
                value, total = values[p, c], 0.0
                if value != value:
                    continue
                for s in range(low, high):
                    weight = kept[0, at + s] * fits[c, 0, at + s]
                    total += weight
                    sums[i, 0, c, s - _FIRST] += weight
                for s in range(low, high):
                    weight = kept[0, at + s] * fits[c, 0, at + s]
                    sums[i, 1, c, s - _FIRST] += weight * (value - own[c, _MEAN + s])
                for s in range(low, high):
                    sums[i, 2, c, s - _FIRST] += kept[0, at + s] * fits[c, 1, at + s]
                inliers[p, c] = total


@kernel
def walk(
    places: Floats, clock: Floats, shared: Floats, chances: Floats, cells: Ints
) -> None:
    """Draw the cell of each (curve, point), given enough uniform `chances` a curve."""
    schedule = np.empty((chances.shape[1], 2))
    points, n_steps = np.empty(len(schedule), np.intp), 0
    for p in range(len(places)):
        n_steps = _schedule(schedule, points, n_steps, clock, places, places, p)
    end = _start(shared, schedule[0, 0], clock)
    for i in range(len(cells)):
        s, left = _FIRST, chances[i, 0] - shared[_CHANCE + _FIRST]
        while left > 0 and s + _ONE < end:
            s += _ONE
            left -= shared[_CHANCE + s]
        for step in range(n_steps):
            if step:
                place = schedule[step - 1, 0]
                _moves(shared, s, s + _ONE, place, schedule[step, 0] - place, clock)
                left = chances[i, step] - shared[_STAY + s]
                s += np.uintp(left > 0) + np.uintp(left > shared[_STEP + s])
            if points[step] >= 0:
                cells[i, points[step]] = s - _FIRST


@kernel
def _schedule(
    schedule: Floats,
    points: Ints,
    n_steps: int,
    clock: Floats,
    places: Floats,
    times: Floats,
    point: int,
) -> int:
    """Append the (place, time) of each step up to a point; return their new number."""
    place, time = min(clock[0], places[point]), times[point]
    if n_steps:
        place, time = schedule[n_steps - 1, 0], schedule[n_steps - 1, 1]
    count = math.ceil((places[point] - place) / LONGEST_STEP - 1e-9)
    # The very first step only sets the chain at its start.
    for step in range(min(count, 1) if n_steps else 0, count + 1):
        share = step / count if count else 1.0
        schedule[n_steps, 0] = place + share * (places[point] - place)
        schedule[n_steps, 1] = time + share * (times[point] - time)
        points[n_steps] = point if step == count else -1
        n_steps += 1
    return n_steps


@kernel
def _start(shared: Floats, place: float, clock: Floats) -> Place:
    """Set the cells' first chances, with Student's tails, and return their end."""
    end, total = np.uintp(clock[1]) + _FIRST, 0.0
    for s in range(_FIRST, end):
        lead = (np.int32(s) - 2.0 - place) / clock[2]
        shared[_CHANCE + s] = (1.0 / (1.0 + lead * lead / 7.0)) ** 4
        total += shared[_CHANCE + s]
    for s in range(_FIRST, end):
        shared[_CHANCE + s] /= total
    if abs(place - clock[0]) < clock[7]:
        _anchor(shared[_CHANCE:], _FIRST, end, clock[0], clock[7])
    return end


@kernel
def _anchor(chances: Floats, low: Place, high: Place, at: float, reach: float) -> None:
    """Condition the cells' chances on lying within reach of a place."""
    total = 0.0
    for s in range(low, high):
        excess = max(abs(np.int32(s) - 2.0 - at) / reach - 1.0, 0.0)
        chances[s] *= math.exp(-_FIRMNESS * min(excess * excess, 1.0))
        total += chances[s]
    for s in range(low, high):
        chances[s] /= total


@kernel
def _moves(
    shared: Floats, low: Place, high: Place, place: float, advance: float, clock: Floats
) -> None:
    """Set each cell's chances to stay, step and skip. The last cell holds for ever."""
    last, spread, pull, slack = clock[1] - 1.0, clock[3], clock[4], clock[5]
    for s in range(low, high):
        cell = np.int32(s) - 2.0
        lead = cell - place
        # A clock is drawn back to its component's, unless it is far from that.
        pace = 1.0 - pull * lead / (1.0 + slack * lead * lead)
        mean = min(advance * min(max(pace, 0.3), 1.5), last - cell)
        skip = max(0.5 * mean * (mean + spread - 1.0), mean - 0.97, 0.0)
        skip = min(skip, 0.48 * mean) if cell + 1.5 < last else 0.0
        shared[_SKIP + s], shared[_STEP + s] = skip, mean - 2.0 * skip
        shared[_STAY + s] = 1.0 - mean + skip


@kernel
def _forward(
    values: Floats,
    backgrounds: Floats,
    schedule: Floats,
    points: Ints,
    clock: Floats,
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
    n_channels, has_filters, negligible = values.shape[1], noise[5] > 0, clock[6]
    end = _start(shared, schedule[0, 0], clock)
    low, high, used = _FIRST, end, np.uintp(_ROW)
    for c in range(n_channels):
        for s in range(9 * _ROW):
            filters[0, c, s] = 0.0
        for s in range(low, high):
            filters[0, c, _LL + s] = filters[0, c, _GG + s] = 1.0
            filters[0, c, _WW + s] = own[c, _WANDER + s]

    for step in range(len(schedule)):
        before = schedule[max(step - 1, 0)]
        advance, elapsed = schedule[step, 0] - before[0], schedule[step, 1] - before[1]
        stop = low + (high + _TWO - low + _LANES - _ONE) // _LANES * _LANES
        _moves(shared, low, stop, before[0], advance, clock)
        shared[_CHANCE + low - _ONE] = shared[_CHANCE + low - _TWO] = 0.0
        for s in range(high, stop):
            shared[_CHANCE + s] = 0.0
        high, at = stop, used - low
        used += high - low
        for s in range(low, high):
            stayed = shared[_CHANCE + s] * shared[_STAY + s]
            stepped = shared[_CHANCE + s - _ONE] * shared[_STEP + s - _ONE]
            skipped = shared[_CHANCE + s - _TWO] * shared[_SKIP + s - _TWO]
            ahead = stayed + stepped + skipped
            share = 1.0 / (ahead + 1e-300)
            shared[_AHEAD + s], shared[_STAYED + s] = ahead, stayed * share
            shared[_STEPPED + s], shared[_SKIPPED + s] = (
                stepped * share,
                skipped * share,
            )
        for s in range(low, high):
            shared[_CHANCE + s] = shared[_AHEAD + s]

        p, decay = points[step], math.exp(-elapsed / noise[4])
        for c in range(n_channels):
            old, new, table = filters[0, c], filters[1, c], own[c]
            if has_filters:
                _predict(shared, table, old, new, low, high, decay)
            value = values[p, c] if p >= 0 else np.nan
            if value == value:
                background = backgrounds[p, c]
                total = _weigh(shared, table, new, low, high, value, background, noise)
                log_densities[p] += math.log(total)
                for s in range(low, high if keep else low):
                    fits[c, 0, at + s] = table[_INLIER + s]
                    fits[c, 1, at + s] = table[_INLIER + s] * table[_SQUARE + s]
            else:
                for s in range(low, high):
                    table[_INLIER + s] = table[_ERROR + s] = 0.0
                    table[_PRECISION + s] = 1.0
            if has_filters:
                _update(table, new, old, low, high, noise[3] * (value == value))

        high = min(high, end)  # or a NaN would let the band grow out of its row
        while shared[_CHANCE + low] < negligible:
            low += _ONE
        while shared[_CHANCE + high - _ONE] < negligible:
            high -= _ONE
        bands[step, 0], bands[step, 1], bands[step, 2] = low, high, at
        for s in range(low, high if keep else low):
            kept[0, at + s], kept[1, at + s] = shared[_CHANCE + s], shared[_AHEAD + s]


@kernel
def _predict(
    shared: Floats,
    table: Floats,
    old: Floats,
    new: Floats,
    low: Place,
    high: Place,
    decay: float,
) -> None:
    """Average the filters that meet in each cell, and let their wander move on."""
    for s in range(low, high):
        ways = shared[_STAYED + s], shared[_STEPPED + s], shared[_SKIPPED + s]
        new[_L + s] = _mixed(ways, old, _L + s)
        new[_G + s] = _mixed(ways, old, _G + s)
        new[_LL + s] = _mixed(ways, old, _LL + s)
        new[_LG + s] = _mixed(ways, old, _LG + s)
        new[_GG + s] = _mixed(ways, old, _GG + s)
        new[_W + s] = decay * _mixed(ways, old, _W + s)
        new[_LW + s] = decay * _mixed(ways, old, _LW + s)
        new[_GW + s] = decay * _mixed(ways, old, _GW + s)
        settled = table[_WANDER + s]
        new[_WW + s] = settled + decay * decay * (_mixed(ways, old, _WW + s) - settled)


@kernel
def _mixed(ways: tuple[float, float, float], row: Floats, at: Place) -> float:
    return ways[0] * row[at] + ways[1] * row[at - _ONE] + ways[2] * row[at - _TWO]


@kernel
def _weigh(
    shared: Floats,
    table: Floats,
    state: Floats,
    low: Place,
    high: Place,
    value: float,
    background: float,
    noise: Floats,
) -> float:
    """Condition the cells' chances on a value, and return its density."""
    height, tail, n_squarings = noise[0], noise[1], int(noise[2])
    for s in range(low, high):
        level, gain = table[_ON_LEVEL + s], table[_ON_GAIN + s]
        own = level * state[_L + s] + gain * state[_G + s] + state[_W + s]
        mixed = gain * state[_LG + s] + state[_LW + s]
        doubt = level * (level * state[_LL + s] + 2 * mixed) + state[_WW + s]
        doubt += gain * (gain * state[_GG + s] + 2 * state[_GW + s])
        variance = table[_WHITE + s] + max(doubt, 0.0)
        table[_ERROR + s] = min(max(value - table[_MEAN + s] - own, -1e9), 1e9)
        table[_PRECISION + s] = 1.0 / variance
    if tail == 0:
        for s in range(low, high):
            square = table[_ERROR + s] ** 2 * table[_PRECISION + s]
            table[_SQUARE + s] = square
            table[_DENSITY + s] = exp_of_negative(-0.5 * square)
    else:
        for s in range(low, high):
            square = table[_ERROR + s] ** 2 * table[_PRECISION + s]
            root = 1.0 / (1.0 + tail * square)
            table[_SQUARE + s] = (1.0 + tail) * root * square
            table[_DENSITY + s] = root if root > 1e-18 else 0.0
        for _ in range(n_squarings):
            for s in range(low, high):
                table[_DENSITY + s] *= table[_DENSITY + s]
    total = 0.0
    for s in range(low, high):
        inlier = height * math.sqrt(table[_PRECISION + s]) * table[_DENSITY + s]
        table[_INLIER + s] = inlier / (inlier + background)
        shared[_CHANCE + s] *= inlier + background
        total += shared[_CHANCE + s]
    share = 1.0 / total
    for s in range(low, high):
        shared[_CHANCE + s] *= share
    return total


@kernel
def _update(
    table: Floats, new: Floats, old: Floats, low: Place, high: Place, doubt: float
) -> None:
    """Correct each cell's filter by its error, as far as that is no outlier."""
    for s in range(low, high):
        level, gain = table[_ON_LEVEL + s], table[_ON_GAIN + s]
        to_level = level * new[_LL + s] + gain * new[_LG + s] + new[_LW + s]
        to_gain = level * new[_LG + s] + gain * new[_GG + s] + new[_GW + s]
        to_wander = level * new[_LW + s] + gain * new[_GW + s] + new[_WW + s]
        weight, error = table[_INLIER + s] * table[_PRECISION + s], table[_ERROR + s]
        old[_L + s] = new[_L + s] + weight * error * to_level
        old[_G + s] = new[_G + s] + weight * error * to_gain
        old[_W + s] = new[_W + s] + weight * error * to_wander
        old[_LL + s] = new[_LL + s] - weight * to_level * to_level
        old[_LG + s] = new[_LG + s] - weight * to_level * to_gain
        old[_LW + s] = new[_LW + s] - weight * to_level * to_wander
        old[_GG + s] = new[_GG + s] - weight * to_gain * to_gain
        old[_GW + s] = new[_GW + s] - weight * to_gain * to_wander
        # What looks like an outlier may be a jump, which the filter must then follow.
        jump = doubt * (1.0 - table[_INLIER + s]) * min(error * error, 1.0)
        old[_WW + s] = new[_WW + s] - weight * to_wander * to_wander + jump


@kernel
def _backward(
    schedule: Floats, clock: Floats, shared: Floats, bands: Place, kept: Floats
) -> None:
    """Turn each step's filtered chances into the posterior."""
    last, end = len(schedule) - 1, clock[1] - 1.0 - clock[0]
    if abs(schedule[last, 0] - end) < clock[7]:
        _anchor(
            kept[0, bands[last, 2] :], bands[last, 0], bands[last, 1], end, clock[7]
        )
    for step in range(last - 1, -1, -1):
        low, high, place = bands[step, 0], bands[step, 1], schedule[step, 0]
        _moves(shared, low, high, place, schedule[step + 1, 0] - place, clock)
        for s in range(low, high + _TWO):
            shared[_SCRATCH + s] = 0.0
        at, later = bands[step, 2], bands[step + 1, 2]
        for s in range(bands[step + 1, 0], bands[step + 1, 1]):
            shared[_SCRATCH + s] = kept[0, later + s] / (kept[1, later + s] + 1e-300)
        for s in range(low, high):
            kept[0, at + s] *= (
                shared[_STAY + s] * shared[_SCRATCH + s]
                + shared[_STEP + s] * shared[_SCRATCH + s + _ONE]
                + shared[_SKIP + s] * shared[_SCRATCH + s + _TWO]
            )
