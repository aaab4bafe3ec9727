"""Likelihood tempering: align smooth curves with less trust in their readings.

Where nearly all of the errors wander, a path can hide in whichever cells vary most,
and a precise channel overrules the durations. So to place changes, the variances are
drawn together and widened, and some of the wander is taken for white noise.
"""

from dataclasses import replace

import numpy as np

from ...paper import Parameters
from ..variation.noise import EmissionTables, variation_of

_WIDENING = 7.0  # about how many readings a smooth error lasts, which so count as one
_MOST_SERIAL = 0.6  # more would trust the steps between readings over their levels
_MOST_VARIANCE = 0.03  # of a template's own, to which its errors' may be widened
_FEWEST_SWINGS = 8  # up or down, of a template that oscillates


def oscillates(tables: EmissionTables) -> bool:
    """Tell whether every channel of a template swings across its mean many times."""
    for channel in (tables.mean - tables.mean.mean(axis=0)).T:
        sides = np.sign(channel[np.abs(channel) > channel.std() / 2])
        if np.count_nonzero(np.diff(sides)) < _FEWEST_SWINGS:
            return False
    return True


def bounded_tempering(tempering: float, tables: list[EmissionTables]) -> float:
    """Temper less where errors are large, or each average would blur the template."""
    shares = [t.variance.mean(axis=0) / (t.mean.var(axis=0) + 1e-12) for t in tables]
    room = np.log(_MOST_VARIANCE / np.mean(shares, axis=0).min()) / np.log(_WIDENING)
    # Any tempering above 0 still limits the wander.
    return float(min(tempering, max(room, 1e-3)))


def tempered(component: Parameters, tempering: float) -> Parameters:
    """Return a component as it is aligned to, with a `tempering` from 0 to 1."""
    if tempering == 0:
        return component
    noise = variation_of(component)
    tables = noise.tables(component, noise.knots)
    variances = tables.variance
    factors = _WIDENING * variances.mean(axis=0) / variances
    (profile,) = noise.profiles
    profile = profile._replace(
        variance_factors=profile.variance_factors * factors**tempering
    )
    share = min(noise.serial_share, _MOST_SERIAL)
    noise = replace(noise, profiles=(profile,), serial_share=share)
    return replace(component, noise=noise)
