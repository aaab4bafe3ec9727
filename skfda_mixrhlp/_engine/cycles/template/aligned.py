"""Templates with individual timing: barycentre averaging through the alignment HMM."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeBins, median_residuals, spread_over
from ...paper import Parameters
from ..hmm.estimation import ChainSettings, estimate_hmm
from ..hmm.individual import IndividualTiming, individual_timing_of
from ..hmm.occupancy import Occupancy
from ..hmm.tempering import bounded_tempering, oscillates, tempered
from ..variation.noise import interpolate
from .averaging import Template
from .initialization import Guess, guesses
from .model import TemplateModel, TemplateSettings, align, first_parameters
from .phase_starts import has_phase_starts, subsample

COARSE_TIMES = 100  # into which a coarse model averages the readings
_SLACK_VARIANCE = 0.4  # the least variance of a value, for each squared slack
_FEWEST_GIVEN, _MOST_GIVEN = 3, 48  # curves with phase starts, to make a template
_TRIAL_CURVES = 8  # curves, whose likelihood chooses among first guesses
_LITTLE_WANDER = 0.2  # of the variance: too little to pass a late change off as wander
_FIRST_ITERATIONS = 3  # with two, real phases were found less well
_NEARLY_ALL = 0.88  # of the curves: a regime that so many skip is no phase
_FIRST_SLACK = 0.15  # of a duration; each iteration halves it


@dataclass(frozen=True)
class AlignedTemplateModel(TemplateModel):
    """Each iteration also learns the regimes' durations, and lays their cells anew."""

    slack: float = _FIRST_SLACK  # by how much of itself any duration may vary

    least_white_share = 0.05
    takes_modes = False

    @classmethod
    def of(
        cls, blocks: list[Block], settings: TemplateSettings
    ) -> AlignedTemplateModel:
        times = TimeBins.of(Block.join(blocks)).times
        knots = TimeBins.grouping(times, COARSE_TIMES).times
        plain = cls(first_parameters(blocks, knots, settings), blocks, settings)
        chosen = [plain._best_guess(k) for k in range(len(blocks))]
        guessed = plain._from_guesses(chosen)
        has_starts = blocks[0].phase_starts is not None
        return guessed if has_starts else guessed.iterated(_FIRST_ITERATIONS)

    @classmethod
    def joined(cls, models: list[TemplateModel]) -> TemplateModel:
        if len(models) == 1:
            return models[0]
        timings = [individual_timing_of(model.parameters) for model in models]
        timing = replace(timings[0], hmms=tuple(t.hmm for t in timings))
        return super().joined(models).with_parameters(timing=timing)

    @classmethod
    def from_coarse(
        cls,
        coarse: Callable[[], TemplateModel],
        blocks: list[Block],
        settings: TemplateSettings,
        most: int,
    ) -> TemplateModel:
        if blocks[0].phase_starts is not None:  # they are the better start
            return cls.of_subsample(blocks, settings, most)
        old = cast(AlignedTemplateModel, coarse())
        stretch = np.array([old.settings.tick / settings.tick, 1, 1])[:, None]
        occupancies = [old.occupancy(k) for k in range(len(blocks))]
        occupancies = [replace(o, visits=stretch * o.visits) for o in occupancies]
        # The mean of several readings varies less than one does.
        some = [subsample(block, most) for block in blocks]
        noise = np.nanmean(median_residuals(Block.join(some)) ** 2, axis=0)
        hidden = noise * (1 - 1 / stretch[0].clip(1))
        templates = [
            t._replace(variance=t.variance + hidden) for t in old.next_templates()
        ]
        finer = replace(old, blocks=some, settings=settings)
        return finer._with_new_cells(templates, occupancies)

    def sharpened(self) -> Self:
        """Iterate with little wander to excuse a misfit, so that late changes align."""
        share = self.noise.serial_share
        whiter = replace(self.noise, serial_share=min(share, _LITTLE_WANDER))
        sharp = self.with_parameters(noise=whiter).iterated()
        return sharp.with_parameters(noise=replace(sharp.noise, serial_share=share))

    def finalised(self) -> Self:
        return replace(self, slack=0.0).resegmented(self._firsts)

    @cached_property
    def tempered_components(self) -> list[Parameters]:
        if self.settings.is_coarse:  # its noise is not known yet
            return self.components
        return [tempered(c, self._tempering) for c in self.components]

    @property
    def _tempering(self) -> float:
        tempering = self.noise.serial_share**2
        # Its ends hold a complete cycle in place, unless it can slip by a whole wave.
        if self.settings.is_complete and not all(map(oscillates, self.tables)):
            return tempering
        return bounded_tempering(tempering, self.tables)

    @property
    def _firsts(self) -> list[Ints]:
        return [hmm.firsts for hmm in individual_timing_of(self.parameters).hmms]

    def timing_of(self, groups: list[int]) -> IndividualTiming:
        timing = individual_timing_of(self.parameters)
        hmms = [replace(timing.hmms[k], tempering=self._tempering) for k in groups]
        return replace(timing, hmms=tuple(hmms))

    def warped_means(self, k: int, block: Block) -> tuple[Floats, Floats]:
        alignment = align(self.tempered_components[k], block)
        return alignment.times, alignment.means

    def occupancy(self, k: int) -> Occupancy:
        """Return how a group's curves went through its regimes."""
        visits = self.alignments[k].visits
        return Occupancy(visits, self.blocks[k].weights, self._firsts[k])

    def lags(self, k: int) -> Floats:
        """Return how late each curve is at each cell, in ticks, times `lag_weights`."""
        return self.occupancy(k).lags() * self.lag_weights(k)

    def crossings(self, k: int) -> Floats:
        """Return when each curve of a group crosses the edges of its cells."""
        ticks = np.pad(self.occupancy(k).cell_times.cumsum(axis=1), ((0, 0), (1, 0)))
        return (ticks - 0.5) * self.settings.tick - 1

    def resegmented(
        self,
        firsts: Sequence[Floats | Ints],
        templates: list[Template] | None = None,
        fewest: dict[int, int] | None = None,
    ) -> Self:
        """Make an iteration in which each group's regimes begin at other cells.

        Regimes that nearly all curves skip are dropped, down to a group's `fewest`.
        """
        templates = list(templates or self.next_templates())
        occupancies = []
        for k, starts in enumerate(firsts):
            # Cells are split only if there are fewer than regimes.
            n_parts = -(-len(starts) // len(templates[k].mean))
            templates[k] = Template(*(x.repeat(n_parts, 0) for x in templates[k]))
            visits = self.alignments[k].visits.repeat(n_parts, 2) / n_parts
            cells = (n_parts * starts + 1e-9).astype(np.intp)
            occupancy = Occupancy(visits, self.blocks[k].weights, cells)
            is_real = (
                np.average(occupancy.is_skipped, 0, occupancy.weights) < _NEARLY_ALL
            )
            if fewest is not None and fewest[k] <= is_real.sum() < len(is_real):
                is_kept = is_real[occupancy.regime_of_cell]
                templates[k] = Template(*(x[is_kept] for x in templates[k]))
                cells = (is_kept.cumsum() - 1)[cells[is_real]]
                occupancy = Occupancy(visits[..., is_kept], occupancy.weights, cells)
            occupancies.append(occupancy)
        return self._with_new_cells(templates, occupancies)

    def _iteration(self) -> Self:
        return self.resegmented(self._firsts)

    def _with_new_cells(
        self, templates: list[Template], occupancies: list[Occupancy]
    ) -> Self:
        """Estimate each group's HMM, and move its template onto the new cells."""
        # Until the HMMs are known, one precise channel must not overrule the others.
        least_variance = _SLACK_VARIANCE * self.slack**2
        hmms = []
        moved = []
        for template, occupancy in zip(templates, occupancies, strict=True):
            chain = _chain_settings(self.settings)
            hmm, sources = estimate_hmm(occupancy, chain, self.slack)
            cells = np.arange(len(template.mean), dtype=float)
            table = interpolate(cells, np.stack(template, axis=1), sources)
            mean, variance, coverage = table.swapaxes(0, 1)
            hmms.append(hmm)
            moved.append(Template(mean, variance.clip(least_variance), coverage))
        timing = IndividualTiming(tuple(hmms), self.settings.is_anchored)
        parameters = replace(self.parameters, timing=timing)
        model = replace(self, parameters=parameters, slack=self.slack / 2)
        return model.with_templates(moved, [hmm.knots for hmm in hmms])

    def _from_guesses(self, chosen: list[Guess]) -> Self:
        variances = np.linalg.diagonal(self.parameters.covariances[:, 0])
        templates = [
            Template(mean, np.broadcast_to(variance, mean.shape), np.ones(mean.shape))
            for (mean, _), variance in zip(chosen, variances, strict=True)
        ]
        guessed = self._with_new_cells(templates, [guess.occupancy for guess in chosen])
        return replace(guessed, slack=self.slack)

    def _best_guess(self, k: int) -> Guess:
        """Return the first guess under which a group's curves are the likeliest."""
        candidates = guesses(self.blocks[k], _chain_settings(self.settings))
        if len(candidates) == 1:
            return candidates[0]
        trial_curves = spread_over(self.blocks[k], _TRIAL_CURVES)
        alone = replace(self._single(k), blocks=[trial_curves])

        def log_likelihood(guess: Guess) -> float:
            tried = alone._from_guesses([guess]).parameters
            densities = tried.timing.log_densities(tried, trial_curves)[:, 0]
            return round(float(trial_curves.weights @ densities), 6)

        return max(candidates, key=log_likelihood)


def with_enough_starts(blocks: list[Block], settings: TemplateSettings) -> list[Block]:
    """Infer phase starts for the groups that have few, from those of all groups."""
    whole = Block.join(blocks)
    enough = min(_FEWEST_GIVEN, has_phase_starts(whole).sum())
    if all(has_phase_starts(block).sum() >= enough for block in blocks):
        return blocks
    model = AlignedTemplateModel.of([subsample(whole, _MOST_GIVEN)], settings)

    def with_starts(block: Block) -> Block:
        aligned = replace(model, blocks=[block])
        starts = aligned.crossings(0)[:, aligned.occupancy(0).firsts]
        return replace(block, phase_starts=starts)

    return [
        b if has_phase_starts(b).sum() >= enough else with_starts(b) for b in blocks
    ]


def _chain_settings(settings: TemplateSettings) -> ChainSettings:
    budget = settings.coarse_budget if settings.is_coarse else settings.budget
    return ChainSettings(
        settings.tick, settings.is_complete, settings.is_anchored, *budget
    )
