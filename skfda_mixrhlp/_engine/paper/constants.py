"""Channels that had one value in all training curves, beside channels that varied.

A mixture carries them for its results' sake, and is scored without them: a variance
of nothing would outweigh, and even round away, what the other channels say.
"""

from dataclasses import replace

import numpy as np

from ..._typing import Bools, Floats
from ..data import Block
from .correlated.density import Correlation
from .parameters import Parameters

# It marks such a channel, in model files too, since no fit gives so small a variance.
_MARK = 2.0**-40


def varying_channels(parameters: Parameters) -> Bools:
    """Tell which channels a mixture was fitted to."""
    return parameters.covariances[0, 0].diagonal() != _MARK


def widened(parameters: Parameters, varies: Bools) -> Parameters:
    """Add the constant channels, whose scaled value is 0."""
    place, noise = np.eye(len(varies))[:, varies], parameters.noise
    if isinstance(noise, Correlation):
        noise = replace(noise, loadings=place @ noise.loadings)
    covariances = place @ parameters.covariances @ place.T + np.diag(_MARK * ~varies)
    coefficients = place @ parameters.coefficients
    return replace(
        parameters, coefficients=coefficients, covariances=covariances, noise=noise
    )


def narrowed(parameters: Parameters) -> Parameters:
    """Undo `widened`."""
    varies, noise = varying_channels(parameters), parameters.noise
    if varies.all():
        return parameters
    if isinstance(noise, Correlation):
        noise = replace(noise, loadings=noise.loadings.compress(varies, 1))
    covariances = parameters.covariances.compress(varies, 2).compress(varies, 3)
    coefficients = parameters.coefficients.compress(varies, 2)
    return replace(
        parameters, coefficients=coefficients, covariances=covariances, noise=noise
    )


def without_constants(parameters: Parameters, block: Block) -> tuple[Parameters, Block]:
    """Return a mixture and some curves, in the channels that it was fitted to."""
    varies = varying_channels(parameters)
    if varies.all():
        return parameters, block
    return narrowed(parameters), replace(block, values=block.values.compress(varies, 1))


def departures(parameters: Parameters, block: Block) -> Floats:
    """Return what each point loses where a constant moved; all components lose it."""
    moves = np.nan_to_num(block.values[:, ~varying_channels(parameters)])
    return 0.5 * np.log1p(moves**2 / _MARK).sum(axis=1)
