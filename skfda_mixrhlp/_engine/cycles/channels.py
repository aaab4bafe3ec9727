"""Set aside the channels that say nothing, and put them back into a fitted mixture."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Bools, Floats
from ..data import Block
from ..paper import (
    GuardedSteps,
    SampleFit,
    VaryingSteps,
    variance_floor,
    with_constant_channels,
)
from .groups.gaps import FEWEST

_RARE = 0.1  # of the curves


@dataclass(frozen=True)
class Channels:
    """A channel is dull if it holds one value in all but a very few curves."""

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
        differs = np.zeros(block.values.shape)
        differs[np.abs(block.values - values) > 0] = 1
        strays = block.sum_by_curve(differs.T)
        is_dull = (strays > 0).sum(axis=1) < np.clip(_RARE * block.n_curves, 1, FEWEST)
        # Every curve must keep some reading.
        n_seen = np.isfinite(block.values[:, ~is_dull]).sum(axis=1)
        kept = block.sum_by_curve(np.asarray(n_seen, dtype=float))
        return cls(is_dull & kept.all(), values, floors)

    def without_constant_channels(self, block: Block) -> Block:
        if not self.is_dull.any():
            return block
        return replace(
            block, values=np.ascontiguousarray(block.values[:, ~self.is_dull])
        )

    def with_constant_channels(self, draft: SampleFit) -> SampleFit:
        """Give the dull channels their values in a draft that was made without them."""
        if not self.is_dull.any():
            return draft
        state, inner = (
            with_constant_channels(draft.run.state, ~self.is_dull, self.values),
            draft.steps,
        )
        steps = VaryingSteps(
            inner.floor, inner.shared_variance, inner.hard, inner=inner
        )
        return replace(draft, steps=steps, run=replace(draft.run, state=state))
