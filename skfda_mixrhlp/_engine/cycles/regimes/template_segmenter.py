"""Cut templates into the regimes that a reader needs to describe them."""

from collections.abc import Sequence
from dataclasses import replace
from math import log

import numpy as np

from ...._typing import Bools, Floats
from ...data import TimeCells
from ...paper import Size, most_regimes, segment
from ..template.averaging import Template
from .jumps import abruptness
from .soft_segmentation import SoftSegmentation

_TRYING, _FITTING = 2, 15  # steps that soften changes: to price a size, and for good
_BINS = (160, 1000)  # more than the fewest only if the regimes need them
_POINTS_PER_BIN = 2.5  # what `segment` needs to see, for a regime of two bins
_LEAST_WEIGHT = 0.02  # of a time at which hardly any curve was seen
_UNSEEN = 1e-3  # the share of a template's variance that no picture would show
_PRICE = 0.055  # the share of what is left that a parameter must explain
_PRICE_OF_DEGREE = 0.05  # so that a tie goes to the plainer polynomial
_A_JUMP, _JUMP = 0.7, 0.4  # its least abruptness, and what passing over one costs
_GLARING = 5.0  # what leaving all of a template unexplained costs besides


class TemplateSegmenter:
    """Fits regimes of any size to one template, and prices them.

    With many curves every wiggle is significant. So regimes are bought by the share
    of the picture that they add, until what is left is within `doubt` of the curves.
    """

    def __init__(
        self, knots: Floats, template: Template, doubt: float, sizes: list[Size]
    ) -> None:
        self._whole = picture_of(knots, template)
        times, values = self._whole.times, self._whole.values
        weights = self._whole.weights / self._whole.weights.max()
        jumps = np.flatnonzero(abruptness(template) > _A_JUMP)
        self._n_jumps = len(jumps)
        self._floor = doubt + _UNSEEN * self._whole.misfit + 1e-10

        most = max(most_regimes(size.n_regimes) for size in sizes)
        degrees = range(min(s.degree for s in sizes), max(s.degree for s in sizes) + 1)
        n_bins = int(np.clip(2 * most * degrees.stop, *_BINS))
        # Each jump is an edge, and the shortest regime between two has two bins.
        firsts = (
            np.arange(min(n_bins, len(times))) * len(times) // min(n_bins, len(times))
        )
        firsts = np.unique(np.r_[firsts, jumps, jumps + 1].clip(0, len(times) - 1))
        self._bins = TimeCells.starting_at(times, firsts)
        cells = self._bins.cells(times)
        totals = np.bincount(cells, weights)
        sums = np.array([np.bincount(cells, weights * row) for row in values.T], float)
        means, counts = sums / totals, totals / np.bincount(cells)
        self._binned = SoftSegmentation(
            self._bins.times, counts / counts.sum(), means.T, 0, *np.zeros((2, 0))
        )
        # What bins hide is left by regimes of any size.
        self._floor += max(self._whole.misfit - self._binned.misfit, 0)
        counts = _POINTS_PER_BIN * counts
        moments = counts * np.array([np.ones(means.shape), means, means**2])
        self._cuts = segment(self._bins.times, moments, degrees, most, None)
        self._hard_misfits = self._cuts.costs / counts.sum()
        self._price = max(_PRICE, log(len(counts) + 1) / (2 * len(counts)))
        self._blends: dict[tuple[int, int], SoftSegmentation] = {}

    def cost(self, n_regimes: int, degree: int) -> float:
        misfit = self._blend(n_regimes, degree).misfit
        # A size whose regimes are too short is taken only if it is the only one.
        is_forced = self._hard_misfits[degree, n_regimes - 1] > 1e20
        return self._priced(misfit, n_regimes, degree) + 1e3 * is_forced

    def hard_cost(self, degree: int) -> float:
        """Return the least that abrupt regimes cost, which is known without a fit."""
        misfits = enumerate(self._hard_misfits[degree].tolist(), 1)
        return min(self._priced(misfit, n, degree) for n, misfit in misfits)

    def best_count(self, counts: Sequence[int], degree: int) -> int:
        """Walk from the best hard cuts, for as long as soft ones improve."""
        hard = [
            self._priced(self._hard_misfits[degree, n - 1], n, degree) for n in counts
        ]
        best = int(np.argmin(hard))
        for stride in -1, 1:
            start = best
            while 0 <= best + stride < len(counts) and self.cost(
                counts[best + stride], degree
            ) < self.cost(counts[best], degree):
                best += stride
            if best != start:
                break
        return counts[best]

    def outline(self, n_regimes: int, degree: int) -> SoftSegmentation:
        """Return the regimes at the template's own resolution."""
        found = self._blend(n_regimes, degree)
        whole = replace(self._whole, degree=degree)
        return whole.with_changes(found.cuts, found.widths).softened(_FITTING)

    def _priced(self, misfit: float, n_regimes: int, degree: int) -> float:
        price = self._price * n_regimes * (degree + 3) + _PRICE_OF_DEGREE * degree
        left = max(misfit, 0) + self._floor
        glaring = _GLARING * left / (self._whole.misfit + 10 * self._floor)
        missed = max(self._n_jumps + 1 - n_regimes, 0)
        return round(log(left) + glaring + price + _JUMP * missed, 6)

    def _blend(self, n_regimes: int, degree: int) -> SoftSegmentation:
        if (n_regimes, degree) not in self._blends:
            times, after = self._bins.times, self._cuts.edges(degree, n_regimes)[1:-1]
            if len(times) < n_regimes:  # the user asked for more than there are knots
                cuts = np.linspace(times[0], times[-1], n_regimes + 1)[1:-1]
                widths = np.full(len(cuts), 1 / len(times))
            else:
                cuts = self._bins.edges[after]
                widths = (times[after] - times[after - 1]) / 2
            start = replace(self._binned, degree=degree).with_changes(cuts, widths)
            self._blends[n_regimes, degree] = start.softened(_TRYING)
        return self._blends[n_regimes, degree]


def is_inside(knots: Floats) -> Bools:
    """Tell which knots' cells reach into the training times; at least one does."""
    reach = np.abs(knots) - (np.gradient(knots) / 2 if len(knots) > 1 else 0)
    return reach <= max(reach.min(), 1 - 1e-9)


def picture_of(knots: Floats, template: Template) -> SoftSegmentation:
    """Return a template within the training times, as one flat regime."""
    inside = is_inside(knots)
    coverage = template.coverage[inside].mean(axis=1)
    weights = (coverage / np.quantile(coverage, 0.7)).clip(_LEAST_WEIGHT, 1)
    times, values = knots[inside], template.mean[inside]
    return SoftSegmentation(
        times, weights / weights.sum(), values, 0, *np.zeros((2, 0))
    )
