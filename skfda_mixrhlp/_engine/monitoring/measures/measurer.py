"""Fill the table of measures for a block of cycles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...._typing import Bools, Floats, Ints
from ...cycles import by_component
from ...data import Block, TimeGrid, resample
from ...paper import Parameters
from ..conditions import allowed_components
from ..settings import MonitorSettings
from .aligned import AlignedCycles
from .catalogue import PHASE_MEASURES
from .local_shapes import ConvolutionalFeatures, ShapeMeasures
from .phases import Adaptation, PhasedCycles, PhaseModel
from .sensors import Sensors
from .table import Columns, Kind, MeasureTable, View

_ERROR = Kind("error", "level", "value", "a reading less the template", View.BAND)


class PhaseGroup(NamedTuple):
    """The measures of one component's cycles; the last six are (curve, its column)."""

    component: int
    rows: Ints
    aligned: AlignedCycles
    values: Floats
    shown: Floats
    readings: Floats
    usual: Floats  # NaN where the reference tells it
    starts: Floats
    ends: Floats

    def only(self, row: int) -> "PhaseGroup":
        """Keep one of the block's curves, as the first of another."""
        places = np.flatnonzero(self.rows == row)
        measures = self.values, self.shown, self.readings, self.usual
        tables = (table[places] for table in (*measures, self.starts, self.ends))
        return PhaseGroup(
            self.component, 0 * places, self.aligned.take(places), *tables
        )


class MeasuredCycles(NamedTuple):
    """A table, and what else it takes to describe its findings."""

    table: MeasureTable
    block: Block
    shapes: ShapeMeasures
    groups: list[PhaseGroup]

    def only(self, row: int) -> "MeasuredCycles":
        """Keep one curve."""
        rows = np.array([row])
        return MeasuredCycles(
            self.table.take(rows),
            self.block.take(rows),
            ShapeMeasures._make(field[rows] for field in self.shapes),
            [group.only(row) for group in self.groups if row in group.rows],
        )


@dataclass(frozen=True)
class Measurer:
    """All that was learnt about how to measure a cycle."""

    settings: MonitorSettings
    mixture: Parameters  # in the channels that vary
    sensors: Sensors
    features: ConvolutionalFeatures
    phase_models: list[PhaseModel]  # one for each component
    phase_measures: tuple[str, ...] = tuple(PHASE_MEASURES)
    component_logits: Floats | None = None  # given the conditions

    @cached_property
    def columns(self) -> Columns:
        phases = [
            model.columns(PHASE_MEASURES[name], k)
            for k, model in enumerate(self.phase_models)
            for name in self.phase_measures
        ]
        bands = [
            Columns.of(
                np.full((len(model.knots), 1), _ERROR),
                np.arange(len(model.roughness)),
                components=k,
                resolutions=model.roughness,
            )
            for k, model in enumerate(self.phase_models)
        ]
        live = Columns.join([self.features.columns, *phases, *bands])
        channels = np.append(np.flatnonzero(self.sensors.is_live), -1)[live.channels]
        return Columns.join([replace(live, channels=channels), self.sensors.columns])

    def with_adaptations(self, adaptations: list[Adaptation | None]) -> Self:
        """Return the same, aligning each component as it is adapted."""
        models = [
            replace(model, adaptation=adaptation)
            for model, adaptation in zip(self.phase_models, adaptations, strict=True)
        ]
        adapted = replace(self, phase_models=models)
        vars(adapted)["columns"] = self.columns  # they are dear, and stay the same
        return adapted

    def at_knots(self, band: Floats, k: int) -> Floats:
        """Return one component's part of the band's columns, (..., knot, channel)."""
        values = band[..., self.columns.components[self.columns.band] == k]
        return values.reshape(*band.shape[:-1], len(self.phase_models[k].knots), -1)

    def batches(self, block: Block) -> list[Block]:
        """Cut a block into parts whose measures fit in memory."""
        return [block.take(rows) for rows in self.features.batches(block.n_curves)]

    def readings(self, block: Block) -> tuple[Block, Ints]:
        """Return what the training cycles' logger would have read of live channels.

        Also return the given point from which each of its points is final, or -1.
        """
        return resampled(
            self.sensors.readings(block), self.phase_models[0].tick, self.settings
        )

    def measure(self, block: Block) -> MeasuredCycles:
        readings, _ = self.readings(block)
        shapes = self.features.measure(readings)
        groups = [self.measure_phases(*group) for group in self.aligned(readings)]
        table = self.tabulate(shapes.table, groups, self.sensors.largest(block))
        return MeasuredCycles(table, block, shapes, groups)

    def reconsidered(self, measured: MeasuredCycles) -> MeasuredCycles:
        """Measure again where `PhaseModel.reconsidered` finds a better alignment."""
        groups = []
        for group in measured.groups:
            aligned = self.phase_models[group.component].reconsidered(group.aligned)
            if aligned is not group.aligned:
                group = self.measure_phases(group.component, group.rows, aligned)
            groups.append(group)
        statistics = measured.table.values[:, self.columns.sensors]
        table = self.tabulate(measured.shapes.table, groups, statistics)
        return measured._replace(table=table, groups=groups)

    def measure_phases(self, k: int, rows: Ints, aligned: AlignedCycles) -> PhaseGroup:
        """Take the measures of some cycles of component `k`."""
        cycles, parts = PhasedCycles(self.phase_models[k], aligned), []
        for name in self.phase_measures:
            measure = PHASE_MEASURES[name]
            *fields, time = measure.compute(cycles)
            stretches = map(np.atleast_3d, cycles.times(measure.stretch))
            for edge, side in zip(stretches, (-0.5, 0.5), strict=True):
                around = time + side * cycles.model.tick
                fields.append(np.where(np.isnan(time), edge, around))
            arrays = np.broadcast_arrays(*map(np.atleast_3d, fields))
            parts.append([array.reshape(len(rows), -1) for array in arrays])
        joined = map(np.hstack, zip(*parts, strict=True))
        return PhaseGroup(k, rows, aligned, *joined)

    def tabulate(
        self, shapes: Floats, groups: list[PhaseGroup], statistics: Floats
    ) -> MeasureTable:
        """Put local shapes, phases, the band's errors and sensors side by side."""
        owners = self.columns.of_phases.components
        phases = np.full((len(shapes), len(owners)), np.nan)
        readings = np.zeros(phases.shape)
        band_owners = self.columns.components[self.columns.band]
        errors = np.full((len(shapes), len(band_owners)), np.nan)
        components = np.empty(len(shapes), np.intp)
        for group in groups:
            places = np.ix_(group.rows, owners == group.component)
            phases[places] = group.values
            readings[places] = group.readings
            at_knots = group.aligned.errors_at(self.phase_models[group.component].knots)
            places = np.ix_(group.rows, band_owners == group.component)
            errors[places] = at_knots.reshape(len(group.rows), -1)
            components[group.rows] = group.component
        statistics = statistics.reshape(len(shapes), -1)
        values = np.hstack([shapes, phases, errors, statistics])
        return MeasureTable(values, readings, components)

    def allowed(self, block: Block) -> Bools | None:
        """Return which (curve, component) the conditions allow, if they have a say."""
        if self.component_logits is None or block.covariates is None:
            return None
        return allowed_components(
            block.covariates, self.component_logits, self.mixture.weights
        )

    def aligned(self, readings: Block) -> Iterator[tuple[int, Ints, AlignedCycles]]:
        """Yield each component's number, its curves' rows, and those curves."""
        for k, rows, _, cycles in by_component(
            self.mixture, readings, self.allowed(readings)
        ):
            model = self.phase_models[k]
            yield k, rows, model.with_logged_changes(model.align(cycles))


def resampled(
    block: Block, tick: float, settings: MonitorSettings
) -> tuple[Block, Ints]:
    """Thin the curves that are finer than the tick; see `Measurer.readings`."""
    points = block.point_times, block.values, block.starts
    thinned = resample(*points, tick) if settings.allows_for_logger else None
    if thinned is None:
        return block, np.arange(len(block.values))
    times, values, starts, known_from = thinned
    grid = TimeGrid(times)
    return replace(
        block, grid=grid, values=values, starts=starts, shared=False
    ), known_from
