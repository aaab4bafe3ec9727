"""The usual durations and levels of a component's regimes, and z-scores from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..._typing import Floats, Ints
from ..data import Block, TimeGrid
from ..paper import Parameters, Timing, draw_curves
from .hmm.individual import IndividualTiming
from .segments import CUT, SKIPPED, WHOLE, Segments, edges_of, membership

_N_DRAWN = 400  # curves, which measure a spread to within 4%
_MOST_TIMES = 500  # of a drawn curve
_FEWEST_CURVES = 5  # real ones, to measure a spread at all
_SLACK = 0.05  # of the span, by which a full recording may be off
_RARE = 0.02  # a model draws so many faults: regimes that drag, stop or are left out


def has_durations(timing: Timing) -> bool:
    """Tell whether a regime's length is its own, wherever in the curve it lies."""
    is_phased = isinstance(timing, IndividualTiming) and len(timing.hmm.firsts) > 1
    return is_phased or timing.is_complete


@dataclass(frozen=True)
class ReferenceSegments:
    """Curves that show what is usual in a component, measured as any others are."""

    curves: Segments
    segment_regimes: Ints
    step: float  # between their times
    has_durations: bool
    faults: float = 0.0  # the share of durations, on either side, that is no guide

    @classmethod
    def drawn(
        cls,
        component: Parameters,
        boundaries: Floats,
        segment_regimes: Ints,
        times: Floats,
    ) -> ReferenceSegments:
        """Take curves that are drawn from the model."""
        timing = component.timing
        count = min(len(times), _MOST_TIMES)
        if isinstance(timing, IndividualTiming) and has_durations(timing):
            # Irregular curves have a grid much finer than their readings, and a
            # path of so many steps varies more.
            count = min(count, max(round(2 / timing.hmm.tick) + 1, 2))
        kept = times[np.linspace(0, len(times) - 1, count).round().astype(np.intp)]
        if has_durations(timing):  # some last longer than any training curve did
            kept = np.append(kept, kept[1:] + np.ptp(times))
        grid = TimeGrid(kept)
        rng = np.random.default_rng(0)
        values, _ = draw_curves(component, grid, _N_DRAWN, rng)
        starts = np.arange(_N_DRAWN + 1) * len(kept)
        block = Block(grid, values.reshape(-1, component.n_channels), starts, True)
        drawn = Segments.of(component, boundaries, segment_regimes, 2 / count, block)
        drawn = drawn._replace(changes=drawn.changes.clip(*kept[[0, -1]]))
        return cls(drawn, segment_regimes, 2 / count, has_durations(timing), _RARE)

    @classmethod
    def among(
        cls,
        segments: Segments,
        segment_regimes: Ints,
        times: Floats,
        has_durations: bool,
    ) -> ReferenceSegments | None:
        """Take real curves, unless too few show how long all their regimes last."""
        first, last = times[[0, -1]]
        slack = _SLACK * (last - first)
        reached = segments.windows * [-1, 1] >= [-first - slack, last - slack]
        is_kept = reached.all(axis=1) | np.isfinite(segments.changes).all(axis=1)
        if is_kept.sum() < _FEWEST_CURVES:
            return None
        kept = Segments._make(field[is_kept] for field in segments)
        changes = np.nan_to_num(kept.changes, neginf=first, posinf=last)
        step = 2 / len(times)
        return cls(kept._replace(changes=changes), segment_regimes, step, has_durations)

    def duration_scores(self, segments: Segments) -> Floats:
        """Return (curve, regime), in standard deviations."""
        durations = segments.spans(self.segment_regimes)[2]
        scores = self._scores(durations, *self._cut_alike(segments))
        if not self.has_durations:
            return scores
        reference = self.whole_durations()
        statuses = segments.by_regime(self.segment_regimes)
        for column in reference.T:
            if not np.isnan(column).all():
                shares = [self.faults, 1 - self.faults]
                column.clip(*np.nanquantile(column, shares), out=column)
        centre = _mean_of_known(reference)
        variance = _mean_of_known((reference - centre) ** 2)
        whole_scores = self._scores(durations, centre, variance)
        # A last regime that never ends has a length only in a recording like the rest.
        is_full = np.abs(segments.windows - [-1, 1]).max(axis=1)[:, None] <= 2 * _SLACK
        scores = np.where(is_full | (statuses != CUT), scores, 0 * scores)
        # A regime that was cut might have gone on, so it can only have been too long.
        whole_scores = np.where(statuses == CUT, whole_scores.clip(0), whole_scores)
        scores = np.where(np.isnan(centre), scores, whole_scores)
        # A skip is no stranger than the share of usual curves that make it.
        share = (self.curves.by_regime(self.segment_regimes) == SKIPPED).mean(axis=0)
        least = np.where(share > _RARE, ndtri(share / 2), -np.inf)
        return np.where(statuses == SKIPPED, np.maximum(scores, least), scores) + 0.0

    def whole_durations(self) -> Floats:
        """Return (curve, regime), with NaN where one was skipped or cut."""
        is_whole = self.curves.by_regime(self.segment_regimes) == WHOLE
        return np.where(is_whole, self.curves.spans(self.segment_regimes)[2], np.nan)

    def level_scores(self, segments: Segments) -> Floats:
        """Return (curve, regime, channel), allowing for the number of values."""
        reference = self.curves
        centre = _mean_of_known(reference.offsets)
        variance = _mean_of_known((reference.offsets - centre) ** 2)
        white = np.nan_to_num(_mean_of_known(reference.roughness))
        counts = np.where(reference.counts > 0, reference.counts, np.nan)
        inverse_count = _mean_of_known(1 / counts)
        shared = np.maximum(variance - white * inverse_count, 0)
        spreads = np.sqrt(shared + white / segments.counts.clip(1))
        return (segments.offsets - centre) / np.maximum(spreads, 1e-12)

    def _cut_alike(self, segments: Segments) -> tuple[Floats, Floats]:
        """Return the mean and variance of usual durations within each recording."""
        windows, which = np.unique(segments.windows, axis=0, return_inverse=True)
        belongs = membership(self.segment_regimes, segments.counts.shape[1])
        means, variances = np.empty((2, len(windows), belongs.shape[1]))
        for row, window in enumerate(windows):
            repeated = np.broadcast_to(window, self.curves.windows.shape)
            durations = np.diff(edges_of(self.curves.changes, repeated)) @ belongs
            means[row], variances[row] = durations.mean(axis=0), durations.var(axis=0)
        return means[which.ravel()], variances[which.ravel()]

    def _scores(self, durations: Floats, means: Floats, variances: Floats) -> Floats:
        # A change is placed no better than between two times.
        spreads = np.sqrt(variances + self.step**2 / 12)
        return ((durations - means) / spreads).round(9) + 0.0


def usual_durations(
    component: Parameters, boundaries: Floats, segment_regimes: Ints, times: Floats
) -> Floats:
    """Return each regime's median, 5% and 95% points, and the share that skips it."""
    timing = component.timing
    n_regimes = int(component.n_regimes[0])
    if (summary := measured_durations(component)) is None:
        if timing.varies or timing.is_complete:
            table = ReferenceSegments.drawn(
                component, boundaries, segment_regimes, times
            ).whole_durations()
        else:
            lengths = np.append(np.diff(boundaries, prepend=times[0]), np.nan)
            belongs = membership(segment_regimes, n_regimes)
            table = np.where(belongs, lengths[:, None], 0).sum(axis=0, keepdims=True)
        summary = np.full((n_regimes, 4), np.nan)
        for row, column in zip(summary, table.T, strict=True):
            if not np.isnan(column).all():
                row[:3] = np.nanquantile(column, [0.5, 0.05, 0.95])
        summary[:, 3] = ~np.isin(np.arange(n_regimes), segment_regimes)
    summary[summary[:, 3] == 1, :3] = np.nan
    return summary


def skipped_shares(component: Parameters) -> Floats:
    """Return the share of the training curves that left each regime out."""
    summary = measured_durations(component)
    return np.zeros(component.n_regimes[0]) if summary is None else summary[:, 3]


def measured_durations(component: Parameters) -> Floats | None:
    """Return `usual_durations` as the fit saw them, if its HMM had these regimes."""
    if not isinstance(component.timing, IndividualTiming):
        return None
    hmm = component.timing.hmm
    if hmm.measured is None or len(hmm.measured) != component.n_regimes[0]:
        return None
    return hmm.measured * np.append([hmm.tick] * 3, 1)


def _mean_of_known(table: Floats) -> Floats:
    counts = (~np.isnan(table)).sum(axis=0)
    return np.nansum(table, axis=0) / np.where(counts > 0, counts, np.nan)
