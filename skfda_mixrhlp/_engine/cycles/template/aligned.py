"""A sketch whose curves each keep their own time, regime by regime."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeCells, jumps, spread_over
from ...paper import Parameters
from ..hmm.estimation import ChainSettings, learn_clock
from ..hmm.individual import IndividualTiming, individual_timing_of
from ..hmm.occupancy import Passage
from ..hmm.tempering import tempered
from ..variation.noise import interpolate
from .averaging import Template
from .initialization import Guess, guesses
from .model import TemplateModel, TemplateSettings, first_parameters, follow
from .phase_starts import is_marked, some_of

ROUGH_TIMES = 100  # into which a rough sketch averages the readings
_DOUBT = 0.4  # the least variance of a value, for each squared slack
_ENOUGH_MARKED, _MOST_MARKED = 3, 48  # curves, to make a template
_JUDGES = 8  # curves, which choose among first guesses
_LITTLE_WANDER = 0.2  # of the variance: too little to pass a late change off as wander
_FIRST_ROUNDS = 3  # with two, real phases were found less well
_FIRST_SLACK = 0.15  # of a duration; each round halves it


@dataclass(frozen=True)
class AlignedTemplateModel(TemplateModel):
    """Each round also learns the regimes' durations, and lays their cells anew."""

    slack: float = _FIRST_SLACK  # by how much of itself any duration may vary

    least_white = 0.05
    takes_modes = False

    @classmethod
    def of(cls, blocks: list[Block], brief: TemplateSettings) -> AlignedTemplateModel:
        knots = TimeCells.grouping(
            TimeCells.of(Block.join(blocks)).times, ROUGH_TIMES
        ).times
        plain = cls(first_parameters(blocks, knots, brief), blocks, brief)
        chosen = [plain._best_guess(k) for k in range(len(blocks))]
        guessed = plain._guessed(chosen)
        return (
            guessed.improved(_FIRST_ROUNDS)
            if blocks[0].phase_starts is None
            else guessed
        )

    @classmethod
    def joined(cls, sketches: list[TemplateModel]) -> TemplateModel:
        if len(sketches) == 1:
            return sketches[0]
        timings = [individual_timing_of(sketch.parameters) for sketch in sketches]
        timing = replace(timings[0], hmms=tuple(each.hmm for each in timings))
        return super().joined(sketches).with_parameters(timing=timing)

    @classmethod
    def finer(
        cls,
        rough: Callable[[], TemplateModel],
        blocks: list[Block],
        brief: TemplateSettings,
        most: int,
    ) -> TemplateModel:
        if blocks[0].phase_starts is not None:  # they are the better start
            return cls.of_some(blocks, brief, most)
        old = cast(AlignedTemplateModel, rough())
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

    def sharpened(self) -> Self:
        """Make a round in which wander excuses little, so that late changes align."""
        share = self.noise.serial_share
        whiter = replace(self.noise, serial_share=min(share, _LITTLE_WANDER))
        sharp = self.with_parameters(noise=whiter).improved()
        return sharp.with_parameters(noise=replace(sharp.noise, serial_share=share))

    def settled(self) -> Self:
        return replace(self, slack=0.0).recut(self._firsts)

    @cached_property
    def as_read(self) -> list[Parameters]:
        if self.brief.is_rough:  # its noise is not known yet
            return self.components
        return [tempered(own, self._tempering) for own in self.components]

    @property
    def _tempering(self) -> float:
        return self.noise.serial_share**2

    @property
    def _firsts(self) -> list[Ints]:
        return [hmm.firsts for hmm in individual_timing_of(self.parameters).hmms]

    def timing_of(self, groups: list[int]) -> IndividualTiming:
        own = individual_timing_of(self.parameters)
        return replace(
            own,
            hmms=tuple(replace(own.hmms[k], tempering=self._tempering) for k in groups),
        )

    def expected(self, k: int, block: Block) -> tuple[Floats, Floats]:
        course = follow(self.as_read[k], block)
        return course.times, course.means

    def passage(self, k: int) -> Passage:
        """Return how a group's curves went through its regimes."""
        firsts = individual_timing_of(self.parameters).hmms[k].firsts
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

    def recut(
        self, firsts: Sequence[Floats | Ints], templates: list[Template] | None = None
    ) -> Self:
        """Make a round in which each group's regimes begin at other cells."""
        templates, passages = list(templates or self.templates()), []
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
        least, hmms, moved = _DOUBT * self.slack**2, [], []
        for template, passage in zip(templates, passages, strict=True):
            hmm, sources = learn_clock(passage, _dial(self.brief), self.slack)
            cells = np.arange(len(template.mean), dtype=float)
            mean, variance, coverage = interpolate(
                cells, np.stack(template, axis=1), sources
            ).swapaxes(0, 1)
            hmms.append(hmm)
            moved.append(Template(mean, variance.clip(least), coverage))
        timing = IndividualTiming(tuple(hmms), self.brief.is_anchored)
        parameters = replace(self.parameters, timing=timing)
        sketch = replace(self, parameters=parameters, slack=self.slack / 2)
        return sketch.with_templates(moved, [hmm.knots for hmm in hmms])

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
        alone = replace(self._alone(k), blocks=[judges])

        def merit(guess: Guess) -> float:
            tried = alone._guessed([guess]).parameters
            return round(
                float(judges.weights @ tried.timing.log_densities(tried, judges)[:, 0]),
                6,
            )

        return max(found, key=merit)


def with_enough_marks(blocks: list[Block], brief: TemplateSettings) -> list[Block]:
    """Mark all curves of the groups that have few marks, by all groups' marked ones."""
    whole = Block.join(blocks)
    enough = min(_ENOUGH_MARKED, is_marked(whole).sum())
    if all(is_marked(block).sum() >= enough for block in blocks):
        return blocks
    sketch = AlignedTemplateModel.of([some_of(whole, _MOST_MARKED)], brief)

    def marked(block: Block) -> Block:
        own = replace(sketch, blocks=[block])
        return replace(block, phase_starts=own.crossings(0)[:, own.passage(0).firsts])

    return [b if is_marked(b).sum() >= enough else marked(b) for b in blocks]


def _dial(brief: TemplateSettings) -> ChainSettings:
    effort = brief.rough_effort if brief.is_rough else brief.effort
    return ChainSettings(brief.tick, brief.is_complete, brief.is_anchored, *effort)
