"""Each curve's segments: when it was in each regime, and what its readings show."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block
from ..paper import Parameters
from .hmm.individual import IndividualTiming
from .warped import good_values, warped_templates

_MEDIAN = np.array([0.5])
_LEAST_UNSEEN = 0.1  # of its usual duration: a regime so short, and unseen, was skipped
STATUSES = np.array(["whole", "skipped", "cut"])
WHOLE, SKIPPED, CUT = range(3)


class Segments(NamedTuple):
    """What some curves of one component show."""

    windows: Floats  # (curve, 2): the first and the last observed time
    changes: Floats  # (curve, change); infinite outside the window
    counts: Floats  # (curve, regime, channel), of the good readings
    levels: Floats  # their mean
    offsets: Floats  # their mean distance above the component's shape
    roughness: Floats  # their variance from one to the next
    statuses: Ints  # (curve, segment): places in `STATUSES`

    @classmethod
    def of(
        cls,
        component: Parameters,
        boundaries: Floats,
        segment_regimes: Ints,
        step: float,
        block: Block,
    ) -> Segments:
        """Cut curves where they pass the `boundaries` between segments.

        A recording that begins within a `step` of the training times shows the start.
        """
        changes = component.timing.passing_times(component, block, boundaries, _MEDIAN)
        changes = changes[:, 0]
        changes, statuses = _with_statuses(component, block, changes, boundaries, step)
        times, curves = block.point_times, block.curve_of_point
        n_passed = np.zeros(len(times), np.intp)
        for change in changes.T:
            # A change at the very last reading is to a regime that was skipped.
            is_within = change < block.windows[:, 1]
            n_passed += (times >= change[curves]) & is_within[curves]
        shape = block.n_curves, int(component.n_regimes[0])
        bins = curves * shape[1] + segment_regimes[n_passed]

        def total(table: Floats) -> Floats:
            sums = [np.bincount(bins, column, np.prod(shape)) for column in table.T]
            return np.array(sums, float).T.reshape(*shape, -1)

        def mean(table: Floats) -> Floats:
            counts = total(1.0 * ~np.isnan(table))
            return total(np.nan_to_num(table)) / np.where(counts > 0, counts, np.nan)

        values = good_values(component, block)
        errors = values - warped_templates(component, block)
        steps = np.diff(errors, axis=0, prepend=np.nan)
        steps[block.starts[:-1]] = np.nan
        counts = total(1.0 * ~np.isnan(values))
        means = mean(values), mean(errors), mean(steps**2 / 2)
        return cls(block.windows, changes, counts, *means, statuses)

    def spans(self, segment_regimes: Ints) -> tuple[Floats, Floats, Floats]:
        """Return starts, ends and durations, (curve, regime); NaN if not visited."""
        edges = edges_of(self.changes, self.windows)
        bounds = np.pad(
            self.changes, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf)
        )
        is_visited = (bounds[:, :-1] < np.inf) & (bounds[:, 1:] > -np.inf)
        n_regimes = self.counts.shape[1]
        belongs = is_visited[..., None] & membership(segment_regimes, n_regimes)
        starts = np.fmin.reduce(np.where(belongs, edges[:, :-1, None], np.nan), axis=1)
        ends = np.fmax.reduce(np.where(belongs, edges[:, 1:, None], np.nan), axis=1)
        durations = (np.diff(edges)[..., None] * belongs).sum(axis=1)
        return starts, ends, np.where(np.isnan(starts), np.nan, durations)

    def by_regime(self, segment_regimes: Ints) -> Ints:
        """Return each (curve, regime)'s status; one with no segment is skipped."""
        belongs = membership(segment_regimes, self.counts.shape[1])
        is_cut, is_whole = ((self.statuses == code) @ belongs for code in (CUT, WHOLE))
        return np.select([is_cut, is_whole], [CUT, WHOLE], SKIPPED)


def _with_statuses(
    component: Parameters,
    block: Block,
    changes: Floats,
    boundaries: Floats,
    step: float,
) -> tuple[Floats, Ints]:
    """Tell each segment's status, and give a skipped one no time at all."""
    timing = component.timing
    (first, last) = block.windows.T[..., None]
    shows_start = first < -1 + 1.5 * step
    shows_end = np.full(last.shape, timing.is_complete)
    if isinstance(timing, IndividualTiming) and timing.is_complete:
        visits = timing.align(timing.tempered(component), block).visits
        shows_end = visits[:, 2].sum(axis=1, keepdims=True) < 0.5  # it was not cut off
    elif timing.is_complete:
        shows_end &= np.isfinite(changes[:, -1:]).all(axis=1, keepdims=True)
    shows_end &= not block.is_running
    start = np.where(shows_start, first, -np.inf)
    end = np.where(shows_end, last, np.inf)
    bounds = np.hstack([start, changes, end])
    is_skipped = np.zeros(bounds[:, 1:].shape, bool)
    if isinstance(timing, IndividualTiming) and len(timing.hmm.firsts) > 1:
        bounds = np.maximum.accumulate(bounds.clip(max=bounds[:, -1:]), axis=1)
        hmm = timing.hmm
        times = block.point_times
        edges = np.concatenate([[-1.0], boundaries, [1.0]])
        for r, usual in enumerate(np.diff(edges), 1):
            start, end = bounds[block.curve_of_point, r - 1 : r + 1].T
            is_inside = block.observed & (start <= times) & (times <= end)
            # Between sparse readings, a path may have had time to dip into it.
            is_unseen = block.sum_by_curve(1.0 * is_inside) == 0
            least = np.maximum(hmm.tick / 2, _LEAST_UNSEEN * usual * is_unseen)
            is_skipped[:, r - 1] = bounds[:, r] < bounds[:, r - 1] + least
            # The first and the last regime lack the half step beyond their readings.
            if r in (1, bounds.shape[1] - 1):
                is_skipped[:, r - 1] &= bounds[:, r] <= bounds[:, r - 1]
            np.copyto(bounds[:, r], bounds[:, r - 1], where=is_skipped[:, r - 1])
        changes = bounds[:, 1:-1]
    is_known = np.isfinite(bounds[:, 1:]) & np.isfinite(bounds[:, :-1])
    return changes, np.select([~is_known, is_skipped], [CUT, SKIPPED], WHOLE)


def edges_of(changes: Floats, windows: Floats) -> Floats:
    """Return the (curve, change + 2) edges of the segments, cut to the recordings."""
    first, last = windows[:, :1], windows[:, 1:]
    ordered = np.maximum.accumulate(changes.clip(first, last), axis=1)
    return np.hstack([first, ordered, last])


def membership(segment_regimes: Ints, n_regimes: int) -> Bools:
    """Tell which regime each segment belongs to, (segment, regime)."""
    return segment_regimes[:, None] == np.arange(n_regimes)
