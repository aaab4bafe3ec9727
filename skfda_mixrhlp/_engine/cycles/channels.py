"""Set aside the channels that say nothing, and put them back into a fitted mixture."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Bools, Floats
from ..data import Block
from ..paper import GuardedSteps, Parameters, variance_floor
from .groups.gaps import FEWEST
from .variation.noise import Profile, Variation

_RARE = 0.1  # of the curves


@dataclass(frozen=True)
class Channels:
    """A channel is dull if it holds one value, in all but too few curves for a group."""

    is_dull: Bools
    values: Floats  # the commonest
    floors: Floats  # the least variance that each can show

    @classmethod
    def of(cls, block: Block) -> Channels:
        alone = [replace(block, values=own[:, None]) for own in block.values.T]
        floors = np.array(
            [variance_floor(own, GuardedSteps.most_floor) for own in alone]
        )
        values = np.array(
            [
                np.median(v) if len(v) else 0.0
                for v in (own[~np.isnan(own)] for own in block.values.T)
            ]
        )
        strays = block.sum_by_curve(1.0 * (np.abs(block.values - values) > 0).T)
        is_dull = (strays > 0).sum(axis=1) < np.clip(_RARE * block.n_curves, 1, FEWEST)
        # Every curve must keep some reading.
        kept = block.sum_by_curve(
            1.0 * (~np.isnan(block.values[:, ~is_dull])).any(axis=1)
        )
        return cls(is_dull & kept.all(), values, floors)

    def narrowed(self, block: Block) -> Block:
        if not self.is_dull.any():
            return block
        return replace(
            block, values=np.ascontiguousarray(block.values[:, ~self.is_dull])
        )

    def widened(self, mixture: Parameters) -> Parameters:
        """Give every regime the dull channels' values, and their least variances."""
        dull, live = np.flatnonzero(self.is_dull), np.flatnonzero(~self.is_dull)

        def wide(table: Floats, axis: int, fill: float = 0.0) -> Floats:
            return np.insert(table, dull - np.arange(len(dull)), fill, axis)

        coefficients = wide(mixture.coefficients, 2)
        coefficients[:, :, dull, 0] = self.values[dull]
        covariances = np.tile(np.diag(self.floors), (*mixture.gate.shape[:2], 1, 1))
        covariances[..., live[:, None], live] = mixture.covariances
        noise = mixture.noise
        if isinstance(noise, Variation):
            names = "level", "gain", "pivot", "blur"
            noise = replace(
                noise,
                profiles=tuple(
                    Profile(k, wide(d, 1), wide(u, 1, 1.0))
                    for k, d, u in noise.profiles
                ),
                modes=wide(noise.modes, 1),
                **{name: wide(getattr(noise, name), 0) for name in names},  # type: ignore[arg-type]
            )
        return replace(
            mixture, coefficients=coefficients, covariances=covariances, noise=noise
        )
