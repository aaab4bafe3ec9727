"""Control charts of single measures against their reference.

A measure's mean has moved if its moving average, over the last few cycles or the last
few dozen, is far from the reference by Student's t. Its scatter has grown if cycles
stray far from the running median too often, by the binomial law. Both
tests have Bonferroni's correction for all the charts.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import bdtrc, stdtr

from ...._typing import Bools, Floats, Ints
from ..settings import MonitorSettings
from ..statistics import moments, nanquantile, winsorised
from .drift_measures import DriftMeasures

_LEAST_P = 1e-9  # smaller ones mean nothing, and the likelier cause then comes first
_CLIP = 3.0  # spreads, so that a few odd cycles are no drift
_CLEAR = 5.8  # a normal deviate that passes the test, however many the measures
_LEAST_SHIFT = 0.5  # spreads; very many cycles would make any shift clear
_STRAY = 3.5  # spreads from the running median
_REBASED_CYCLES = 30
_WIDER = 1.5  # times a spread, which a few cycles seldom reach by chance
_KEPT = 128  # points in full, and at most as many older ones


class Point(NamedTuple):
    """One cycle on the charts."""

    number: int  # among those that `update` took
    name: object
    component: int
    values: Floats
    has_strayed: Bools  # from the running median
    is_example: bool  # of how far good cycles stray, so its like raises fewer alarms


@dataclass(frozen=True)
class DriftChart:
    """The reference, as (component, measure), and the cycles since."""

    measures: DriftMeasures
    centres: Floats
    spreads: Floats
    counts: Floats  # of the cycles behind a spread
    centre_counts: Floats  # behind a centre
    inflations: Floats  # of a mean's variance, since successive cycles are alike
    stray_shares: Floats  # of the cycles
    p_values: Floats  # by the latest cycles; 1 where a mean has not moved
    scatter_p_values: Floats  # likewise
    origins: Floats  # (measure,): what a user would find, less the unscaled measure
    points: tuple[Point, ...] = ()

    @classmethod
    def of(
        cls,
        measures: DriftMeasures,
        values: Floats,
        components: Ints,
        is_trusted: Bools,
        least_spreads: Floats,
        origins: Floats,
    ) -> Self:
        """Take the reference from `DriftMeasures.values` of successive good cycles."""
        rows = []
        for k in range(len(measures.measurer.phase_models)):
            table = values[is_trusted & (components == k)]
            table = np.where(measures.is_event, table, winsorised(table))
            counts, centres, variances = moments(table)
            spreads = np.maximum(variances**0.5, least_spreads)
            inflations = _inflations((table - centres) / spreads, counts)
            has_strayed = np.abs(values[components == k] - centres) > _STRAY * spreads
            shares = np.minimum((has_strayed.sum(axis=0) + 1) / (counts + 1), 1)
            rows.append([centres, spreads, counts, inflations, shares])
        centres, spreads, counts, inflations, shares = np.swapaxes(rows, 0, 1)
        reference = centres, spreads, counts, counts, inflations, shares
        unmoved = np.ones(centres.shape)
        return cls(measures, *reference, unmoved, unmoved, origins)

    @property
    def settings(self) -> MonitorSettings:
        return self.measures.measurer.settings

    @property
    def has_drifted(self) -> bool:
        return bool((self.p_values < 1).any() or (self.scatter_p_values < 1).any())

    def strays(self, k: int, departures: Floats) -> Bools:
        """Flag a cycle's measures that are far from the running median's."""
        is_far = np.abs(departures) > _STRAY * self.spreads[k]
        return is_far & ~self.measures.is_event & (not self._is_growing(k))

    def with_point(self, point: Point) -> Self:
        """Add a cycle, and test its component's measures."""
        points, k = _thinned([*self.points, point]), point.component
        latest = points[-_KEPT:]
        of_component = [p for p in reversed(latest) if p.component == k]
        p_values = np.array([self.p_values, self.scatter_p_values])
        p_values[0, k] = self._test_means(k, of_component)
        p_values[1, k] = self._test_scatter(k, of_component)
        if len(points) > _KEPT:  # a recipe that is no longer run says nothing of today
            is_run = np.isin(range(len(self.centres)), [p.component for p in latest])
            p_values[:, ~is_run] = 1
        chart = replace(
            self, points=points, p_values=p_values[0], scatter_p_values=p_values[1]
        )
        return chart._grown(k, of_component) if self._is_growing(k) else chart

    def rebased(self, latest: dict[int, Floats], is_provisional: bool) -> Self:
        """Start anew from some components' latest (cycle, measure).

        A provisional reference gives way to the first cycles that follow.
        """
        chart = self
        for k, values in latest.items():
            chart = chart._recentred(k, winsorised(values), np.zeros(1))
        unmoved = np.ones(self.centres.shape)
        return replace(
            chart,
            centre_counts=chart.centre_counts * (not is_provisional),
            p_values=unmoved,
            scatter_p_values=unmoved,
            points=(),
        )

    def _is_growing(self, k: int) -> bool:
        """Tell whether a reference is so new that the next cycles join it."""
        wanted = min(self.counts[k].max(), _REBASED_CYCLES)
        return self.centre_counts[k].max() < wanted and not self.has_drifted

    def _grown(self, k: int, latest_first: list[Point]) -> Self:
        """Add the latest cycle to the reference, and allow for a wider new scatter."""
        values = np.array([point.values for point in latest_first])
        spreads = self.spreads.copy()
        if len(values) >= self.settings.drift_windows[0] - 1:
            # By the median moving range, which a step among them does not widen.
            present = nanquantile(np.abs(np.diff(values, axis=0)), 0.5) / 0.954
            spreads[k] = np.where(present > _WIDER * spreads[k], present, spreads[k])
        reach = np.where(self.centre_counts[k] > 0, _CLIP * spreads[k], np.inf)
        newest = values[:1].clip(self.centres[k] - reach, self.centres[k] + reach)
        grown = self._recentred(k, newest, self.centre_counts[k])
        return replace(grown, spreads=spreads)

    def _recentred(self, k: int, values: Floats, old_counts: Floats) -> Self:
        """Average a component's centres, as so many cycles, with some new ones."""
        counts, means, _ = moments(values)
        centres, centre_counts = self.centres.copy(), self.centre_counts.copy()
        centre_counts[k] = old_counts + counts
        centres[k] += (means - centres[k]) * counts / centre_counts[k].clip(1)
        return replace(self, centres=centres, centre_counts=centre_counts)

    def _test_means(self, k: int, latest_first: list[Point]) -> Floats:
        windows = np.array(self.settings.drift_windows)
        tails = np.ones(self.centres.shape[1])
        if len(latest_first) < windows[0]:
            return tails
        values = np.array([point.values for point in latest_first[: windows[-1]]])
        scores = (values - self.centres[k]) / self.spreads[k]
        inflations, reach = self.inflations[k], self._reach(k)
        is_known = ~np.isnan(scores)
        is_in_window = 1.0 * (np.arange(len(scores)) < windows[:, None])
        counts = is_in_window @ is_known
        means = is_in_window @ np.where(is_known, scores.clip(-reach, reach), 0)
        means /= counts.clip(1)
        variances = (inflations / counts.clip(1e-9)).clip(max=1)
        variances += (inflations / self.centre_counts[k].clip(1e-9)).clip(max=1)
        # It must still be so in the second window, or it is over.
        is_tested = (counts >= windows[0]) & (np.sign(means) * means[1] > _LEAST_SHIFT)
        t = (np.abs(means) / np.sqrt(variances) * is_tested).max(axis=0)
        columns = np.flatnonzero((t > 3) & (self.counts[k] > 2))
        tails[columns] = 2 * stdtr(self.counts[k, columns] - 1, -t[columns])
        return self._corrected(tails)

    def _test_scatter(self, k: int, latest_first: list[Point]) -> Floats:
        was_wider = self.scatter_p_values[k] < 1
        columns = np.flatnonzero(latest_first[0].has_strayed | was_wider)
        if len(columns) == 0:
            return self.scatter_p_values[k]
        has_strayed = np.array([p.has_strayed for p in latest_first])[:, columns]
        shares, tails = self.stray_shares[k, columns], np.ones(len(was_wider))
        for window in has_strayed[: self.settings.drift_windows[-1]], has_strayed:
            tail = bdtrc(window.sum(axis=0) - 1, len(window), shares)
            tails[columns] = np.minimum(tails[columns], tail)
        # As long as such cycles are not learnt from, their alarms tell of them.
        is_learnt = has_strayed[[p.is_example for p in latest_first]].any(axis=0)
        tails[columns[~is_learnt]] = 1
        # What was found needs no correction to stand, or the report would flicker.
        level = self.settings.drift_level
        stands = np.where(was_wider & (tails <= level), level, 1)
        return np.minimum(self._corrected(tails), stands)

    def _corrected(self, tails: Floats) -> Floats:
        p_values = tails * len(self.centres) * self.measures.multiplicities
        is_significant = p_values <= self.settings.drift_level
        return np.where(is_significant, p_values.clip(_LEAST_P), 1)

    def _reach(self, k: int) -> Floats:
        """Clip so far out that a gross change shows against a small reference."""
        shortest = self.settings.drift_windows[0]
        freedom = self.counts[k].clip(3) - 1
        clear = np.sqrt(freedom * np.expm1(_CLEAR**2 / (freedom - 0.5)))  # Wallace's t
        variances = 1 / shortest + 1 / self.centre_counts[k].clip(1)
        reach = np.maximum(_CLIP, clear * np.sqrt(variances))
        return reach * np.sqrt(self.inflations[k].clip(max=shortest))


def _inflations(scores: Floats, counts: Floats) -> Floats:
    """Return what the correlation of successive rows does to the variance of a mean."""
    scores = np.nan_to_num(scores)
    lagged = (scores[1:] * scores[:-1]).sum(axis=0) / counts.clip(1)
    # Less its standard error, since a chance correlation would slow the chart.
    correlations = (lagged - counts.clip(1) ** -0.5).clip(0, 0.9)
    return (1 + correlations) / (1 - correlations)


def _thinned(points: list[Point]) -> tuple[Point, ...]:
    """Keep the latest, and an even sample of the others."""
    old, stride = points[:-_KEPT], 1
    while len(old) > _KEPT:
        stride *= 2
        old = [point for point in old if point.number % stride == 0]
    return *old, *points[-_KEPT:]
