"""Fill the table of measures for a block of cycles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints
from ...cycles import by_component
from ...data import Block, TimeGrid, resample
from ...paper import Parameters
from ..settings import MonitorSettings
from .aligned import AlignedCycles
from .catalogue import PHASE_MEASURES
from .local_shapes import ConvolutionalFeatures, ShapeMeasures
from .phases import PhasedCycles, PhaseModel
from .sensors import Sensors
from .table import Columns, MeasureTable


class PhaseGroup(NamedTuple):
    """The measures of one component's cycles; the last six are (curve, its column)."""

    component: int
    rows: Ints
    edges: Floats  # (curve, segment + 1)
    values: Floats
    shown: Floats
    readings: Floats
    usual: Floats  # NaN where the reference tells it
    starts: Floats
    ends: Floats


class MeasuredCycles(NamedTuple):
    """A table, and what else it takes to describe its findings."""

    table: MeasureTable
    block: Block
    shapes: ShapeMeasures
    groups: list[PhaseGroup]


@dataclass(frozen=True)
class Measurer:
    """All that was learnt about how to measure a cycle."""

    settings: MonitorSettings
    mixture: Parameters  # in the channels that vary
    sensors: Sensors
    features: ConvolutionalFeatures
    phase_models: list[PhaseModel]  # one for each component
    phase_measures: tuple[str, ...] = tuple(PHASE_MEASURES)

    @cached_property
    def columns(self) -> Columns:
        phases = [
            model.columns(PHASE_MEASURES[name], k)
            for k, model in enumerate(self.phase_models)
            for name in self.phase_measures
        ]
        live = Columns.join([self.features.columns, *phases])
        channels = np.append(np.flatnonzero(self.sensors.is_live), -1)[live.channels]
        return Columns.join([replace(live, channels=channels), self.sensors.columns])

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
        return PhaseGroup(k, rows, cycles.edges, *joined)

    def tabulate(
        self, shapes: Floats, groups: list[PhaseGroup], statistics: Floats
    ) -> MeasureTable:
        """Put the measures of local shapes, phases and sensors side by side."""
        owners = self.columns.of_phases.components
        phases = np.full((len(shapes), len(owners)), np.nan)
        readings = np.zeros(phases.shape)
        components = np.empty(len(shapes), np.intp)
        for group in groups:
            places = np.ix_(group.rows, owners == group.component)
            phases[places] = group.values
            readings[places] = group.readings
            components[group.rows] = group.component
        values = np.hstack([shapes, phases, statistics.reshape(len(shapes), -1)])
        return MeasureTable(values, readings, components)

    def aligned(self, readings: Block) -> Iterator[tuple[int, Ints, AlignedCycles]]:
        """Yield each component's number, its curves' rows, and those curves."""
        for k, rows, component, cycles in by_component(self.mixture, readings):
            model = self.phase_models[k]
            aligned = AlignedCycles.of(component, model.boundaries, cycles)
            yield k, rows, model.with_logged_changes(aligned)


def resampled(
    block: Block, tick: float, settings: MonitorSettings
) -> tuple[Block, Ints]:
    """Thin the curves that are finer than the tick; see `Measurer.readings`."""
    points = block.point_times, block.values, block.starts
    thinned = resample(*points, tick) if settings.resamples else None
    if thinned is None:
        return block, np.arange(len(block.values))
    times, values, starts, known_from = thinned
    grid = TimeGrid(times)
    return replace(
        block, grid=grid, values=values, starts=starts, shared=False
    ), known_from
