"""Cut aligned curves into the phases that their owner would draw.

Within a phase the template is a level, a line or an arc, and each curve's own steps
keep one size and one roughness. Both count by their logarithm, so a quiet phase is
looked at as closely as a busy one. A cut at a jump earns a reward besides.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...._typing import Floats
from ...data import Block, TimeGrid
from ..template.averaging import Template
from .jumps import abruptness
from .partitioning import FORBIDDEN, Cuts
from .segment_costs import misfits

# Shares of a channel's variance, and of its steps', below which no misfit shows.
_UNSEEN, _UNSEEN_STEPS = 0.01, 0.1
_FLAT = 0.1  # of its variance: a template with less is not looked at more closely
# In log variance for each reading:
_LEVEL = 0.4  # the reward for holding one level, or a blurred step passes for a slope
_ARC = 0.15  # what a phase pays for being no straight line
_JUMP = 0.4  # the reward for a plain jump
_SLIGHT, _GLARING = 0.4, 6.0  # what is left matters no more, and matters in itself
_PRICE = 0.22  # the share of what is left that a further phase must explain
_HORIZON = 14  # phases: what is left is measured from the best cut into so many
_BETWEEN_CHANNELS = 0.75  # they count by this power: a change in one of many is less
_FEWEST_READINGS = 1.5  # of a phase, in the average curve
_BLURRED = 0.03  # of the span: the most that is left of a change once roughly aligned
_MOST_CURVES = 32  # whose steps are looked at


class PhaseSegmenter:
    """Cuts one group's cells into any number of phases, and prices them."""

    def __init__(
        self,
        template: Template,
        doubt: Floats,
        block: Block,
        crossings: Floats,
        most: int,
    ) -> None:
        """Take each channel's `doubt` of the template, and (curve, edge) crossings."""
        rows = np.unique(np.arange(_MOST_CURVES) * block.n_curves // _MOST_CURVES)
        block, crossings = block.take(rows), crossings[rows]
        widths = np.diff(crossings).mean(axis=0) + 1e-12
        edges = np.append(0, widths.cumsum())
        centres, starts = TimeGrid(edges[1:] - widths / 2), np.array([0, len(widths)])
        weights = np.broadcast_to(widths[:, None], template.mean.shape)
        levels = misfits(
            Block(centres, template.mean, starts, True), edges[None], weights
        )
        crossings[:, -1] = np.inf
        steps = misfits(_steps(block), crossings, np.ones(block.values.shape), skips=1)

        readings = block.observed.sum() / len(rows) * levels.weights[0] / edges[-1]
        left = levels.squares / (levels.weights + 1e-300)
        picture = np.average(
            (template.mean - np.average(template.mean, 0, widths)) ** 2, 0, widths
        )
        left += (2 * doubt + _UNSEEN * picture.clip(_FLAT))[:, None, None]
        rough = (steps.squares[:2] + 1e-3) / (steps.freedom[:2] + 1e-3) + _UNSEEN_STEPS
        shares = levels.weights[0] / edges[-1]
        logs = np.log(left * rough[[0, 0, 1]]).sum(axis=1)
        flat, line, arc = logs * shares / block.n_channels**_BETWEEN_CHANNELS
        costs = np.minimum(line, arc + _ARC)
        self._is_level, self._template = flat - _LEVEL * shares < costs, template
        costs = np.minimum(flat - _LEVEL * shares, costs)
        costs -= _JUMP * np.append(abruptness(template), 0)
        costs[readings < _FEWEST_READINGS] = FORBIDDEN
        self.n_cells, self._lengths = len(widths), shares
        self._cuts = Cuts(costs, min(max(most, _HORIZON), self.n_cells))

    def cost(self, count: int) -> float:
        totals = self._cuts.totals
        if count > len(totals):
            return FORBIDDEN * count
        left = totals[count - 1] - totals.min()
        return round(np.log(left + _SLIGHT) + left / _GLARING + _PRICE * count, 6)

    def best_count(self, counts: Sequence[int]) -> int:
        return min(counts, key=self.cost)

    def firsts(self, count: int) -> Floats:
        """Return the cell at which each begins; fractions if cells are too few."""
        if count > self.n_cells:
            return np.arange(count) * self.n_cells / count
        return self._cuts.firsts(count).astype(float)

    def sharpened(self, count: int) -> tuple[Floats, Template]:
        """Return `firsts` and a template whose level phases are flat up to their ends.

        A few readings between two levels may only be a change that is not yet aligned.
        They go to those levels; if they are a phase, the next cut finds it again.
        """
        if count > self.n_cells:
            return self.firsts(count), self._template
        edges, mean = [*self._cuts.firsts(count), self.n_cells], self._template.mean
        pieces, flat, firsts = list(pairwise(edges)), mean.copy(), np.array(edges[:-1])
        is_level = [self._is_level[piece] for piece in pieces]
        levels = [np.median(mean[slice(*piece)], axis=0) for piece in pieces]
        for r, (first, stop) in enumerate(pieces):
            if is_level[r]:
                flat[first:stop] = levels[r]
            is_brief = self._lengths[first, stop] < _BLURRED and 0 < r < count - 1
            if is_brief and is_level[r - 1] and is_level[r + 1]:
                sides = np.array([levels[r - 1], levels[r + 1]])
                farthest = np.linalg.norm(levels[r] - sides, axis=1).max()
                if farthest < 1.1 * np.linalg.norm(sides[1] - sides[0]):
                    distances = np.linalg.norm(mean[first:stop, None] - sides, axis=2)
                    middle = stop - distances.argmin(axis=1).sum()
                    flat[first:middle], flat[middle:stop] = sides
                    firsts[r : r + 2] = middle
        return np.unique(firsts).astype(float), self._template._replace(mean=flat)


def _steps(block: Block) -> Block:
    """Return the change since each channel's last reading, in its usual sizes."""
    steps = np.full(block.values.shape, np.nan)
    times = block.point_times
    for values, own in zip(block.values.T, steps.T, strict=True):
        seen = np.flatnonzero(~np.isnan(values))
        elapsed = np.diff(times[seen])
        follows = (np.diff(block.curve_of_point[seen]) == 0) & (elapsed > 0)
        if follows.any():
            found, elapsed = np.diff(values[seen])[follows], elapsed[follows]
            found /= np.maximum(elapsed / np.median(elapsed), 1)
            own[seen[1:][follows]] = found / np.sqrt(np.mean(found**2) + 1e-12)
    return replace(block, values=steps)
