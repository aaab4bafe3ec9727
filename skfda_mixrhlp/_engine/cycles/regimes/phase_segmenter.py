"""Penalised change-point search for the phases of aligned curves.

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
from .partitioning import FORBIDDEN, OptimalPartition
from .segment_costs import segment_costs

# Shares of a channel's variance, and of its steps', below which no misfit shows.
_INVISIBLE, _INVISIBLE_STEPS = 0.01, 0.1
_FLAT = 0.1  # of its variance: a template with less is not looked at more closely
# In log variance for each reading:
_LEVEL_REWARD = 0.4  # for holding one level, or a blurred step passes for a slope
_ARC_PENALTY = 0.15  # for being no straight line
_JUMP_REWARD = 0.4  # for a plain jump
_SLIGHT, _LARGE = 0.4, 6.0  # a misfit counts by its logarithm between these
_PENALTY = 0.22  # the share of what is left that a further phase must explain
_HORIZON = 14  # phases: what is left is measured from the best cut into so many
_CHANNEL_POWER = 0.75  # they count by this power: a change in one of many is less
_FEWEST_READINGS = 1.5  # of a phase, in the average curve
_BLURRED = 0.03  # of the span: the most that is left of a change once roughly aligned
_STILL = 0.1  # of a template's variance: the most that a level phase has
_MOST_CURVES = 32  # whose steps are looked at


class PhaseSegmenter:
    """Cuts one group's cells into any number of phases, and gives each a cost."""

    def __init__(
        self,
        template: Template,
        error_variance: Floats,
        block: Block,
        crossings: Floats,
        most: int,
    ) -> None:
        """Take the template's (channel,) `error_variance`, and (curve, edge) times."""
        rows = np.unique(np.arange(_MOST_CURVES) * block.n_curves // _MOST_CURVES)
        block, crossings = block.take(rows), crossings[rows]
        widths = np.diff(crossings).mean(axis=0) + 1e-12
        edges = np.append(0, widths.cumsum())
        centres = TimeGrid(edges[1:] - widths / 2)
        starts = np.array([0, len(widths)])
        weights = np.broadcast_to(widths[:, None], template.mean.shape)
        curve = Block(centres, template.mean, starts, True)
        levels = segment_costs(curve, edges[None], weights)
        crossings[:, -1] = np.inf
        steps = segment_costs(
            _steps(block), crossings, np.ones(block.values.shape), n_skipped=1
        )

        n_readings = block.observed.sum() / len(rows) * levels.weights[0] / edges[-1]
        misfit = levels.squares / (levels.weights + 1e-300)
        centred = template.mean - np.average(template.mean, 0, widths)
        variance = np.average(centred**2, 0, widths)
        still = _STILL * variance
        floors = 2 * error_variance + _INVISIBLE * variance.clip(_FLAT)
        misfit += floors[:, None, None]
        # If even the most phases cannot describe a template, as when it oscillates, a
        # sliver that fits one wave would be worth more than any phase. So far as that
        # is so, a phase is judged by how the curves' own readings spread in it.
        arcs = np.where(
            n_readings < _FEWEST_READINGS, FORBIDDEN, levels.squares[2].sum(0)
        )
        least = OptimalPartition(arcs, min(most, len(widths))).totals.min() / edges[-1]
        weight = min(2 * least / (variance.sum() + 1e-12), 1) ** 2
        if weight > _INVISIBLE:
            spreads = _spreads(block, crossings, variance) + floors[:, None, None]
            misfit = misfit ** (1 - weight) * spreads**weight
        roughness = (steps.squares[:2] + 1e-3) / (steps.freedom[:2] + 1e-3)
        roughness += _INVISIBLE_STEPS
        shares = levels.weights[0] / edges[-1]
        logs = np.log(misfit * roughness[[0, 0, 1]]).sum(axis=1)
        flat, line, arc = logs * shares / block.n_channels**_CHANNEL_POWER
        costs = np.minimum(line, arc + _ARC_PENALTY)
        # A line fits an oscillation no better than a level does, yet it is no level.
        is_still = (misfit[0] < (floors + still)[:, None, None]).all(axis=0)
        self._is_level = (flat - _LEVEL_REWARD * shares < costs) & is_still
        self._template = template
        costs = np.minimum(flat - _LEVEL_REWARD * shares, costs)
        costs -= _JUMP_REWARD * np.append(abruptness(template), 0)
        costs[n_readings < _FEWEST_READINGS] = FORBIDDEN
        self.n_cells = len(widths)
        self._lengths = shares
        self._cuts = OptimalPartition(costs, min(max(most, _HORIZON), self.n_cells))

    def cost(self, count: int) -> float:
        totals = self._cuts.totals
        if count > len(totals):
            return FORBIDDEN * count
        excess = totals[count - 1] - totals.min()
        return round(np.log(excess + _SLIGHT) + excess / _LARGE + _PENALTY * count, 6)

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
        edges = [*self._cuts.firsts(count), self.n_cells]
        mean = self._template.mean
        pieces = list(pairwise(edges))
        flat = mean.copy()
        firsts = np.array(edges[:-1])
        is_level = [self._is_level[piece] for piece in pieces]
        levels = [np.median(mean[slice(*piece)], axis=0) for piece in pieces]
        for r, (first, stop) in enumerate(pieces):
            if is_level[r]:
                flat[first:stop] = levels[r]
            is_short = self._lengths[first, stop] < _BLURRED and 0 < r < count - 1
            if is_short and is_level[r - 1] and is_level[r + 1]:
                sides = np.array([levels[r - 1], levels[r + 1]])
                farthest = np.linalg.norm(levels[r] - sides, axis=1).max()
                if farthest < 1.1 * np.linalg.norm(sides[1] - sides[0]):
                    distances = np.linalg.norm(mean[first:stop, None] - sides, axis=2)
                    middle = stop - distances.argmin(axis=1).sum()
                    flat[first:middle], flat[middle:stop] = sides
                    firsts[r : r + 2] = middle
        return np.unique(firsts).astype(float), self._template._replace(mean=flat)


def _spreads(block: Block, crossings: Floats, prior: Floats) -> Floats:
    """Return the variance of a curve's readings in each (channel, start, end)."""
    costs = segment_costs(block, crossings, np.ones(block.values.shape))
    n_prior = 2 * block.n_curves  # or a few readings would seem to agree
    squares = costs.squares[0] + n_prior * prior[:, None, None]
    return squares / (costs.freedom[0] + n_prior)


def _steps(block: Block) -> Block:
    """Return the change since each channel's last reading, in its usual sizes."""
    steps = np.full(block.values.shape, np.nan)
    times = block.point_times
    for values, channel_steps in zip(block.values.T, steps.T, strict=True):
        seen = np.flatnonzero(~np.isnan(values))
        elapsed = np.diff(times[seen])
        follows = (np.diff(block.curve_of_point[seen]) == 0) & (elapsed > 0)
        if follows.any():
            changes, elapsed = np.diff(values[seen])[follows], elapsed[follows]
            changes /= np.maximum(elapsed / np.median(elapsed), 1)
            scale = np.sqrt(np.mean(changes**2) + 1e-12)
            channel_steps[seen[1:][follows]] = changes / scale
    return replace(block, values=steps)
