"""Free templates for given groups of curves, by aligning and averaging in turn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeBins, TimeGrid, median_residuals
from ...paper import CommonTiming, Parameters, Powers, Timing
from ...runtime import checkpoint, parallel_map
from ..hmm.complete_common import CompleteCommonTiming
from ..hmm.individual import IndividualTiming
from ..variation.noise import (
    Alignment,
    EmissionTables,
    Profile,
    Variation,
    interpolate,
    variation_of,
)
from .averaging import (
    Template,
    aligned_errors,
    knot_sums,
    pooled_variance,
    presence,
    update_template,
)
from .phase_starts import subsample, template_weights

MOST_KNOTS = 2048  # of a template; a finer one costs more than it shows
MOST_GAIN = 0.5  # beyond it, many curves would be upside down
_FIRST_SERIAL = 0.7, 0.3  # share and range, until they are tuned


class Budget(NamedTuple):
    """The size of an alignment HMM and its beam, which set its cost."""

    most_cells: int
    negligible: float  # a less probable cell is pruned


@dataclass(frozen=True)
class TemplateSettings:
    """What all the template models of one fit share."""

    noise: str  # that was asked for
    floors: Floats  # (channel,), of variances
    tick: float  # the usual time from one reading to the next
    budget: Budget
    coarse_budget: Budget  # of a model that `is_coarse`
    is_complete: bool = False
    is_anchored: bool = False
    is_coarse: bool = False  # whether speed matters more than detail


@dataclass(frozen=True)
class TemplateModel:
    """A template for each group of curves, with one noise for all and common timing.

    It is a mixture whose components have one flat regime, and their template as detail.
    """

    parameters: Parameters
    blocks: list[Block]  # the curves of each component
    settings: TemplateSettings
    coverages: tuple[Floats, ...] = ()  # of the templates, as last adopted

    least_white_share: ClassVar[float] = 1e-3  # of the errors' variance
    takes_modes: ClassVar[bool] = True

    @classmethod
    def of(cls, blocks: list[Block], settings: TemplateSettings) -> TemplateModel:
        """Return first templates for some groups of curves."""
        whole = Block.join(blocks)
        knots = whole.grid.times
        if (
            not settings.is_coarse
        ):  # scattered times resolve more than any one curve does
            count = max(len(TimeBins.of(whole).times), int(whole.observed.sum()) // 8)
            count = min(count, MOST_KNOTS)
            knots = TimeBins.grouping(whole.observed_times, count).times
        parameters = first_parameters(blocks, knots, settings)
        return cls(parameters, blocks, settings).iterated()

    @classmethod
    def of_subsample(
        cls, blocks: list[Block], settings: TemplateSettings, most: int
    ) -> TemplateModel:
        """Return the same from at most so many curves of each group."""
        return cls.of([subsample(block, most) for block in blocks], settings)

    @classmethod
    def joined(cls, models: list[TemplateModel]) -> TemplateModel:
        """Put models of one group each together, under their average noise."""
        if len(models) == 1:
            return models[0]
        blocks = [model.blocks[0] for model in models]
        mixtures = [model.parameters for model in models]
        sizes = np.array([block.weights.sum() for block in blocks])
        shares = sizes / sizes.sum()
        terms: dict[str, Any] = {
            name: np.sqrt(shares @ np.square([getattr(m.noise, name) for m in models]))
            for name in ("level", "gain")
        }
        profiles = tuple(model.noise.profiles[0] for model in models)
        arrays = {
            name: np.concatenate([getattr(mixture, name) for mixture in mixtures])
            for name in ("n_regimes", "gate", "coefficients", "covariances")
        }
        noise = replace(models[0].noise, profiles=profiles, **terms)
        coverages = tuple(model.coverages[0] for model in models)
        return replace(models[0], blocks=blocks, coverages=coverages).with_parameters(
            weights=shares, noise=noise, **arrays
        )

    @classmethod
    def from_coarse(
        cls,
        coarse: Callable[[], TemplateModel],
        blocks: list[Block],
        settings: TemplateSettings,
        most: int,
    ) -> TemplateModel:
        """Return what `of_subsample` does, from a coarse model if that helps."""
        return cls.of_subsample(blocks, settings, most)

    @property
    def noise(self) -> Variation:
        return variation_of(self.parameters)

    @cached_property
    def components(self) -> list[Parameters]:
        return [self.parameters.component(k) for k in range(len(self.blocks))]

    @cached_property
    def tables(self) -> list[EmissionTables]:
        return list(map(tables_of, self.components))

    @property
    def tempered_components(self) -> list[Parameters]:
        """The components, with the noise by which their curves are aligned."""
        return self.components

    @cached_property
    def alignments(self) -> list[Alignment]:
        pairs = list(zip(self.tempered_components, self.blocks, strict=True))
        return parallel_map(lambda pair: align(*pair), pairs)

    def errors(self, k: int) -> Floats:
        """Return a group's `aligned_errors`, which fade to 0 where a curve is not."""
        errors = aligned_errors(self.alignments[k], self.tables[k].loadings)
        return errors * np.minimum(presence(self.alignments[k]), 1)

    def lags(self, k: int) -> Floats:
        """Return how late each curve of a group is, in knots: (curve, knot)."""
        return np.zeros((self.blocks[k].n_curves, len(self.tables[k].mean)))

    def lag_weights(self, k: int) -> Floats:
        """Return what a lag counts at each knot: where all is flat, it is a guess."""
        steepness = (np.gradient(self.tables[k].mean, axis=0) ** 2).sum(axis=1) ** 0.25
        return steepness / (steepness.mean() + 1e-12)

    def next_templates(self, weights: list[Floats] | None = None) -> list[Template]:
        """Return the groups' next templates, from curves with some `weights`."""
        weights = weights or list(map(template_weights, self.blocks))
        sizes = np.array([w.sum() for w in weights])
        tables = self.tables
        if self.tempered_components is not self.components:
            tables = list(map(tables_of, self.tempered_components))
        loadings = [table.loadings for table in tables]
        sums = list(map(knot_sums, self.alignments, loadings, weights))
        pooled = pooled_variance(tables, sums, sizes)
        if (sizes < 1.5).all():  # a lone curve is its own template, and has no errors
            pooled = np.vstack([t.variance for t in self.tables]).mean(axis=0)
        groups = zip(tables, sums, sizes, map(firsts_of, self.components), strict=True)
        return [update_template(*group, pooled) for group in groups]

    @property
    def current_templates(self) -> list[Template]:
        """The templates that it has, with the number of curves behind them."""
        return [
            Template(tables.mean, tables.variance, coverage)
            for tables, coverage in zip(self.tables, self.coverages, strict=True)
        ]

    def warped_means(self, k: int, block: Block) -> tuple[Floats, Floats]:
        """Return where curves' points lie in a group's time, and its mean there."""
        times, slots = block.grid.times, block.slot_of_point
        means = interpolate(self.noise.profiles[k].knots, self.tables[k].mean, times)
        return times[slots], means[slots]

    def iterated(self, n_rounds: int = 1) -> Self:
        """Align the curves and average them, so many times."""
        model = self
        for _ in range(n_rounds):
            checkpoint()
            model = model._iteration()
        return model

    def finalised(self) -> Self:
        """Make the last iteration."""
        return self.iterated()

    def finalised_on(self, blocks: list[Block]) -> Self:
        """Make the last iteration on all of the groups' curves."""
        return replace(self, blocks=blocks).finalised()

    def subset(self, groups: list[int]) -> TemplateModel:
        """Keep only some groups."""
        return self.joined([self._single(k) for k in groups])

    def timing_of(self, groups: list[int]) -> Timing:
        """Return the timing of a mixture of some groups."""
        if not self.settings.is_complete:
            return CommonTiming()
        blocks = [self.blocks[k] for k in groups]
        return CompleteCommonTiming.of(blocks, self.settings.tick)

    def with_templates(
        self, templates: list[Template], knots: list[Floats] | None = None
    ) -> Self:
        """Adopt templates, which lie at the present knots unless others are given."""
        profiles, typical = [], []
        knots = knots or [profile.knots for profile in self.noise.profiles]
        for times, (mean, variance, coverage) in zip(knots, templates, strict=True):
            variance = np.maximum(variance, self.settings.floors)
            typical.append(np.exp(np.average(np.log(variance), 0, coverage)))
            profiles.append(Profile(times, mean, variance / typical[-1]))
        identity = np.eye(len(self.noise.level))
        covariances = np.array(typical)[:, None, :, None] * identity
        noise = replace(self.noise, profiles=tuple(profiles))
        parameters = replace(self.parameters, noise=noise, covariances=covariances)
        coverages = tuple(template.coverage for template in templates)
        return replace(self, parameters=parameters, coverages=coverages)

    def with_parameters(self, **changes: Any) -> Self:
        return replace(self, parameters=replace(self.parameters, **changes))

    def _single(self, k: int) -> Self:
        model = replace(self, parameters=self.components[k], blocks=[self.blocks[k]])
        return replace(model, coverages=self.coverages[k : k + 1])

    def _iteration(self) -> Self:
        return self.with_templates(self.next_templates())


def first_parameters(
    blocks: list[Block], knots: Floats, settings: TemplateSettings
) -> Parameters:
    """Take the groups' plain means for templates, and all else for noise."""
    whole = Block.join(blocks)
    tables = [tabulated(block, knots) for block in blocks]
    pairs = list(zip(blocks, tables, strict=True))
    means = np.array([np.average(t, axis=0, weights=b.weights) for b, t in pairs])
    errors = np.concatenate([t - m for t, m in zip(tables, means, strict=True)])
    shapes = np.repeat(means, [block.n_curves for block in blocks], axis=0)
    levels = errors.mean(axis=1, keepdims=True)
    zeros = np.zeros(whole.n_channels)
    level = gain = zeros
    serial = 0.0, 1.0
    if settings.noise != "independent":
        level = np.sqrt((levels**2).mean(axis=(0, 1)))
        errors = errors - levels
        serial = _FIRST_SERIAL
        shapes = shapes - shapes.mean(axis=1, keepdims=True)
        gains = (errors * shapes).sum(axis=1) / ((shapes**2).sum(axis=1) + 1e-9)
        gain = np.minimum(np.sqrt((gains**2).mean(axis=0)), MOST_GAIN)
    n_curves, n_groups = whole.n_curves, len(blocks)
    variance = (errors**2).mean(axis=(0, 1)) * n_curves / max(n_curves - n_groups, 1)
    if n_curves == n_groups:  # nothing but their roughness says what noise is
        variance = np.nanmean(median_residuals(whole) ** 2, axis=0) + 0.01 * means.var(
            1
        ).mean(0)
    variation = Variation(
        settings.noise,
        tuple(Profile(knots, mean, np.ones(mean.shape)) for mean in means),
        level,
        gain,
        zeros,
        np.zeros((*means.shape[1:], 0)),
        zeros,
        *serial,
        freedom=7 if settings.noise == "auto" else 0,
    )
    sizes = np.array([block.weights.sum() for block in blocks])
    return Parameters(
        Powers(0),
        sizes / sizes.sum(),
        np.ones(n_groups, np.intp),
        np.zeros((n_groups, 1, 2)),
        np.zeros((n_groups, 1, whole.n_channels, 1)),
        np.tile(np.diag(np.maximum(variance, settings.floors)), (n_groups, 1, 1, 1)),
        variation,
        CommonTiming(),
    )


def align(component: Parameters, block: Block) -> Alignment:
    """Align curves to a component whose noise is a `Variation`."""
    if isinstance(component.timing, IndividualTiming):
        return component.timing.align(component, block)
    return variation_of(component).align(component, block)


def firsts_of(component: Parameters, index: int = 0) -> Ints:
    """Return the knots at which such a component's HMM begins a regime."""
    if isinstance(component.timing, IndividualTiming):
        return component.timing.hmms[index].firsts
    return np.zeros(1, np.intp)


def tables_of(component: Parameters) -> EmissionTables:
    """Look such a component up at its own knots."""
    noise = variation_of(component)
    return noise.tables(component, noise.knots)


def binned(block: Block, cells: TimeBins) -> Block:
    """Average each curve within bins of time, which become a shared grid."""
    if block.shared and np.array_equal(block.grid.times, cells.times):
        return block
    n_cells = len(cells.times)
    cell_of_point = cells.cells(block.grid.times)[block.slot_of_point]
    bins = block.curve_of_point * n_cells + cell_of_point
    size = block.n_curves * n_cells
    sums = [np.bincount(bins, x, size) for x in np.nan_to_num(block.values.T)]
    counts = np.array([np.bincount(bins, x, size) for x in ~np.isnan(block.values.T)])
    means = np.ascontiguousarray((sums / np.where(counts > 0, counts, np.nan)).T)
    starts = np.arange(block.n_curves + 1) * n_cells
    return replace(
        block, grid=TimeGrid(cells.times), values=means, starts=starts, shared=True
    )


def tabulated(block: Block, knots: Floats) -> Floats:
    """Return (curve, knot, channel), with gaps bridged and ends held."""
    cells = TimeBins.grouping(knots, len(knots))
    table = binned(block, cells).values.reshape(block.n_curves, len(knots), -1)
    return cells.bridge(table.mT).mT
