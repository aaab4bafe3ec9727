"""Drop readings that are wilder than any that two training curves have there."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..._typing import Floats, Ints
from ..data import Block, median_residuals
from .table import places_of

_N_STRETCHES = 32  # of time, each with its own limit
_REACH = 2  # stretches on either side, to which a shared spike may move
_MARGIN = 1.5
# All in scaled values, whose standard deviation is 1.
_HARMLESS_JUMP = 2.0
_HARMLESS_VALUE = 20.0
_SENTINEL = 1000.0  # no reading, however many curves have it
_SLACK = 1e-6  # rounded values can lie exactly on a limit


@dataclass(frozen=True)
class SpikeLimits:
    """Limits that know nothing of labels, so a spike that a label shares passes."""

    largest_value: Floats  # (channel,)
    largest_jump: Floats  # (stretch, channel): from the median of five values

    @classmethod
    def fit(cls, block: Block, times: Floats) -> SpikeLimits:
        sizes = np.fmax(np.abs(_within(block, _SENTINEL).values), 0)
        values = _limit(np.maximum.reduceat(sizes, block.starts[:-1]))
        values = values.clip(_HARMLESS_VALUE, _SENTINEL)

        n_stretches = min(_N_STRETCHES, len(times))
        slots = block.curve_of_point * n_stretches + _stretches(
            block, times, n_stretches
        )
        firsts = np.flatnonzero(np.diff(slots, prepend=-1))
        sizes = np.zeros((block.n_curves * n_stretches, block.n_channels))
        sizes[slots[firsts]] = np.maximum.reduceat(
            np.abs(median_residuals(_within(block, values))), firsts
        )
        sizes = sizes.reshape(block.n_curves, n_stretches, -1)
        nearby = maximum_filter1d(sizes, 2 * _REACH + 1, axis=1)
        return cls(values, np.maximum(_limit(nearby), _HARMLESS_JUMP))

    def clean(self, block: Block, times: Floats) -> Block:
        """Turn what is past the limits into gaps."""
        block = _within(block, self.largest_value)
        limits = self.largest_jump[_stretches(block, times, len(self.largest_jump))]
        is_wild = np.abs(median_residuals(block)) > limits + _SLACK
        return replace(block, values=np.where(is_wild, np.nan, block.values))


def _within(block: Block, limits: Floats | float) -> Block:
    values = np.where(np.abs(block.values) > limits + _SLACK, np.nan, block.values)
    return replace(block, values=values)


def _stretches(block: Block, times: Floats, n_stretches: int) -> Ints:
    cells = places_of(block, times).clip(0, len(times) - 1).astype(np.intp)
    return cells * n_stretches // len(times)


def _limit(sizes: Floats) -> Floats:
    """Return somewhat more than two curves reach; curves are the first axis."""
    return _MARGIN * np.sort(sizes, axis=0)[-min(2, len(sizes))]
