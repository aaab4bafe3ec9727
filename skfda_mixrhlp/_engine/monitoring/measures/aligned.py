"""Cycles aligned to their component's template, and their errors from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, points_of


def previous(table: Floats, block: Block) -> Floats:
    """Return the last known value before each (point, channel), within its curve."""
    points = np.arange(len(table))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(table), -1, points))
    before = np.vstack([np.full(latest[:1].shape, -1), latest[:-1]])
    is_same_curve = before >= block.starts[block.curve_of_point][:, None]
    return np.where(is_same_curve, np.take_along_axis(table, before, 0), np.nan)


def greatest_at(lags: tuple[int, ...], table: Floats, block: Block) -> Floats:
    """Return the greatest of (point, channel) at some lags among a curve's readings."""
    points = np.flatnonzero(block.observed)
    curves, greatest = block.curve_of_point[points], np.full(table.shape, np.nan)
    for lag in lags:
        others = (np.arange(len(points)) + lag).clip(0, len(points) - 1)
        is_known = (curves[others] == curves) & (others - lag == np.arange(len(points)))
        here, there = points[is_known], points[others[is_known]]
        greatest[here] = np.fmax(greatest[here], table[there])
    return greatest


@dataclass(frozen=True)
class AlignedCycles:
    """Cycles of one component."""

    block: Block
    places: Floats  # (point,), in the component's time
    templates: Floats  # (point, channel), warped to each cycle
    changes: Floats  # (curve, change); infinite outside the recording

    def take(self, rows: Ints) -> Self:
        points = points_of(self.block.starts, rows)[0]
        by_point = self.places[points], self.templates[points]
        return type(self)(self.block.take(rows), *by_point, self.changes[rows])

    def with_rows(self, rows: Ints, others: Self) -> Self:
        """Take some curves' alignments from `others`, which has just those."""
        points = points_of(self.block.starts, rows)[0]
        places, templates = self.places.copy(), self.templates.copy()
        changes = self.changes.copy()
        places[points], templates[points] = others.places, others.templates
        changes[rows] = others.changes
        return type(self)(self.block, places, templates, changes)

    def misfits(self) -> Floats:
        """Return each curve's root mean square error, to which a spike adds little."""
        squares = self.errors.clip(-3, 3) ** 2  # in a channel's standard deviations
        sums = self.block.sum_by_curve(np.nansum(squares, axis=1))
        counts = self.block.sum_by_curve(1.0 * (squares >= 0).sum(axis=1))
        return np.sqrt(sums / counts.clip(1))

    @cached_property
    def errors(self) -> Floats:
        """The readings less the warped template, (point, channel)."""
        return self.block.values - self.templates

    @property
    def edges(self) -> Floats:
        """When each segment starts, and the last ends, within the recording."""
        first, last = self.block.windows.T[..., None]
        inner = np.maximum.accumulate(self.changes.clip(first, last), axis=1)
        return np.hstack([first, inner, last])

    @cached_property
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
        return replace(self, block=replace(self.block, values=self.block.values + gaps))

    def errors_at(self, knots: Floats) -> Floats:
        """Return the error of the reading nearest to each knot, (curve, knot, channel).

        It is NaN where a cycle has skipped the knot, or has a gap.
        """
        block, errors = self.block, []
        reach = 1.5 * np.gradient(knots) if len(knots) > 1 else np.inf
        for first, stop in pairwise(block.starts):
            points = first + np.flatnonzero(block.observed[first:stop])
            places = np.maximum.accumulate(self.places[points])
            nearest = np.searchsorted((places[1:] + places[:-1]) / 2, knots)
            is_near = np.abs(places[nearest] - knots) <= reach
            errors.append(
                np.where(is_near[:, None], self.errors[points[nearest]], np.nan)
            )
        return np.array(errors)
