"""Free templates for given groups of curves, with one timing and noise for all."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from ...._typing import Floats
from ...data import Block, TimeCells, TimeGrid, jumps
from ...paper import Common, Parameters, Powers
from ...runtime import checkpoint, parallel_map
from ..clock.individual import Individual
from ..variation.noise import Course, Tables, Variation, between, variation_of
from .averaging import (
    Template,
    aligned_errors,
    knot_sums,
    pooled_variance,
    presence,
    update_template,
)

MOST_KNOTS = {"common": 2048, "individual": 160}
_MARGIN = 0.2  # of the span, before and after it, for curves that are early or late
UNEVEN = 6.0  # the most by which a knot's variance differs from its component's
_FIRST_SERIAL = 0.3, 0.1  # share and range, until they are tuned
MOST_GAIN = 0.5
_SLIP = 5.0  # median deviations from the usual lag
_STAIRS = 0.05  # of the squared slope between cells, which the cells cannot show


@dataclass(frozen=True)
class Sketch:
    """Each component has one flat regime, and its template as its detail."""

    parameters: Parameters
    blocks: list[Block]  # the curves of each component
    floor: float  # of variances

    @classmethod
    def begin(
        cls, blocks: list[Block], timing: str, noise: str, floor: float
    ) -> Sketch:
        """Start from the groups' plain means."""
        whole = Block.join(blocks)
        knots = knots_for(whole, timing)
        tables = [_tabulate(block, knots) for block in blocks]
        pairs = list(zip(blocks, tables, strict=True))
        means = np.array([np.average(t, axis=0, weights=b.weights) for b, t in pairs])
        errors = np.concatenate([t - m for t, m in zip(tables, means, strict=True)])
        shapes = np.repeat(means, [block.n_curves for block in blocks], axis=0)
        levels = errors.mean(axis=1, keepdims=True)
        level, gain = np.sqrt((levels**2).mean(axis=(0, 1))), np.zeros(whole.n_channels)
        serial = 0.0, 1.0
        if noise == "independent":
            level = gain
        else:
            errors, serial = errors - levels, _FIRST_SERIAL
            shapes = shapes - shapes.mean(axis=1, keepdims=True)
            gains = (errors * shapes).sum(axis=1) / ((shapes**2).sum(axis=1) + 1e-9)
            gain = np.minimum(np.sqrt((gains**2).mean(axis=0)), MOST_GAIN)
        n_curves, n_groups = whole.n_curves, len(blocks)
        variance = (
            (errors**2).mean(axis=(0, 1)) * n_curves / max(n_curves - n_groups, 1)
        )
        if n_curves == n_groups:  # nothing but their roughness says what noise is
            variance = np.nanmean(jumps(whole) ** 2, axis=0) + 0.01 * means.var(1).mean(
                0
            )
        variation = Variation(
            noise,
            knots,
            means,
            np.ones(means.shape),
            level,
            gain,
            np.zeros((*means.shape[1:], 0)),
            np.zeros(whole.n_channels),
            *serial,
            freedom=7 if noise == "auto" else 0,
        )
        sizes = np.array([block.weights.sum() for block in blocks])
        parameters = Parameters(
            Powers(0),
            sizes / sizes.sum(),
            np.ones(n_groups, np.intp),
            np.zeros((n_groups, 1, 2)),
            np.zeros((n_groups, 1, whole.n_channels, 1)),
            np.tile(np.diag(np.maximum(variance, floor)), (n_groups, 1, 1, 1)),
            variation,
            Individual.broad(knots) if timing == "individual" else Common(),
        )
        return cls(parameters, blocks, floor)

    @property
    def noise(self) -> Variation:
        return variation_of(self.parameters)

    @cached_property
    def components(self) -> list[Parameters]:
        return [self.parameters.component(k) for k in range(len(self.blocks))]

    @cached_property
    def tables(self) -> list[Tables]:
        return list(map(tables_of, self.components))

    @cached_property
    def courses(self) -> list[Course]:
        pairs = list(zip(self.components, self.blocks, strict=True))
        return parallel_map(lambda pair: follow(*pair), pairs)

    @property
    def log_likelihood(self) -> float:
        pairs = zip(self.blocks, self.courses, strict=True)
        return sum(float(b.weights @ b.sum_by_curve(c.log_densities)) for b, c in pairs)

    def errors(self, k: int) -> Floats:
        """Return a group's `aligned_errors`, which fade to 0 where a curve is not."""
        errors = aligned_errors(self.courses[k], self.tables[k].loadings)
        return errors * np.minimum(presence(self.courses[k]), 1)

    def templates(
        self, kept: list[Floats] | None = None
    ) -> tuple[list[Template], Floats]:
        """Return the groups' next templates, from curves with the weights `kept`.

        Also returns the variance that they would share.
        """
        kept = kept or [block.weights for block in self.blocks]
        sizes = np.array([each.sum() for each in kept])
        loadings = [each.loadings for each in self.tables]
        sums = list(map(knot_sums, self.courses, loadings, kept))
        pooled = pooled_variance(self.tables, sums, sizes)
        if (sizes < 1.5).all():  # a lone curve is its own template, and has no errors
            pooled = np.mean([t.white + t.wander for t in self.tables], axis=(0, 1))
        found = zip(self.tables, sums, sizes, strict=True)
        return [update_template(*each, pooled) for each in found], pooled

    def improved(self, n_rounds: int = 1) -> Sketch:
        """Align the curves and average them, so many times."""
        sketch = self
        for _ in range(n_rounds):
            checkpoint()
            sketch = sketch.with_templates(sketch.centred_templates())
        return sketch

    def centred_templates(self) -> list[Template]:
        """Return the next templates, in the time of their typical curves."""
        return list(map(self._centred, self.templates()[0], self.courses, self.blocks))

    def with_templates(self, templates: list[Template]) -> Sketch:
        means, variances, coverage = map(np.array, zip(*templates, strict=True))
        blur = self.noise.blur
        if self.noise.name != "independent" and self.noise.knots[-1] > 1:
            slopes = median_filter(np.diff(means, axis=1), (1, 5, 1), mode="nearest")
            blur = _STAIRS * np.average(slopes**2, axis=(0, 1), weights=coverage[:, 1:])
        variances = np.maximum(
            variances - blur, np.maximum(0.2 * variances, self.floor)
        )
        typical = np.exp(np.average(np.log(variances), axis=1, weights=coverage))
        uneven = (variances / typical[:, None]).clip(1 / UNEVEN, UNEVEN)
        covariances = typical[:, None, :, None] * np.eye(means.shape[2])
        noise = replace(self.noise, detail=means, unevenness=uneven, blur=blur)
        return self.with_parameters(noise=noise, covariances=covariances)

    def with_parameters(self, **changes: object) -> Sketch:
        return replace(self, parameters=replace(self.parameters, **changes))  # type: ignore[arg-type]

    def lags(self, k: int) -> Floats:
        """Return how late each curve of a group is at each knot, (curve, knot)."""
        return _lags(self.courses[k], self.blocks[k], self.noise.knots)

    def _centred(self, template: Template, course: Course, block: Block) -> Template:
        """Move a template in time, so that its curves' clocks average to its own."""
        knots = self.noise.knots
        if np.array_equal(course.times, block.grid.times[block.slot_of_point]):
            return template
        lags = _lags(course, block, knots)
        # A curve that has slipped by a whole feature must not drag the template along.
        usual = np.median(lags, axis=0)
        reach = _SLIP * np.median(np.abs(lags - usual), axis=0)
        lags = lags.clip(usual - reach, usual + reach)
        lag = np.average(lags, axis=0, weights=block.weights)
        moved = np.maximum.accumulate(knots + gaussian_filter1d(lag, 1, mode="nearest"))
        sources = np.interp(knots, moved, knots)
        return Template(*(between(knots, each, sources) for each in template))


def follow(component: Parameters, block: Block) -> Course:
    """Follow curves through a component whose noise is a `Variation`."""
    if isinstance(component.timing, Individual):
        return component.timing.follow(component, block)
    return variation_of(component).follow(component, block)


def tables_of(component: Parameters) -> Tables:
    """Look such a component up at its own knots."""
    noise = variation_of(component)
    return noise.tables(component, noise.knots)


def knots_for(block: Block, timing: str) -> Floats:
    """Return the times at which a template is free."""
    times, n_cells = block.observed_times, len(TimeCells.of(block).times)
    if timing == "common":  # scattered times resolve more than any one curve does
        n_cells = max(n_cells, int(block.observed.sum()) // 8)
    knots = TimeCells.grouping(times, min(n_cells, MOST_KNOTS[timing])).times
    if timing == "common":
        return knots
    step = 2 / max(len(knots) - 1, 1)
    margin = step * np.arange(1, 3 + int(_MARGIN * len(knots)))
    return np.concatenate([knots[0] - margin[::-1], knots, knots[-1] + margin])


def binned(block: Block, cells: TimeCells) -> Block:
    """Average each curve within cells of time, which become a shared grid."""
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
    return Block(TimeGrid(cells.times), means, starts, True, block.given_weights)


def _tabulate(block: Block, knots: Floats) -> Floats:
    """Return (curve, knot, channel), with gaps bridged and ends held."""
    cells = TimeCells.grouping(knots, len(knots))
    table = binned(block, cells).values.reshape(block.n_curves, len(knots), -1)
    return cells.bridge(table.mT).mT


def _lags(course: Course, block: Block, knots: Floats) -> Floats:
    lags = block.grid.times[block.slot_of_point] - course.times
    curves = (slice(*block.starts[i : i + 2]) for i in range(block.n_curves))
    return np.array(
        [
            np.interp(knots, course.times[own][seen], lags[own][seen])
            for own in curves
            for seen in [block.observed[own]]
        ]
    )
