"""Moving-average control charts of single measures against their reference.

A measure has moved if its mean over the last few cycles, or the last few dozen, is far
from the reference by Student's t, with Bonferroni's correction for all the charts.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtr

from ...._typing import Floats, Ints
from ..settings import MonitorSettings
from ..statistics import moments, winsorised
from .drift_measures import DriftMeasures

_LEAST_P = 1e-9  # smaller ones mean nothing, and the likelier cause then comes first
_CLIP = 3.0  # spreads, so that a few odd cycles are no drift
_CLEAR = 5.8  # a normal deviate that passes the test, however many the measures
_LEAST_SHIFT = 0.5  # spreads; very many cycles would make any shift clear
_REBASED_CYCLES = 30
_KEPT = 128  # points in full, and at most as many older ones


class Point(NamedTuple):
    """One cycle on the charts."""

    number: int  # among those that `update` took
    name: object
    component: int
    values: Floats


@dataclass(frozen=True)
class DriftChart:
    """The reference, as (component, measure), and the cycles since."""

    measures: DriftMeasures
    centres: Floats
    spreads: Floats
    counts: Floats  # of the cycles behind a spread
    centre_counts: Floats  # behind a centre
    inflations: Floats  # of a mean's variance, since successive cycles are alike
    p_values: Floats  # by the latest cycles; 1 where a measure has not moved
    origins: Floats  # (measure,): what a user would find, less the unscaled measure
    points: tuple[Point, ...] = ()

    @classmethod
    def of(
        cls,
        measures: DriftMeasures,
        values: Floats,
        components: Ints,
        least_spreads: Floats,
        origins: Floats,
    ) -> Self:
        """Take the reference from `DriftMeasures.values` of successive good cycles."""
        references = []
        for k in range(len(measures.measurer.phase_models)):
            table = values[components == k]
            table = np.where(measures.is_event, table, winsorised(table))
            counts, centres, variances = moments(table)
            spreads = np.maximum(variances**0.5, least_spreads)
            scores = np.nan_to_num((table - centres) / spreads)
            lagged = (scores[1:] * scores[:-1]).sum(axis=0) / counts.clip(1)
            # Less its standard error, since a chance correlation would slow the chart.
            correlations = (lagged - counts.clip(1) ** -0.5).clip(0, 0.9)
            inflations = (1 + correlations) / (1 - correlations)
            references.append([centres, spreads, counts, inflations])
        centres, spreads, counts, inflations = np.swapaxes(references, 0, 1)
        reference = centres, spreads, counts, counts, inflations
        return cls(measures, *reference, np.ones(centres.shape), origins)

    @property
    def settings(self) -> MonitorSettings:
        return self.measures.measurer.settings

    @property
    def has_drifted(self) -> bool:
        return bool((self.p_values < 1).any())

    def with_point(self, point: Point) -> Self:
        """Add a cycle. Old ones are thinned evenly."""
        joined, k = [*self.points, point], point.component
        old, latest = joined[:-_KEPT], joined[-_KEPT:]
        stride = 1
        while len(old) > _KEPT:
            stride *= 2
            old = [point for point in old if point.number % stride == 0]
        p_values = self.p_values.copy()
        p_values[k] = self._p_values(k, [p.values for p in latest if p.component == k])
        if old:  # a recipe that is no longer run says nothing of the present
            p_values[
                list(set(range(len(p_values))) - {p.component for p in latest})
            ] = 1
        chart = replace(self, points=(*old, *latest), p_values=p_values)
        # A new reference rests on few cycles, so the next ones join it.
        is_new = self.centre_counts[k].max() < min(
            self.counts[k].max(), _REBASED_CYCLES
        )
        if is_new and not chart.has_drifted:
            reach = _CLIP * self.spreads[k]
            values = point.values.clip(self.centres[k] - reach, self.centres[k] + reach)
            return chart.recentred(k, values[None], weight=1)
        return chart

    def recentred(self, k: int, values: Floats, weight: float = 0) -> Self:
        """Move a component's centres to some cycles, keeping a weight of the old."""
        counts, means, _ = moments(values)
        centres, centre_counts = self.centres.copy(), self.centre_counts.copy()
        totals = weight * centre_counts[k] + counts
        centres[k] += (means - centres[k]) * counts / totals.clip(1)
        centre_counts[k] = totals
        return replace(self, centres=centres, centre_counts=centre_counts)

    def _reach(self, k: int) -> Floats:
        """Clip so far out that a gross change shows against a small reference."""
        freedom = self.counts[k].clip(3) - 1
        clear = np.sqrt(freedom * np.expm1(_CLEAR**2 / (freedom - 0.5)))  # Wallace's t
        variances = 1 / self.settings.drift_windows[0] + 1 / self.centre_counts[k].clip(
            1
        )
        return np.maximum(_CLIP, clear * np.sqrt(variances))

    def _p_values(self, k: int, latest: list[Floats]) -> Floats:
        settings, p_values = self.settings, np.ones(self.centres.shape[1])
        windows = np.array(settings.drift_windows)
        if len(latest) < windows[0]:
            return p_values
        scores = (
            np.array(latest[: -windows[-1] - 1 : -1]) - self.centres[k]
        ) / self.spreads[k]
        inflations = self.inflations[k]
        reach = self._reach(k) * np.sqrt(inflations.clip(max=windows[0]))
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
        n_charts = len(self.centres) * self.measures.multiplicities[columns]
        tails = 2 * n_charts * stdtr(self.counts[k, columns] - 1, -t[columns])
        p_values[columns] = np.where(tails <= settings.drift_level, tails, 1)
        return p_values.clip(_LEAST_P)
