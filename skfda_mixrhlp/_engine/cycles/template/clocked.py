"""A sketch whose curves each keep their own time, regime by regime."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...._typing import Bools, Floats, Ints
from ...data import Block, TimeCells, spread_over
from ..clock.individual import Individual, clocks_of
from ..clock.learning import Dial, Passage, learn_clock
from ..variation.noise import Profile, between
from .averaging import Template
from .first_guesses import Guess, guesses
from .sketch import Brief, Sketch, first_parameters, tick_of

ROUGH_CELLS = 100
_MOST_CELLS = 200
# Dropping a cell from the band too soon makes a curve with an odd stretch slip.
_NEGLIGIBLE, _ROUGHLY_NEGLIGIBLE = 1e-60, 1e-20
_STAIRS = 0.05  # of the squared slope between cells, which the cells cannot show
_JUDGES = 12  # curves, which choose among first guesses
_FIRST_SLACK = 0.3  # of a duration; each round halves it


@dataclass(frozen=True)
class ClockedSketch(Sketch):
    """Each round also learns the regimes' durations, and lays their cells anew."""

    dial: Dial
    slack: float = _FIRST_SLACK  # by how much of itself any duration may vary

    least_white = 0.05
    takes_modes = False

    @classmethod
    def of(
        cls, blocks: list[Block], brief: Brief, is_rough: bool = False
    ) -> ClockedSketch:
        whole = Block.join(blocks)
        sizes = (
            (ROUGH_CELLS, _ROUGHLY_NEGLIGIBLE)
            if is_rough
            else (_MOST_CELLS, _NEGLIGIBLE)
        )
        dial = Dial(tick_of(whole), brief.is_complete, *sizes)
        blocks = list(map(_held_by_marks, blocks))
        knots = TimeCells.grouping(TimeCells.of(whole).times, ROUGH_CELLS).times
        plain = cls(first_parameters(blocks, knots, brief), blocks, brief, dial)
        chosen = [plain._best_guess(k) for k in range(len(blocks))]
        return plain._guessed(chosen).improved(int(os.environ.get("R0", 3)))

    @classmethod
    def of_some(
        cls, blocks: list[Block], brief: Brief, most: int, is_rough: bool = False
    ) -> ClockedSketch:
        return cls.of([_some(block, most) for block in blocks], brief, is_rough)

    def finished(self, blocks: list[Block]) -> Self:
        return replace(
            self, blocks=list(map(_held_by_marks, blocks)), slack=0.0
        ).improved()

    def timing_of(self, groups: list[int]) -> Individual:
        own = clocks_of(self.parameters)
        return replace(own, clocks=tuple(own.clocks[k] for k in groups))

    def passage(self, k: int) -> Passage:
        """Return how a group's curves went through its regimes."""
        firsts = clocks_of(self.parameters).clocks[k].firsts
        return Passage(self.courses[k].visits, self.blocks[k].weights, firsts)

    def lags(self, k: int) -> Floats:
        passage = self.passage(k)
        return passage.lags() / max(passage.widths.mean(), 1)

    def crossings(self, k: int) -> Floats:
        """Return when each curve of a group crosses the edges of its cells."""
        ticks = np.pad(self.passage(k).stays.cumsum(axis=1), ((0, 0), (1, 0)))
        return (ticks - 0.5) * self.dial.tick - 1

    def recut(self, firsts: Sequence[Floats | Ints]) -> Self:
        """Make a round in which each group's regimes begin at other cells."""
        templates, passages = self.templates(), []
        for k, own in enumerate(firsts):
            # Cells are split only if there are fewer than regimes.
            parts = -(-len(own) // len(templates[k].mean))
            templates[k] = Template(*(each.repeat(parts, 0) for each in templates[k]))
            visits = self.courses[k].visits.repeat(parts, 2) / parts
            passages.append(
                Passage(
                    visits, self.blocks[k].weights, (parts * own + 1e-9).astype(np.intp)
                )
            )
        return self._timed(templates, passages)

    def _round(self) -> Self:
        return self.recut([clock.firsts for clock in clocks_of(self.parameters).clocks])

    def _timed(self, templates: list[Template], passages: list[Passage]) -> Self:
        clocks, moved, slopes = [], [], []
        for template, passage in zip(templates, passages, strict=True):
            clock, sources = learn_clock(passage, self.dial, self.slack)
            cells = np.arange(len(template.mean), dtype=float)
            clocks.append(clock)
            moved.append(Template(*(between(cells, own, sources) for own in template)))
            is_within = np.diff(clock.regime_of_cell) == 0
            slopes.append(np.diff(moved[-1].mean, axis=0)[is_within])
        steps = np.abs(np.vstack([*slopes, np.zeros(len(self.noise.level))]))
        # A jump is no slope.
        blur = _STAIRS * (steps.clip(max=np.quantile(steps, 0.9, axis=0)) ** 2).mean(0)
        noise = replace(
            self.noise,
            profiles=tuple(
                Profile(clock.knots, *own[:2])
                for clock, own in zip(clocks, moved, strict=True)
            ),
            blur=blur * (self.noise.name != "independent"),
        )
        # Until the clocks are known, one precise channel must not overrule the others.
        least = float(os.environ.get("AN", 0.1)) * self.slack**2
        moved = [own._replace(variance=own.variance.clip(least)) for own in moved]
        timing = Individual(tuple(clocks), self.brief.is_anchored)
        sketch = self.with_parameters(noise=noise, timing=timing).with_templates(moved)
        return replace(sketch, slack=self.slack / 2)

    def _guessed(self, chosen: list[Guess]) -> Self:
        variances = np.linalg.diagonal(self.parameters.covariances[:, 0])
        templates = [
            Template(mean, np.broadcast_to(variance, mean.shape), np.ones(mean.shape))
            for (mean, _), variance in zip(chosen, variances, strict=True)
        ]
        return replace(
            self._timed(templates, [own for _, own in chosen]), slack=self.slack
        )

    def _best_guess(self, k: int) -> Guess:
        """Return the first guess under which a group's curves are the likeliest."""
        found = guesses(self.blocks[k], self.dial)
        if len(found) == 1:
            return found[0]
        judges = spread_over(self.blocks[k], _JUDGES)
        alone = replace(self, parameters=self.components[k], blocks=[judges])

        def merit(guess: Guess) -> float:
            tried = alone._guessed([guess])
            if os.environ.get("DEEP"):
                tried = tried.improved()
            tried = tried.parameters
            return round(
                float(judges.weights @ tried.timing.log_densities(tried, judges)[:, 0]),
                6,
            )

        return max(found, key=merit)


def is_marked(block: Block) -> Bools:
    """Tell of each curve whether the user said when any later phase starts."""
    if block.marks is None:
        return np.zeros(block.n_curves, bool)
    return ~np.isnan(block.marks[:, min(1, block.marks.shape[1] - 1) :]).all(axis=1)


def _some(block: Block, most: int) -> Block:
    """Keep at most so many curves, the marked ones first."""
    marked = is_marked(block)
    parts = [
        block.take(np.flatnonzero(rows)) for rows in (marked, ~marked) if rows.any()
    ]
    first = spread_over(parts[0], most)
    rest = [
        spread_over(own, most - first.n_curves)
        for own in parts[1:]
        if first.n_curves < most
    ]
    return Block.join([first, *rest])


def _held_by_marks(block: Block) -> Block:
    """Let the marked curves outweigh the others, which would drift from the marks."""
    marked, weights = is_marked(block), block.weights
    if marked.all() or not marked.any():
        return block
    share = min(
        float(os.environ.get("UM", 1)) * (weights @ marked) / (weights @ ~marked), 1
    )
    return replace(block, given_weights=weights * np.where(marked, 1, share))
