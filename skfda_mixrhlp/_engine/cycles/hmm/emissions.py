"""The HMM's emissions: each cell's robust Kalman filter of level, gain and wander."""

from ...._typing import Floats
from ...runtime import subroutine
from ..variation.tails import unnormalised_density
from . import layout as at
from .layout import GG, GW, LG, LL, LW, ONE, TWO, WW, G, Index, L, W


@subroutine
def observe(
    work: Floats,
    emission: Floats,
    old: Floats,
    new: Floats,
    low: Index,
    high: Index,
    decay: float,
    value: float,
    outlier_density: float,
    scale: float,
    noise: Floats,
) -> float:
    """Update each cell's filter and probability by one channel's value, or NaN.

    `emission` is that channel's row of `Workspace.emissions`, and `old` and `new` are
    its filters before and after. Where a regime is entered, `new` at first holds the
    filter that comes in. `decay` is the wander's autocorrelation over the step, and
    `noise` is `Variation.constants`. The probabilities are multiplied by `scale` and by
    the value's density, and their sum is returned.

    It is one loop, since storing the filters between its parts would take longer than
    the arithmetic.
    """
    height, tail, n_squarings, jump_share = noise[0], noise[1], noise[2], noise[3]
    if value != value:
        value = height = jump_share = 0.0
        outlier_density = 1.0
    total = 0.0
    for s in range(low, high):
        # Mix the filters that meet here, and predict their wander.
        shares = (
            work[at.STAYED + s],
            work[at.STEPPED + s],
            work[at.SKIPPED + s],
            work[at.ENTERED + s],
        )
        level, gain = _mix(shares, old, new, L + s), _mix(shares, old, new, G + s)
        ll, lg = _mix(shares, old, new, LL + s), _mix(shares, old, new, LG + s)
        gg = _mix(shares, old, new, GG + s)
        stationary = emission[at.WANDER + s]
        wander = decay * _mix(shares, old, new, W + s)
        lw = decay * _mix(shares, old, new, LW + s)
        gw = decay * _mix(shares, old, new, GW + s)
        ww = stationary + decay * decay * (_mix(shares, old, new, WW + s) - stationary)

        # Predict the value, and its covariance with each of the three.
        on_level, on_gain = emission[at.ON_LEVEL + s], emission[at.ON_GAIN + s]
        cov_level = on_level * ll + on_gain * lg + lw
        cov_gain = on_level * lg + on_gain * gg + gw
        cov_wander = on_level * lw + on_gain * gw + ww
        variance = on_level * cov_level + on_gain * cov_gain + cov_wander
        variance = emission[at.WHITE + s] + max(variance, 0.0)
        deviation = on_level * level + on_gain * gain + wander
        error = min(max(value - emission[at.MEAN + s] - deviation, -1e9), 1e9)
        density, square = unnormalised_density(error, variance, tail, n_squarings)
        density *= height
        inlier = density / (density + outlier_density)
        emission[at.INLIER + s], emission[at.SQUARE + s] = inlier, inlier * square
        probability = work[at.PROB + s] * scale * (density + outlier_density)
        work[at.PROB + s] = probability
        total += probability

        # Correct the filter by its error, as far as that is no outlier.
        weight = inlier * (1.0 / variance)
        new[L + s] = level + weight * error * cov_level
        new[G + s] = gain + weight * error * cov_gain
        new[W + s] = wander + weight * error * cov_wander
        new[LL + s] = ll - weight * cov_level * cov_level
        new[LG + s] = lg - weight * cov_level * cov_gain
        new[LW + s] = lw - weight * cov_level * cov_wander
        new[GG + s] = gg - weight * cov_gain * cov_gain
        new[GW + s] = gw - weight * cov_gain * cov_wander
        # What looks like an outlier may be a jump, which the filter must then follow.
        jump = jump_share * (1.0 - inlier) * min(error * error, 1.0)
        new[WW + s] = ww - weight * cov_wander * cov_wander + jump
    return total


@subroutine
def _mix(
    shares: tuple[float, float, float, float], old: Floats, new: Floats, index: Index
) -> float:
    """Average one entry of the filters that stayed, stepped, skipped and entered."""
    moved = shares[1] * old[index - ONE] + shares[2] * old[index - TWO]
    return shares[0] * old[index] + moved + shares[3] * new[index]
