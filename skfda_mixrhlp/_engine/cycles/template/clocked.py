"""A sketch whose curves each keep their own time, regime by regime."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeCells, jumps, spread_over
from ..clock.individual import Individual, clocks_of
from ..clock.learning import Dial, Passage, learn_clock
from ..variation.noise import Profile, between
from .averaging import Template
from .first_guesses import Guess, guesses
from .marks import held_by_marks, is_marked, some_of
from .sketch import Brief, Sketch, first_parameters

ROUGH_CELLS = 100
_MOST_CELLS = int(os.environ.get("MC", 140))
# Dropping a cell from the band too soon makes a curve with an odd stretch slip.
_NEGLIGIBLE, _ROUGHLY_NEGLIGIBLE = 1e-60, 1e-20
_DOUBT = 0.4  # the least variance of a value, for each squared slack
_JUDGES = 8  # curves, which choose among first guesses
_FIRST_ROUNDS = int(os.environ.get("R0", 3))
_FIRST_SLACK = float(os.environ.get("FS", 0.15))  # of a duration; each round halves it


@dataclass(frozen=True)
class ClockedSketch(Sketch):
    """Each round also learns the regimes' durations, and lays their cells anew."""

    slack: float = _FIRST_SLACK  # by how much of itself any duration may vary

    least_white = 0.05
    takes_modes = False

    @classmethod
    def of(cls, blocks: list[Block], brief: Brief) -> ClockedSketch:
        blocks = list(map(held_by_marks, blocks))
        knots = TimeCells.grouping(
            TimeCells.of(Block.join(blocks)).times, ROUGH_CELLS
        ).times
        plain = cls(first_parameters(blocks, knots, brief), blocks, brief)
        chosen = [plain._best_guess(k) for k in range(len(blocks))]
        return plain._guessed(chosen).improved(_FIRST_ROUNDS)

    @classmethod
    def joined(cls, sketches: list[Sketch]) -> Sketch:
        if len(sketches) == 1:
            return sketches[0]
        timings = [clocks_of(sketch.parameters) for sketch in sketches]
        timing = replace(timings[0], clocks=tuple(each.clock for each in timings))
        return super().joined(sketches).with_parameters(timing=timing)

    @classmethod
    def finer(
        cls, rough: Callable[[], Sketch], blocks: list[Block], brief: Brief, most: int
    ) -> Sketch:
        if blocks[0].marks is not None:  # they are the better start
            return cls.of_some(with_all_marks(blocks, brief), brief, most)
        old = cast(ClockedSketch, rough())
        stretch = np.array([old.brief.tick / brief.tick, 1, 1])[:, None]
        passages = [old.passage(k) for k in range(len(blocks))]
        passages = [replace(each, visits=stretch * each.visits) for each in passages]
        # The mean of several readings varies less than one does.
        some = [some_of(block, most) for block in blocks]
        hidden = np.nanmean(jumps(Block.join(some)) ** 2, axis=0) * (
            1 - 1 / stretch[0].clip(1)
        )
        templates = [
            own._replace(variance=own.variance + hidden) for own in old.templates()
        ]
        return replace(old, blocks=some, brief=brief)._timed(templates, passages)

    def settled(self) -> Self:
        return replace(self, slack=0.0).recut(self._firsts)

    def finished(self, blocks: list[Block]) -> Self:
        if blocks[0].marks is not None:
            blocks = list(map(held_by_marks, with_all_marks(blocks, self.brief)))
        return super().finished(blocks)

    @property
    def _firsts(self) -> list[Ints]:
        return [clock.firsts for clock in clocks_of(self.parameters).clocks]

    def timing_of(self, groups: list[int]) -> Individual:
        own = clocks_of(self.parameters)
        return replace(own, clocks=tuple(own.clocks[k] for k in groups))

    def passage(self, k: int) -> Passage:
        """Return how a group's curves went through its regimes."""
        firsts = clocks_of(self.parameters).clocks[k].firsts
        return Passage(self.courses[k].visits, self.blocks[k].weights, firsts)

    def lags(self, k: int) -> Floats:
        """Return how late each curve is at each cell, in ticks.

        Where the template is flat a curve's place is a guess, and counts for less.
        """
        moves = (np.gradient(self.tables[k].mean, axis=0) ** 2).sum(axis=1) ** 0.25
        return self.passage(k).lags() * moves / (moves.mean() + 1e-12)

    def crossings(self, k: int) -> Floats:
        """Return when each curve of a group crosses the edges of its cells."""
        ticks = np.pad(self.passage(k).stays.cumsum(axis=1), ((0, 0), (1, 0)))
        return (ticks - 0.5) * self.brief.tick - 1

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
        return self.recut(self._firsts)

    def _timed(self, templates: list[Template], passages: list[Passage]) -> Self:
        """Adopt templates and passages, laying each clock's cells anew."""
        # Until the clocks are known, one precise channel must not overrule the others.
        least, clocks, moved = _DOUBT * self.slack**2, [], []
        for template, passage in zip(templates, passages, strict=True):
            clock, sources = learn_clock(passage, _dial(self.brief), self.slack)
            cells = np.arange(len(template.mean), dtype=float)
            mean, variance, coverage = between(
                cells, np.stack(template, axis=1), sources
            ).swapaxes(0, 1)
            clocks.append(clock)
            moved.append(Template(mean, variance.clip(least), coverage))
        timing = Individual(tuple(clocks), self.brief.is_anchored)
        parameters = replace(self.parameters, timing=timing)
        sketch = replace(self, parameters=parameters, slack=self.slack / 2)
        return sketch.with_templates(moved, [clock.knots for clock in clocks])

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
        found = guesses(self.blocks[k], _dial(self.brief))
        if len(found) == 1:
            return found[0]
        judges = spread_over(self.blocks[k], _JUDGES)
        alone = replace(self, parameters=self.components[k], blocks=[judges])

        def merit(guess: Guess) -> float:
            tried = alone._guessed([guess]).parameters
            return round(
                float(judges.weights @ tried.timing.log_densities(tried, judges)[:, 0]),
                6,
            )

        return max(found, key=merit)


def with_all_marks(blocks: list[Block], brief: Brief) -> list[Block]:
    """Mark the groups that have no marks, by a sketch of all the marked curves."""
    bare = [not is_marked(block).any() for block in blocks]
    if not any(bare):
        return blocks
    whole = Block.join(blocks)
    sketch = ClockedSketch.of([whole.take(np.flatnonzero(is_marked(whole)))], brief)

    def marked(block: Block) -> Block:
        own = replace(sketch, blocks=[block])
        return replace(block, marks=own.crossings(0)[:, own.passage(0).firsts])

    return [
        marked(b) if is_bare else b for b, is_bare in zip(blocks, bare, strict=True)
    ]


def _dial(brief: Brief) -> Dial:
    if brief.is_rough:
        return Dial(brief.tick, brief.is_complete, ROUGH_CELLS, _ROUGHLY_NEGLIGIBLE)
    return Dial(brief.tick, brief.is_complete, _MOST_CELLS, _NEGLIGIBLE)
