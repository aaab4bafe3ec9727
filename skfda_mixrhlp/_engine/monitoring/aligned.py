"""Curves beside their component's shape, each on its own clock."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..cycles import warped_templates_and_changes
from ..data import Block, points_of
from ..paper import Parameters

_SPIKE = 10.0  # usual jitters from both neighbours; noise alone never gets so far


def previous(table: Floats, block: Block) -> Floats:
    """Return the last known value before each (point, channel), within its curve."""
    points = np.arange(len(table))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(table), -1, points))
    before = np.vstack([np.full(latest[:1].shape, -1), latest[:-1]])
    is_own = before >= block.starts[block.curve_of_point][:, None]
    return np.where(is_own, np.take_along_axis(table, before, 0), np.nan)


class Aligned(NamedTuple):
    """Curves of one component, on its clock."""

    block: Block
    errors: Floats  # (point, channel): the readings less the component's shape
    changes: Floats  # (curve, change); infinite outside the recording

    @classmethod
    def of(cls, component: Parameters, boundaries: Floats, block: Block) -> Aligned:
        shapes, changes = warped_templates_and_changes(component, block, boundaries)
        return cls(block, block.values - shapes, changes)

    def take(self, rows: Ints) -> Aligned:
        points = points_of(self.block.starts, rows)[0]
        return Aligned(self.block.take(rows), self.errors[points], self.changes[rows])

    def without_spikes(self, grains: Floats) -> Aligned:
        """Drop lone bad readings, which blur means. Local shapes still see them."""
        steps = self.errors - previous(self.errors, self.block)
        # In a noisy stretch no reading is alone.
        around = np.fmax(*(np.abs(np.roll(steps, by, axis=0)) for by in (1, -2)))
        limits = _SPIKE * np.fmax(grains, around / 2)
        both = np.array([steps, -np.roll(steps, -1, axis=0)]) / limits
        gaps = np.where((both > 1).all(axis=0) | (both < -1).all(axis=0), np.nan, 0)
        block = replace(self.block, values=self.block.values + gaps)
        return Aligned(block, self.errors + gaps, self.changes)

    @property
    def edges(self) -> Floats:
        """When each span starts, and the last ends, within the recording."""
        first, last = self.block.windows.T[..., None]
        inner = np.maximum.accumulate(self.changes.clip(first, last), axis=1)
        return np.hstack([first, inner, last])

    @property
    def jitters(self) -> Floats:
        """How far each error lies from its channel's one before, (point, channel)."""
        return np.abs(self.errors - previous(self.errors, self.block))
