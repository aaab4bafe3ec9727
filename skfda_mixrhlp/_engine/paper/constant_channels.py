"""Channels that had one value in all training curves, beside channels that varied.

A mixture carries them for its results' sake, and is scored without them: a variance
of zero would outweigh, and even round away, what the other channels say.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._typing import Bools, Floats
from ..data import Block, TimeGrid
from .parameters import Parameters
from .steps import Steps

# It identifies such a channel, in model files too: no fit gives so small a variance.
_CONSTANT_VARIANCE = 2.0**-40


def varying_channels(parameters: Parameters) -> Bools:
    """Tell which channels a mixture was fitted to."""
    return parameters.covariances[0, 0].diagonal() != _CONSTANT_VARIANCE


def with_constant_channels(
    parameters: Parameters, varies: Bools, values: Floats | float = 0.0
) -> Parameters:
    """Add the constant channels, which have some scaled `values`."""
    if varies.all():
        return parameters
    embedding = np.eye(len(varies))[:, varies]
    covariances = embedding @ parameters.covariances @ embedding.T
    covariances += np.diag(_CONSTANT_VARIANCE * ~varies)
    coefficients = embedding @ parameters.coefficients
    coefficients[..., 0] += values * ~varies
    noise = parameters.noise.on_channels(embedding)
    return replace(
        parameters, coefficients=coefficients, covariances=covariances, noise=noise
    )


def without_constant_channels(parameters: Parameters) -> Parameters:
    """Undo `with_constant_channels`."""
    varies = varying_channels(parameters)
    if varies.all():
        return parameters
    covariances = parameters.covariances.compress(varies, 2).compress(varies, 3)
    coefficients = parameters.coefficients.compress(varies, 2)
    noise = parameters.noise.on_channels(np.eye(len(varies))[varies])
    return replace(
        parameters, coefficients=coefficients, covariances=covariances, noise=noise
    )


def constant_values(parameters: Parameters) -> Floats:
    """Return the scaled value of each constant channel, and 0 for the others."""
    return parameters.coefficients[0, 0, :, 0] * ~varying_channels(parameters)


def varying_part(parameters: Parameters, block: Block) -> tuple[Parameters, Block]:
    """Return a mixture and some curves, in the channels that it was fitted to."""
    varies = varying_channels(parameters)
    if varies.all():
        return parameters, block
    return without_constant_channels(parameters), replace(
        block, values=block.values.compress(varies, 1)
    )


def constant_penalties(parameters: Parameters, block: Block) -> Floats:
    """Return each point's penalty for moved constants, the same in all components."""
    is_constant = ~varying_channels(parameters)
    deviations = block.values[:, is_constant] - constant_values(parameters)[is_constant]
    squares = np.nan_to_num(deviations) ** 2 / _CONSTANT_VARIANCE
    return 0.5 * np.log1p(squares).sum(axis=1)


@dataclass(frozen=True)
class VaryingSteps(Steps[Any]):
    """Other steps, for a mixture that carries constant channels."""

    inner: Steps[Any] = field(kw_only=True)

    stretches = False

    def expect(self, state: Parameters, block: Block) -> Any:
        return self.inner.expect(*varying_part(state, block))

    def maximise(self, state: Parameters, sums: Any, grid: TimeGrid) -> Parameters:
        updated = self.inner.maximise(without_constant_channels(state), sums, grid)
        return with_constant_channels(
            updated, varying_channels(state), constant_values(state)
        )
