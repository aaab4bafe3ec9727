"""Each curve's stay in each regime, and how it compares with usual curves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, TimeGrid
from ..paper import Parameters, draw_curves
from .clock.individual import Individual
from .own_clock import good_values, own_shapes

_N_DRAWN = 400  # curves, which measure a spread to within 4%
_MOST_TIMES = 500  # of a drawn curve
_FEWEST_CURVES = 5  # real ones, to measure a spread at all
_SLACK = 0.05  # of the span, by which a full recording may fall short
_MEDIAN = np.array([0.5])
STATUSES = np.array(["whole", "skipped", "cut"])
_WHOLE, _SKIPPED, _CUT = range(3)


class Segments(NamedTuple):
    """What some curves of one component show. `leaders` list its regimes in time."""

    windows: Floats  # (curve, 2): the first and the last observed time
    changes: Floats  # (curve, change); infinite outside the window
    counts: Floats  # (curve, regime, channel), of the good readings
    levels: Floats  # their mean
    offsets: Floats  # their mean distance above the component's shape
    roughness: Floats  # their variance from one to the next
    statuses: Ints  # (curve, leader): places in `STATUSES`

    @classmethod
    def of(
        cls,
        component: Parameters,
        marks: Floats,
        leaders: Ints,
        step: float,
        block: Block,
    ) -> Segments:
        """Cut curves where they pass the `marks` between the leaders.

        A recording that begins within a `step` of the training times shows the start.
        """
        changes = component.timing.passing_times(component, block, marks, _MEDIAN)[:, 0]
        changes, statuses = _settled(component, block, changes, step)
        times, curves = block.grid.times[block.slot_of_point], block.curve_of_point
        n_passed = np.zeros(len(times), np.intp)
        for change in changes.T:
            # A change at the very last reading is to a regime that was skipped.
            n_passed += (times >= change[curves]) & (change < block.windows[:, 1])[
                curves
            ]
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
        return cls(block.windows, changes, counts, *means, statuses)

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

    def by_regime(self, leaders: Ints) -> Ints:
        """Return the status of each (curve, regime); one that never leads is skipped."""
        is_own = _membership(leaders, self.counts.shape[1])
        is_cut, is_whole = ((self.statuses == code) @ is_own for code in (_CUT, _WHOLE))
        return np.select([is_cut, is_whole], [_CUT, _WHOLE], _SKIPPED)


def _settled(
    component: Parameters, block: Block, changes: Floats, step: float
) -> tuple[Floats, Ints]:
    """Tell each span's status, and give a skipped one no time at all."""
    timing, (first, last) = component.timing, block.windows.T[..., None]
    shows_start, ends = first < -1 + 1.5 * step, np.full(last.shape, timing.is_complete)
    if isinstance(timing, Individual) and timing.is_complete:
        ends = timing.follow(component, block).visits[:, 2].sum(1, keepdims=True) < 0.5
    elif timing.is_complete:
        ends &= np.isfinite(changes[:, -1:]).all(axis=1, keepdims=True)
    ends &= not block.is_running
    bounds = np.hstack(
        [np.where(shows_start, first, -np.inf), changes, np.where(ends, last, np.inf)]
    )
    is_skipped = np.zeros(bounds[:, 1:].shape, bool)
    if isinstance(timing, Individual) and len(timing.clock.firsts) > 1:
        bounds = np.maximum.accumulate(bounds.clip(max=bounds[:, -1:]), axis=1)
        for r in range(1, bounds.shape[1]):
            is_skipped[:, r - 1] = (
                bounds[:, r] < bounds[:, r - 1] + timing.clock.tick / 2
            )
            # The first and the last regime lack the half step beyond their readings.
            if r in (1, bounds.shape[1] - 1):
                is_skipped[:, r - 1] &= bounds[:, r] <= bounds[:, r - 1]
            bounds[:, r] = np.where(
                is_skipped[:, r - 1], bounds[:, r - 1], bounds[:, r]
            )
        changes = bounds[:, 1:-1]
    is_known = np.isfinite(bounds[:, 1:]) & np.isfinite(bounds[:, :-1])
    return changes, np.select([~is_known, is_skipped], [_CUT, _SKIPPED], _WHOLE)


@dataclass(frozen=True)
class Usual:
    """Curves that show what is usual in a component, measured as any others are."""

    curves: Segments
    leaders: Ints
    step: float  # between their times
    is_complete: bool

    @classmethod
    def drawn(
        cls, component: Parameters, marks: Floats, leaders: Ints, times: Floats
    ) -> Usual:
        """Take the model's word for it."""
        kept = np.linspace(0, len(times) - 1, min(len(times), _MOST_TIMES))
        grid, ends = (
            TimeGrid(times[kept.round().astype(np.intp)]),
            component.timing.is_complete,
        )
        if ends:  # some last longer than any training curve did
            grid = TimeGrid(np.append(grid.times, grid.times[1:] + np.ptp(times)))
        values, _ = draw_curves(component, grid, _N_DRAWN, np.random.default_rng(0))
        starts = np.arange(_N_DRAWN + 1) * len(grid.times)
        block = Block(grid, values.reshape(-1, component.n_channels), starts, True)
        drawn = Segments.of(component, marks, leaders, 2 / len(kept), block)
        changes = drawn.changes.clip(*grid.times[[0, -1]])
        return cls(drawn._replace(changes=changes), leaders, 2 / len(kept), ends)

    @classmethod
    def among(
        cls, found: Segments, leaders: Ints, times: Floats, is_complete: bool
    ) -> Usual | None:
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
        return cls(kept._replace(changes=changes), leaders, 2 / len(times), is_complete)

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
        means, variances = means[which], variances[which]
        if self.is_complete:  # a whole regime's length is its own, wherever it lies
            known, is_cut = (
                self.whole_durations(),
                found.by_regime(self.leaders) == _CUT,
            )
            centre = _mean_of_known(known)
            means = np.where(is_cut, means, centre)
            variances = np.where(
                is_cut, variances, _mean_of_known((known - centre) ** 2)
            )
        # A change is placed no better than between two times.
        return ((durations - means) / np.sqrt(variances + self.step**2 / 12)).round(
            9
        ) + 0.0

    def whole_durations(self) -> Floats:
        """Return (curve, regime), with NaN where one was skipped or cut."""
        is_whole = self.curves.by_regime(self.leaders) == _WHOLE
        return np.where(is_whole, self.curves.spans(self.leaders)[2], np.nan)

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


def usual_durations(
    component: Parameters, marks: Floats, leaders: Ints, times: Floats
) -> Floats:
    """Return each regime's median, 5% and 95% points, and the share that skips it."""
    timing = component.timing
    if isinstance(timing, Individual) and timing.clock.measured is not None:
        return timing.clock.measured * np.append([timing.clock.tick] * 3, 1)
    if timing.varies or timing.is_complete:
        table = Usual.drawn(component, marks, leaders, times).whole_durations()
    else:
        lengths = np.append(np.diff(marks, prepend=times[0]), np.nan)
        is_own = _membership(leaders, int(component.n_regimes[0]))
        table = np.where(is_own, lengths[:, None], 0).sum(axis=0, keepdims=True)
    found = np.full((table.shape[1], 4), np.nan)
    for own, column in zip(found, table.T, strict=True):
        if not np.isnan(column).all():
            own[:3] = np.nanquantile(column, [0.5, 0.05, 0.95])
    found[:, 3] = ~np.isin(np.arange(len(found)), leaders)
    return found


def _edges(changes: Floats, windows: Floats) -> Floats:
    first, last = windows[:, :1], windows[:, 1:]
    ordered = np.maximum.accumulate(changes.clip(first, last), axis=1)
    return np.hstack([first, ordered, last])


def _membership(leaders: Ints, n_regimes: int) -> Bools:
    return leaders[:, None] == np.arange(n_regimes)


def _mean_of_known(table: Floats) -> Floats:
    counts = (~np.isnan(table)).sum(axis=0)
    return np.nansum(table, axis=0) / np.where(counts > 0, counts, np.nan)
