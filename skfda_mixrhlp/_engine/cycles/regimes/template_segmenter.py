"""Penalised piecewise-polynomial regression of a template, under common timing."""

from collections.abc import Sequence
from dataclasses import replace
from math import log

import numpy as np

from ...._typing import Bools, Floats
from ...data import TimeBins
from ...paper import Size, most_regimes, segment
from ..template.averaging import INVISIBLE, Template
from .jumps import abruptness
from .soft_segmentation import SoftSegmentation

_TRIAL_STEPS, _FINAL_STEPS = 2, 15  # that soften changes
_BINS = (160, 1000)  # more than the fewest only if the regimes need them
_POINTS_PER_BIN = 2.5  # what `segment` needs to see, for a regime of two bins
_LEAST_WEIGHT = 0.02  # of a time at which hardly any curve was seen
_PENALTY = 0.055  # the share of what is left that a parameter must explain
_DEGREE_PENALTY = 0.05  # so that a tie goes to the plainer polynomial
_LEAST_ABRUPTNESS, _JUMP_PENALTY = 0.7, 0.4  # the penalty is for each that is missed
_MISFIT_PENALTY = 5.0  # for leaving all of a template unexplained


class TemplateSegmenter:
    """Fits regimes of any size to one template, and gives each size a cost.

    With many curves every wiggle is significant. So a regime is judged by the share of
    the template that it explains, until what is left is within the `error_variance`.
    """

    def __init__(
        self,
        knots: Floats,
        template: Template,
        error_variance: float,
        sizes: list[Size],
    ) -> None:
        self._whole = _until_last_reading(
            one_regime(knots, template), template.coverage[is_inside(knots)]
        )
        times, values = self._whole.times, self._whole.values
        weights = self._whole.weights / self._whole.weights.max()
        jumps = np.flatnonzero(abruptness(template) > _LEAST_ABRUPTNESS)
        self._n_jumps = len(jumps)
        self._floor = error_variance + INVISIBLE * self._whole.misfit + 1e-10

        most = max(most_regimes(size.n_regimes) for size in sizes)
        degrees = range(min(s.degree for s in sizes), max(s.degree for s in sizes) + 1)
        n_bins = int(np.clip(2 * most * degrees.stop, *_BINS))
        # Each jump is an edge, and the shortest regime between two has two bins.
        n_bins = min(n_bins, len(times))
        firsts = np.arange(n_bins) * len(times) // n_bins
        firsts = np.unique(np.r_[firsts, jumps, jumps + 1].clip(0, len(times) - 1))
        self._bins = TimeBins.starting_at(times, firsts)
        cells = self._bins.cells(times)
        totals = np.bincount(cells, weights)
        sums = np.array([np.bincount(cells, weights * row) for row in values.T], float)
        means = sums / totals
        counts = totals / np.bincount(cells)
        self._binned = SoftSegmentation(
            self._bins.times, counts / counts.sum(), means.T, 0, *np.zeros((2, 0))
        )
        # What bins hide is left by regimes of any size.
        self._floor += max(self._whole.misfit - self._binned.misfit, 0)
        counts = _POINTS_PER_BIN * counts
        moments = counts * np.array([np.ones(means.shape), means, means**2])
        self._cuts = segment(self._bins.times, moments, degrees, most, None)
        self._hard_misfits = self._cuts.costs / counts.sum()
        self._penalty = max(_PENALTY, log(len(counts) + 1) / (2 * len(counts)))
        self._soft_fits: dict[tuple[int, int], SoftSegmentation] = {}

    def cost(self, n_regimes: int, degree: int) -> float:
        misfit = self._soft_fit(n_regimes, degree).misfit
        # A size whose regimes are too short is taken only if it is the only one.
        is_forced = self._hard_misfits[degree, n_regimes - 1] > 1e20
        return self._penalised(misfit, n_regimes, degree) + 1e3 * is_forced

    def hard_cost(self, degree: int) -> float:
        """Return the least that abrupt regimes cost, which is known without a fit."""
        misfits = enumerate(self._hard_misfits[degree].tolist(), 1)
        return min(self._penalised(misfit, n, degree) for n, misfit in misfits)

    def best_count(self, counts: Sequence[int], degree: int) -> int:
        """Begin at the best hard cuts, and go on while soft ones improve."""
        misfits = self._hard_misfits[degree]
        hard = [self._penalised(misfits[n - 1], n, degree) for n in counts]
        best = int(np.argmin(hard))
        for stride in -1, 1:
            start = best
            while 0 <= best + stride < len(counts):
                cost = self.cost(counts[best], degree)
                if not self.cost(counts[best + stride], degree) < cost:
                    break
                best += stride
            if best != start:
                break
        return counts[best]

    def segmentation(self, n_regimes: int, degree: int) -> SoftSegmentation:
        """Return the regimes at the template's own resolution."""
        binned = self._soft_fit(n_regimes, degree)
        whole = replace(self._whole, degree=degree)
        return whole.with_changes(binned.cuts, binned.widths).softened(_FINAL_STEPS)

    def _penalised(self, misfit: float, n_regimes: int, degree: int) -> float:
        penalty = self._penalty * n_regimes * (degree + 3) + _DEGREE_PENALTY * degree
        residual = max(misfit, 0) + self._floor
        total = self._whole.misfit + 10 * self._floor
        unexplained = _MISFIT_PENALTY * residual / total
        n_missed = max(self._n_jumps + 1 - n_regimes, 0)
        cost = log(residual) + unexplained + penalty + _JUMP_PENALTY * n_missed
        return round(cost, 6)

    def _soft_fit(self, n_regimes: int, degree: int) -> SoftSegmentation:
        if (n_regimes, degree) not in self._soft_fits:
            times = self._bins.times
            after = self._cuts.edges(degree, n_regimes)[1:-1]
            if len(times) < n_regimes:  # the user asked for more than there are knots
                cuts = np.linspace(times[0], times[-1], n_regimes + 1)[1:-1]
                widths = np.full(len(cuts), 1 / len(times))
            else:
                cuts = self._bins.edges[after]
                widths = (times[after] - times[after - 1]) / 2
            start = replace(self._binned, degree=degree).with_changes(cuts, widths)
            self._soft_fits[n_regimes, degree] = start.softened(_TRIAL_STEPS)
        return self._soft_fits[n_regimes, degree]


def _until_last_reading(whole: SoftSegmentation, coverage: Floats) -> SoftSegmentation:
    """Leave out the knots after a short label's end, where a regime could hide."""
    stop = max(np.flatnonzero((coverage > 1e-6).any(axis=1)).max(initial=0) + 1, 2)
    if stop >= len(whole.times):
        return whole
    weights = whole.weights[:stop] / whole.weights[:stop].sum()
    return SoftSegmentation(
        whole.times[:stop], weights, whole.values[:stop], 0, *np.zeros((2, 0))
    )


def is_inside(knots: Floats) -> Bools:
    """Tell which knots' cells reach into the training times; at least one does."""
    reach = np.abs(knots) - (np.gradient(knots) / 2 if len(knots) > 1 else 0)
    return reach <= max(reach.min(), 1 - 1e-9)


def one_regime(knots: Floats, template: Template) -> SoftSegmentation:
    """Return a template within the training times, as one flat regime."""
    inside = is_inside(knots)
    coverage = template.coverage[inside].mean(axis=1)
    weights = (coverage / np.quantile(coverage, 0.7)).clip(_LEAST_WEIGHT, 1)
    times, values = knots[inside], template.mean[inside]
    return SoftSegmentation(
        times, weights / weights.sum(), values, 0, *np.zeros((2, 0))
    )
