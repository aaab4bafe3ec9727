"""Each cell's Kalman filter of one channel's level, gain and wander."""

import math

from ...._typing import Floats
from ...runtime import exp_of_negative, kernel
from .rows import (
    CHANCE,
    DENSITY,
    ERROR,
    GG,
    GW,
    INLIER,
    LG,
    LL,
    LW,
    MEAN,
    ON_GAIN,
    ON_LEVEL,
    ONE,
    PRECISION,
    SKIPPED,
    SQUARE,
    STAYED,
    STEPPED,
    TWO,
    WANDER,
    WHITE,
    WW,
    G,
    L,
    Place,
    W,
)


@kernel
def predict(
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
        ways = shared[STAYED + s], shared[STEPPED + s], shared[SKIPPED + s]
        new[L + s] = _mixed(ways, old, L + s)
        new[G + s] = _mixed(ways, old, G + s)
        new[LL + s] = _mixed(ways, old, LL + s)
        new[LG + s] = _mixed(ways, old, LG + s)
        new[GG + s] = _mixed(ways, old, GG + s)
        new[W + s] = decay * _mixed(ways, old, W + s)
        new[LW + s] = decay * _mixed(ways, old, LW + s)
        new[GW + s] = decay * _mixed(ways, old, GW + s)
        settled = table[WANDER + s]
        new[WW + s] = settled + decay * decay * (_mixed(ways, old, WW + s) - settled)


@kernel
def hand_over(
    old: Floats, new: Floats, source: Place, s: Place, share: float, decay: float
) -> None:
    """Add the filter of the paths that enter a regime to `predict`'s."""
    for row in L, G, LL, LG, GG:
        new[row + s] += share * old[row + source]
    for row in W, LW, GW:
        new[row + s] += share * decay * old[row + source]
    new[WW + s] += share * decay * decay * old[WW + source]


@kernel
def _mixed(ways: tuple[float, float, float], row: Floats, at: Place) -> float:
    return ways[0] * row[at] + ways[1] * row[at - ONE] + ways[2] * row[at - TWO]


@kernel
def weigh(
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
        level, gain = table[ON_LEVEL + s], table[ON_GAIN + s]
        own = level * state[L + s] + gain * state[G + s] + state[W + s]
        mixed = gain * state[LG + s] + state[LW + s]
        doubt = level * (level * state[LL + s] + 2 * mixed) + state[WW + s]
        doubt += gain * (gain * state[GG + s] + 2 * state[GW + s])
        variance = table[WHITE + s] + max(doubt, 0.0)
        table[ERROR + s] = min(max(value - table[MEAN + s] - own, -1e9), 1e9)
        table[PRECISION + s] = 1.0 / variance
    if tail == 0:
        for s in range(low, high):
            square = table[ERROR + s] ** 2 * table[PRECISION + s]
            table[SQUARE + s] = square
            table[DENSITY + s] = exp_of_negative(-0.5 * square)
    else:
        for s in range(low, high):
            square = table[ERROR + s] ** 2 * table[PRECISION + s]
            root = 1.0 / (1.0 + tail * square)
            table[SQUARE + s] = (1.0 + tail) * root * square
            table[DENSITY + s] = root if root > 1e-18 else 0.0
        for _ in range(n_squarings):
            for s in range(low, high):
                table[DENSITY + s] *= table[DENSITY + s]
    total = 0.0
    for s in range(low, high):
        inlier = height * math.sqrt(table[PRECISION + s]) * table[DENSITY + s]
        table[INLIER + s] = inlier / (inlier + background)
        shared[CHANCE + s] *= inlier + background
        total += shared[CHANCE + s]
    share = 1.0 / total
    for s in range(low, high):
        shared[CHANCE + s] *= share
    return total


@kernel
def update(
    table: Floats, new: Floats, old: Floats, low: Place, high: Place, doubt: float
) -> None:
    """Correct each cell's filter by its error, as far as that is no outlier."""
    for s in range(low, high):
        level, gain = table[ON_LEVEL + s], table[ON_GAIN + s]
        to_level = level * new[LL + s] + gain * new[LG + s] + new[LW + s]
        to_gain = level * new[LG + s] + gain * new[GG + s] + new[GW + s]
        to_wander = level * new[LW + s] + gain * new[GW + s] + new[WW + s]
        weight, error = table[INLIER + s] * table[PRECISION + s], table[ERROR + s]
        old[L + s] = new[L + s] + weight * error * to_level
        old[G + s] = new[G + s] + weight * error * to_gain
        old[W + s] = new[W + s] + weight * error * to_wander
        old[LL + s] = new[LL + s] - weight * to_level * to_level
        old[LG + s] = new[LG + s] - weight * to_level * to_gain
        old[LW + s] = new[LW + s] - weight * to_level * to_wander
        old[GG + s] = new[GG + s] - weight * to_gain * to_gain
        old[GW + s] = new[GW + s] - weight * to_gain * to_wander
        # What looks like an outlier may be a jump, which the filter must then follow.
        jump = doubt * (1.0 - table[INLIER + s]) * min(error * error, 1.0)
        old[WW + s] = new[WW + s] - weight * to_wander * to_wander + jump
