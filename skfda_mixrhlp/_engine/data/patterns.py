"""Curves grouped by where they were observed, for algebra that a group shares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._typing import Bools, Floats, Ints
from .blocks import Block

_NUMBERS_AT_ONCE = 2**20


@dataclass(frozen=True)
class CurveGroups:
    """A block's curves in groups, padded to one length."""

    slots: Ints  # (group, time): places in the block's grid
    seen: Bools  # (group, time, channel)
    values: Floats  # (group, time, channel, curve in the group)
    lengths: Ints  # (curve,)

    @classmethod
    def of(cls, block: Block) -> CurveGroups:
        lengths = np.diff(block.starts)
        positions = np.arange(lengths.max())
        if block.shared:
            values = block.values.reshape(block.n_curves, len(positions), -1)
            slots = np.broadcast_to(positions, values.shape[:2])
        else:
            values = block.pad(block.values.T, len(positions)).mT
            slots = block.starts[:-1, None] + np.minimum(
                positions, lengths[:, None] - 1
            )
        seen = ~np.isnan(values)
        values = np.where(seen, values, 0.0)
        if block.shared and (seen == seen[0]).all():
            by_time = np.ascontiguousarray(np.moveaxis(values, 0, -1))
            return cls(slots[:1], seen[:1], by_time[None], lengths)
        return cls(slots, seen, values[..., None], lengths)

    def look_up(self, table: Floats) -> Floats:
        """Read a table (grid time, channel, column) at the observed values."""
        return table[self.slots] * self.seen[..., None]

    def by_point(self, values: Floats) -> Floats:
        """Turn (group, time, any, curve in the group) into (point, any)."""
        by_curve = np.moveaxis(values, -1, 1).reshape(-1, *values.shape[1:3])
        return by_curve[np.arange(values.shape[1]) < self.lengths[:, None]]


def small_blocks(block: Block, n_columns: int) -> list[Block]:
    """Split a block so that so many columns for each value take little memory."""
    longest = np.diff(block.starts).max()
    # Each part evaluates the model on the grid anew, which long curves must share.
    fewest = 64 if block.is_full else 16
    n_curves = max(fewest, _NUMBERS_AT_ONCE // (n_columns * block.n_channels * longest))
    if block.n_curves <= n_curves:
        return [block]
    rows = np.arange(block.n_curves)
    return [block.take(rows[first:][:n_curves]) for first in rows[::n_curves]]
