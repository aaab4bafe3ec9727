"""Free templates for given groups of curves, with one noise for all."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeCells, TimeGrid, jumps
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
from .phase_starts import held_by_marks, some_of

MOST_KNOTS = 2048  # of a template; a finer one costs more than it shows
MOST_GAIN = 0.5  # beyond it, many curves would be upside down
_FIRST_SERIAL = 0.7, 0.3  # share and range, until they are tuned


class Effort(NamedTuple):
    """What a clock costs at each reading."""

    most_cells: int
    negligible: float  # a cell with a lower chance is not followed


@dataclass(frozen=True)
class TemplateSettings:
    """What all the sketches of one fit are told."""

    noise: str  # that was asked for
    floors: Floats  # (channel,), of variances
    tick: float  # the usual time from one reading to the next
    effort: Effort
    rough_effort: Effort  # of a sketch that `is_rough`
    is_complete: bool = False
    is_anchored: bool = False
    is_rough: bool = False  # whether speed matters more than detail


@dataclass(frozen=True)
class TemplateModel:
    """Curves that keep one timetable.

    Each component has one flat regime, and its template as its detail.
    """

    parameters: Parameters
    blocks: list[Block]  # the curves of each component
    brief: TemplateSettings
    coverages: tuple[Floats, ...] = ()  # of the templates, as last adopted

    least_white: ClassVar[float] = 1e-3  # the share of the errors' variance
    takes_modes: ClassVar[bool] = True

    @classmethod
    def of(cls, blocks: list[Block], brief: TemplateSettings) -> TemplateModel:
        """Return first templates."""
        whole = Block.join(blocks)
        knots = whole.grid.times
        if not brief.is_rough:  # scattered times resolve more than any one curve does
            count = max(len(TimeCells.of(whole).times), int(whole.observed.sum()) // 8)
            knots = TimeCells.grouping(
                whole.observed_times, min(count, MOST_KNOTS)
            ).times
        return cls(first_parameters(blocks, knots, brief), blocks, brief).improved()

    @classmethod
    def of_some(
        cls, blocks: list[Block], brief: TemplateSettings, most: int
    ) -> TemplateModel:
        """Return the same from at most so many curves of each group."""
        return cls.of([some_of(block, most) for block in blocks], brief)

    @classmethod
    def joined(cls, sketches: list[TemplateModel]) -> TemplateModel:
        """Put sketches of one group each together, under their average noise."""
        if len(sketches) == 1:
            return sketches[0]
        blocks, mixtures = (
            [s.blocks[0] for s in sketches],
            [s.parameters for s in sketches],
        )
        sizes = np.array([block.weights.sum() for block in blocks])
        shares = sizes / sizes.sum()
        terms: dict[str, Any] = {
            name: np.sqrt(
                shares @ np.square([getattr(s.noise, name) for s in sketches])
            )
            for name in ("level", "gain")
        }
        profiles = tuple(sketch.noise.profiles[0] for sketch in sketches)
        arrays = {
            name: np.concatenate([getattr(mixture, name) for mixture in mixtures])
            for name in ("n_regimes", "gate", "coefficients", "covariances")
        }
        noise = replace(sketches[0].noise, profiles=profiles, **terms)
        coverages = tuple(sketch.coverages[0] for sketch in sketches)
        return replace(sketches[0], blocks=blocks, coverages=coverages).with_parameters(
            weights=shares, noise=noise, **arrays
        )

    @classmethod
    def finer(
        cls,
        rough: Callable[[], TemplateModel],
        blocks: list[Block],
        brief: TemplateSettings,
        most: int,
    ) -> TemplateModel:
        """Return what `of_some` does, going on from a rough sketch if that helps."""
        return cls.of_some(blocks, brief, most)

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
    def as_read(self) -> list[Parameters]:
        """The components, with the noise by which their curves are followed."""
        return self.components

    @cached_property
    def courses(self) -> list[Alignment]:
        pairs = list(zip(self.as_read, self.blocks, strict=True))
        return parallel_map(lambda pair: follow(*pair), pairs)

    def errors(self, k: int) -> Floats:
        """Return a group's `aligned_errors`, which fade to 0 where a curve is not."""
        errors = aligned_errors(self.courses[k], self.tables[k].loadings)
        return errors * np.minimum(presence(self.courses[k]), 1)

    def lags(self, k: int) -> Floats:
        """Return how late each curve of a group is, in knots: (curve, knot)."""
        return np.zeros((self.blocks[k].n_curves, len(self.tables[k].mean)))

    def templates(self, kept: list[Floats] | None = None) -> list[Template]:
        """Return the groups' next templates, from curves with the weights `kept`."""
        kept = kept or list(map(held_by_marks, self.blocks))
        sizes = np.array([each.sum() for each in kept])
        tables = (
            self.tables
            if self.as_read is self.components
            else list(map(tables_of, self.as_read))
        )
        loadings = [each.loadings for each in tables]
        sums = list(map(knot_sums, self.courses, loadings, kept))
        pooled = pooled_variance(tables, sums, sizes)
        if (sizes < 1.5).all():  # a lone curve is its own template, and has no errors
            pooled = np.vstack([t.white + t.wander for t in self.tables]).mean(axis=0)
        found = zip(tables, sums, sizes, map(firsts_of, self.components), strict=True)
        return [update_template(*each, pooled) for each in found]

    @property
    def own_templates(self) -> list[Template]:
        """The templates that it has, with the number of curves behind them."""
        return [
            Template(own.mean, own.white + own.wander, coverage)
            for own, coverage in zip(self.tables, self.coverages, strict=True)
        ]

    def expected(self, k: int, block: Block) -> tuple[Floats, Floats]:
        """Return where curves' points lie in a group's time, and its mean there."""
        times, slots = block.grid.times, block.slot_of_point
        means = interpolate(self.noise.profiles[k].knots, self.tables[k].mean, times)
        return times[slots], means[slots]

    def improved(self, n_rounds: int = 1) -> Self:
        """Align the curves and average them, so many times."""
        sketch = self
        for _ in range(n_rounds):
            checkpoint()
            sketch = sketch._round()
        return sketch

    def settled(self) -> Self:
        """Make a last round."""
        return self.improved()

    def finished(self, blocks: list[Block]) -> Self:
        """Make it on all of the groups' curves."""
        return replace(self, blocks=blocks).settled()

    def among(self, groups: list[int]) -> TemplateModel:
        """Keep only some groups."""
        return self.joined([self._alone(k) for k in groups])

    def timing_of(self, groups: list[int]) -> Timing:
        """Return the timing of a mixture of some groups."""
        if not self.brief.is_complete:
            return CommonTiming()
        blocks = [self.blocks[k] for k in groups]
        return CompleteCommonTiming.of(blocks, self.brief.tick)

    def with_templates(
        self, templates: list[Template], knots: list[Floats] | None = None
    ) -> Self:
        """Adopt templates, which lie at the present knots unless others are given."""
        profiles, typical = [], []
        knots = knots or [profile.knots for profile in self.noise.profiles]
        for own, (mean, variance, coverage) in zip(knots, templates, strict=True):
            variance = np.maximum(variance, self.brief.floors)
            typical.append(np.exp(np.average(np.log(variance), 0, coverage)))
            profiles.append(Profile(own, mean, variance / typical[-1]))
        covariances = np.array(typical)[:, None, :, None] * np.eye(
            len(self.noise.level)
        )
        noise = replace(self.noise, profiles=tuple(profiles))
        parameters = replace(self.parameters, noise=noise, covariances=covariances)
        coverages = tuple(template.coverage for template in templates)
        return replace(self, parameters=parameters, coverages=coverages)

    def with_parameters(self, **changes: Any) -> Self:
        return replace(self, parameters=replace(self.parameters, **changes))

    def _alone(self, k: int) -> Self:
        own = self.components[k], self.blocks[k : k + 1], self.coverages[k : k + 1]
        return replace(self, parameters=own[0], blocks=own[1], coverages=own[2])

    def _round(self) -> Self:
        return self.with_templates(self.templates())


def first_parameters(
    blocks: list[Block], knots: Floats, brief: TemplateSettings
) -> Parameters:
    """Take the groups' plain means for templates, and all else for noise."""
    whole = Block.join(blocks)
    tables = [tabulated(block, knots) for block in blocks]
    pairs = list(zip(blocks, tables, strict=True))
    means = np.array([np.average(t, axis=0, weights=b.weights) for b, t in pairs])
    errors = np.concatenate([t - m for t, m in zip(tables, means, strict=True)])
    shapes = np.repeat(means, [block.n_curves for block in blocks], axis=0)
    levels, none = errors.mean(axis=1, keepdims=True), np.zeros(whole.n_channels)
    level, gain, serial = none, none, (0.0, 1.0)
    if brief.noise != "independent":
        level = np.sqrt((levels**2).mean(axis=(0, 1)))
        errors, serial = errors - levels, _FIRST_SERIAL
        shapes = shapes - shapes.mean(axis=1, keepdims=True)
        gains = (errors * shapes).sum(axis=1) / ((shapes**2).sum(axis=1) + 1e-9)
        gain = np.minimum(np.sqrt((gains**2).mean(axis=0)), MOST_GAIN)
    n_curves, n_groups = whole.n_curves, len(blocks)
    variance = (errors**2).mean(axis=(0, 1)) * n_curves / max(n_curves - n_groups, 1)
    if n_curves == n_groups:  # nothing but their roughness says what noise is
        variance = np.nanmean(jumps(whole) ** 2, axis=0) + 0.01 * means.var(1).mean(0)
    variation = Variation(
        brief.noise,
        tuple(Profile(knots, mean, np.ones(mean.shape)) for mean in means),
        level,
        gain,
        none,
        np.zeros((*means.shape[1:], 0)),
        none,
        *serial,
        freedom=7 if brief.noise == "auto" else 0,
    )
    sizes = np.array([block.weights.sum() for block in blocks])
    return Parameters(
        Powers(0),
        sizes / sizes.sum(),
        np.ones(n_groups, np.intp),
        np.zeros((n_groups, 1, 2)),
        np.zeros((n_groups, 1, whole.n_channels, 1)),
        np.tile(np.diag(np.maximum(variance, brief.floors)), (n_groups, 1, 1, 1)),
        variation,
        CommonTiming(),
    )


def follow(component: Parameters, block: Block) -> Alignment:
    """Follow curves through a component whose noise is a `Variation`."""
    if isinstance(component.timing, IndividualTiming):
        return component.timing.follow(component, block)
    return variation_of(component).follow(component, block)


def firsts_of(component: Parameters, index: int = 0) -> Ints:
    """Return the knots at which such a component's clock begins a regime."""
    if isinstance(component.timing, IndividualTiming):
        return component.timing.hmms[index].firsts
    return np.zeros(1, np.intp)


def tables_of(component: Parameters) -> EmissionTables:
    """Look such a component up at its own knots."""
    noise = variation_of(component)
    return noise.tables(component, noise.knots)


def binned(block: Block, cells: TimeCells) -> Block:
    """Average each curve within cells of time, which become a shared grid."""
    if block.shared and np.array_equal(block.grid.times, cells.times):
        return block
    n_cells = len(cells.times)
    cell_of_point = cells.cells(block.grid.times)[block.slot_of_point]
    bins, size = (
        block.curve_of_point * n_cells + cell_of_point,
        block.n_curves * n_cells,
    )
    sums = [np.bincount(bins, each, size) for each in np.nan_to_num(block.values.T)]
    counts = np.array(
        [np.bincount(bins, each, size) for each in ~np.isnan(block.values.T)]
    )
    means = np.ascontiguousarray((sums / np.where(counts > 0, counts, np.nan)).T)
    starts = np.arange(block.n_curves + 1) * n_cells
    return replace(
        block, grid=TimeGrid(cells.times), values=means, starts=starts, shared=True
    )


def tabulated(block: Block, knots: Floats) -> Floats:
    """Return (curve, knot, channel), with gaps bridged and ends held."""
    cells = TimeCells.grouping(knots, len(knots))
    table = binned(block, cells).values.reshape(block.n_curves, len(knots), -1)
    return cells.bridge(table.mT).mT
