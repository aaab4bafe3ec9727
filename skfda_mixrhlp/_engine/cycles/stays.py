"""Each curve's stay in each regime, and how it compares with usual curves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, TimeGrid
from ..paper import Parameters, draw_curves
from .own_clock import good_values, own_shapes

_N_DRAWN = 400  # curves, which measure a spread to within 4%
_MOST_TIMES = 500  # of a drawn curve
_FEWEST_CURVES = 5  # real ones, to measure a spread at all
_SLACK = 0.05  # of the span, by which a full recording may fall short
_MEDIAN = np.array([0.5])


class Segments(NamedTuple):
    """What some curves of one component show. `leaders` list its regimes in time."""

    windows: Floats  # (curve, 2): the first and the last observed time
    changes: Floats  # (curve, change); infinite outside the window
    counts: Floats  # (curve, regime, channel), of the good readings
    levels: Floats  # their mean
    offsets: Floats  # their mean distance above the component's shape
    roughness: Floats  # their variance from one to the next

    @classmethod
    def of(
        cls, component: Parameters, marks: Floats, leaders: Ints, block: Block
    ) -> Segments:
        """Cut curves where they pass the `marks` between the leaders."""
        changes = component.timing.passing_times(component, block, marks, _MEDIAN)[:, 0]
        times, curves = block.grid.times[block.slot_of_point], block.curve_of_point
        n_passed = np.zeros(len(times), np.intp)
        for change in changes.T:
            n_passed += times >= change[curves]
        shape = block.n_curves, int(component.n_regimes[0])
        bins = curves * shape[1] + leaders[n_passed]

        def total(table: Floats) -> Floats:
            sums = [np.bincount(bins, own, np.prod(shape)) for own in table.T]
            return np.array(sums, float).T.reshape(*shape, -1)

        def mean(table: Floats) -> Floats:
            counts = total(1.0 * ~np.isnan(table))
            return total(np.nan_to_num(table)) / np.where(counts > 0, counts, np.nan)

        values = good_values(component, block)
        errors = values - own_shapes(component, block)
        steps = np.diff(errors, axis=0, prepend=np.nan)
        steps[block.starts[:-1]] = np.nan
        counts = total(1.0 * ~np.isnan(values))
        means = mean(values), mean(errors), mean(steps**2 / 2)
        return cls(block.windows, changes, counts, *means)

    def spans(self, leaders: Ints) -> tuple[Floats, Floats, Floats]:
        """Return starts, ends and durations, (curve, regime); NaN if not visited."""
        edges = _edges(self.changes, self.windows)
        bounds = np.pad(
            self.changes, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf)
        )
        is_visited = (bounds[:, :-1] < np.inf) & (bounds[:, 1:] > -np.inf)
        is_own = is_visited[..., None] & _membership(leaders, self.counts.shape[1])
        starts = np.fmin.reduce(np.where(is_own, edges[:, :-1, None], np.nan), axis=1)
        ends = np.fmax.reduce(np.where(is_own, edges[:, 1:, None], np.nan), axis=1)
        durations = (np.diff(edges)[..., None] * is_own).sum(axis=1)
        return starts, ends, np.where(np.isnan(starts), np.nan, durations)


@dataclass(frozen=True)
class Usual:
    """Curves that show what is usual in a component, measured as any others are."""

    curves: Segments
    leaders: Ints
    step: float  # between their times

    @classmethod
    def drawn(
        cls, component: Parameters, marks: Floats, leaders: Ints, times: Floats
    ) -> Usual:
        """Take the model's word for it."""
        kept = np.linspace(0, len(times) - 1, min(len(times), _MOST_TIMES))
        grid = TimeGrid(times[kept.round().astype(np.intp)])
        values, _ = draw_curves(component, grid, _N_DRAWN, np.random.default_rng(0))
        starts = np.arange(_N_DRAWN + 1) * len(kept)
        block = Block(grid, values.reshape(-1, component.n_channels), starts, True)
        drawn = Segments.of(component, marks, leaders, block)
        changes = drawn.changes.clip(times[0], times[-1])
        return cls(drawn._replace(changes=changes), leaders, 2 / len(kept))

    @classmethod
    def among(cls, found: Segments, leaders: Ints, times: Floats) -> Usual | None:
        """Take real curves, unless too few show how long all their regimes last."""
        first, last = times[[0, -1]]
        slack = _SLACK * (last - first)
        is_full = (found.windows * [-1, 1] >= [-first - slack, last - slack]).all(
            axis=1
        )
        is_kept = is_full | np.isfinite(found.changes).all(axis=1)
        if is_kept.sum() < _FEWEST_CURVES:
            return None
        kept = Segments(*(each[is_kept] for each in found))
        changes = np.nan_to_num(kept.changes, neginf=first, posinf=last)
        return cls(kept._replace(changes=changes), leaders, 2 / len(times))

    def duration_scores(self, found: Segments) -> Floats:
        """Return (curve, regime), against usual curves that are cut short alike."""
        windows, which = np.unique(found.windows, axis=0, return_inverse=True)
        membership = _membership(self.leaders, found.counts.shape[1])
        means, variances = np.empty((2, len(windows), membership.shape[1]))
        for row, window in enumerate(windows):
            own = np.broadcast_to(window, self.curves.windows.shape)
            durations = np.diff(_edges(self.curves.changes, own)) @ membership
            means[row], variances[row] = durations.mean(axis=0), durations.var(axis=0)
        which, durations = which.ravel(), found.spans(self.leaders)[2]
        # A change is placed no better than between two times.
        spreads = np.sqrt(variances + self.step**2 / 12)
        return ((durations - means[which]) / spreads[which]).round(9) + 0.0

    def level_scores(self, found: Segments) -> Floats:
        """Return (curve, regime, channel), allowing for the number of values."""
        known = self.curves
        centre = _mean_of_known(known.offsets)
        variance = _mean_of_known((known.offsets - centre) ** 2)
        white = np.nan_to_num(_mean_of_known(known.roughness))
        usual = _mean_of_known(1 / np.where(known.counts > 0, known.counts, np.nan))
        shared = np.maximum(variance - white * usual, 0)
        spreads = np.sqrt(shared + white / found.counts.clip(1))
        return (found.offsets - centre) / np.maximum(spreads, 1e-12)


def _edges(changes: Floats, windows: Floats) -> Floats:
    first, last = windows[:, :1], windows[:, 1:]
    ordered = np.maximum.accumulate(changes.clip(first, last), axis=1)
    return np.hstack([first, ordered, last])


def _membership(leaders: Ints, n_regimes: int) -> Bools:
    return leaders[:, None] == np.arange(n_regimes)


def _mean_of_known(table: Floats) -> Floats:
    counts = (~np.isnan(table)).sum(axis=0)
    return np.nansum(table, axis=0) / np.where(counts > 0, counts, np.nan)
