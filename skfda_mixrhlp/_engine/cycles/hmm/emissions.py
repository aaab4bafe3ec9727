"""Each cell's Kalman filter of one channel's level, gain and wander."""

from ...._typing import Floats
from ...runtime import subroutine
from ..variation.tails import fall_off
from . import layout as at
from .layout import GG, GW, LG, LL, LW, ONE, TWO, WW, G, L, Place, W


@subroutine
def observe(
    shared: Floats,
    table: Floats,
    old: Floats,
    new: Floats,
    low: Place,
    high: Place,
    decay: float,
    value: float,
    background: float,
    scale: float,
    noise: Floats,
) -> float:
    """Take one value, or NaN, into each cell's filter and chance; return their sum.

    The chances are first multiplied by `scale`. Where a regime is entered, `new` holds
    the filter that comes in. It is all one loop, since storing the filters between its
    parts would take longer than the arithmetic.
    """
    height, tail, n_squarings, doubt = noise[0], noise[1], noise[2], noise[3]
    if value != value:
        value, height, doubt, background = 0.0, 0.0, 0.0, 1.0
    total = 0.0
    for s in range(low, high):
        # Average the filters that meet here, and let their wander move on.
        ways = (
            shared[at.STAYED + s],
            shared[at.STEPPED + s],
            shared[at.SKIPPED + s],
            shared[at.ENTERED + s],
        )
        own_level, own_gain = _met(ways, old, new, L + s), _met(ways, old, new, G + s)
        ll, lg = _met(ways, old, new, LL + s), _met(ways, old, new, LG + s)
        gg, settled = _met(ways, old, new, GG + s), table[at.WANDER + s]
        own_wander = decay * _met(ways, old, new, W + s)
        lw = decay * _met(ways, old, new, LW + s)
        gw = decay * _met(ways, old, new, GW + s)
        ww = settled + decay * decay * (_met(ways, old, new, WW + s) - settled)

        level, gain = table[at.ON_LEVEL + s], table[at.ON_GAIN + s]
        to_level, to_gain = level * ll + gain * lg + lw, level * lg + gain * gg + gw
        to_wander = level * lw + gain * gw + ww
        variance = level * to_level + gain * to_gain + to_wander
        variance = table[at.WHITE + s] + max(variance, 0.0)
        own = level * own_level + gain * own_gain + own_wander
        error = min(max(value - table[at.MEAN + s] - own, -1e9), 1e9)
        density, square = fall_off(error, variance, tail, n_squarings)
        density *= height
        inlier = density / (density + background)
        table[at.INLIER + s], table[at.SQUARE + s] = inlier, inlier * square
        chance = shared[at.CHANCE + s] * scale * (density + background)
        shared[at.CHANCE + s] = chance
        total += chance

        # Correct the filter by its error, as far as that is no outlier.
        weight = inlier * (1.0 / variance)
        new[L + s] = own_level + weight * error * to_level
        new[G + s] = own_gain + weight * error * to_gain
        new[W + s] = own_wander + weight * error * to_wander
        new[LL + s] = ll - weight * to_level * to_level
        new[LG + s] = lg - weight * to_level * to_gain
        new[LW + s] = lw - weight * to_level * to_wander
        new[GG + s] = gg - weight * to_gain * to_gain
        new[GW + s] = gw - weight * to_gain * to_wander
        # What looks like an outlier may be a jump, which the filter must then follow.
        jump = doubt * (1.0 - inlier) * min(error * error, 1.0)
        new[WW + s] = ww - weight * to_wander * to_wander + jump
    return total


@subroutine
def _met(
    ways: tuple[float, float, float, float], old: Floats, new: Floats, place: Place
) -> float:
    moved = ways[1] * old[place - ONE] + ways[2] * old[place - TWO]
    return ways[0] * old[place] + moved + ways[3] * new[place]
