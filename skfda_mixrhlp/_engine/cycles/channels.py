"""Set constant channels aside for a fit, and put them back into its mixture."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Bools, Floats
from ..data import Block
from ..paper import (
    ContaminatedSteps,
    SampleFit,
    VaryingSteps,
    variance_floor,
    with_constant_channels,
)
from .groups.gaps import FEWEST

_RARE = 0.1  # of the curves


@dataclass(frozen=True)
class Channels:
    """A channel is constant if it holds one value in all but a very few curves."""

    is_constant: Bools
    values: Floats  # the commonest
    floors: Floats  # the least variance that each can show

    @classmethod
    def of(cls, block: Block) -> Channels:
        floors, values = np.zeros((2, block.n_channels))
        for c, channel in enumerate(block.values.T):
            alone = replace(block, values=channel[:, None])
            floors[c] = variance_floor(alone, ContaminatedSteps.max_variance_floor)
            seen = channel[~np.isnan(channel)]
            values[c] = np.median(seen) if len(seen) else 0.0
        differs = np.zeros(block.values.shape)
        differs[np.abs(block.values - values) > 0] = 1
        n_different = block.sum_by_curve(differs.T)
        fewest = np.clip(_RARE * block.n_curves, 1, FEWEST)
        is_constant = (n_different > 0).sum(axis=1) < fewest
        # Every curve must keep some reading.
        n_seen = np.isfinite(block.values[:, ~is_constant]).sum(axis=1)
        kept = block.sum_by_curve(np.asarray(n_seen, dtype=float))
        return cls(is_constant & kept.all(), values, floors)

    def without_constant_channels(self, block: Block) -> Block:
        if not self.is_constant.any():
            return block
        values = np.ascontiguousarray(block.values[:, ~self.is_constant])
        return replace(block, values=values)

    def with_constant_channels(self, fit: SampleFit) -> SampleFit:
        """Put the constant channels into a fit that was made without them."""
        if not self.is_constant.any():
            return fit
        state = with_constant_channels(fit.run.state, ~self.is_constant, self.values)
        inner = fit.steps
        steps = VaryingSteps(
            inner.floor, inner.shared_variance, inner.hard, inner=inner
        )
        return replace(fit, steps=steps, run=replace(fit.run, state=state))
