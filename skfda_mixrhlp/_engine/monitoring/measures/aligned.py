"""Cycles aligned to their component's template, and their errors from it."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from ...._typing import Floats, Ints
from ...cycles import warped_templates_and_changes
from ...data import Block, points_of
from ...paper import Parameters


def previous(table: Floats, block: Block) -> Floats:
    """Return the last known value before each (point, channel), within its curve."""
    points = np.arange(len(table))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(table), -1, points))
    before = np.vstack([np.full(latest[:1].shape, -1), latest[:-1]])
    is_same_curve = before >= block.starts[block.curve_of_point][:, None]
    return np.where(is_same_curve, np.take_along_axis(table, before, 0), np.nan)


class AlignedCycles(NamedTuple):
    """Cycles of one component."""

    block: Block
    errors: Floats  # (point, channel): the readings less the warped template
    changes: Floats  # (curve, change); infinite outside the recording

    @classmethod
    def of(cls, component: Parameters, boundaries: Floats, block: Block) -> Self:
        templates, changes = warped_templates_and_changes(component, block, boundaries)
        return cls(block, block.values - templates, changes)

    def take(self, rows: Ints) -> Self:
        points = points_of(self.block.starts, rows)[0]
        return type(self)(
            self.block.take(rows), self.errors[points], self.changes[rows]
        )

    @property
    def edges(self) -> Floats:
        """When each segment starts, and the last ends, within the recording."""
        first, last = self.block.windows.T[..., None]
        inner = np.maximum.accumulate(self.changes.clip(first, last), axis=1)
        return np.hstack([first, inner, last])

    @property
    def differences(self) -> Floats:
        """Each error less its channel's one before, (point, channel)."""
        return self.errors - previous(self.errors, self.block)

    def without_spikes(self, roughness: Floats, height: float) -> Self:
        """Drop lone errors that stand `height` roughnesses from both neighbours."""
        rises = self.differences
        # In a noisy stretch no reading is alone.
        around = np.fmax(*(np.abs(np.roll(rises, by, axis=0)) for by in (1, -2)))
        limits = height * np.fmax(roughness, around / 2)
        sides = np.array([rises, -np.roll(rises, -1, axis=0)]) / limits
        gaps = np.where((sides > 1).all(axis=0) | (sides < -1).all(axis=0), np.nan, 0)
        block = replace(self.block, values=self.block.values + gaps)
        return self._replace(block=block, errors=self.errors + gaps)
