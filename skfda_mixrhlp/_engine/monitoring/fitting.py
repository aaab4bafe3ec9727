"""Fit a monitor: screen the cycles, measure them out of fold, and learn the table."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, Scaling, sampling_step
from ..paper import (
    Parameters,
    likeliest_components,
    varying_channels,
    without_constant_channels,
)
from .band import Band
from .conditions import fit_component_logits, fit_effects
from .cross_fitting import cross_fit
from .learning import learn
from .measures.local_shapes import fit_features
from .measures.measurer import Measurer, resampled
from .measures.phases import PhaseModel, fit_errors
from .measures.sensors import Sensors
from .measures.table import MeasureTable
from .online.calibration import fit_online_scorer
from .online.scoring import observed
from .screening import KindFinder, highest, oddness, starts_as_usual
from .service.starting import first_history
from .settings import MonitorSettings
from .state import MonitorState

_MINORITY = 0.35  # of the cycles: a larger kind is not suspected of being a fault
_WARNING_MARGIN = 0.1  # cycles whose steps round alike are just far enough to be a kind


@dataclass(frozen=True)
class TrainingCycles:
    """Distinct cycles, and what is known of them."""

    block: Block
    positions: Ints  # in the order of recording
    fingerprints: Ints
    contamination: float | None  # the most that may be faults; None if only a few are
    known_faults: Bools | None = None  # the odd kinds, if they were found before


class MonitorFit(NamedTuple):
    """A monitor, and what became of its training cycles."""

    state: MonitorState
    is_set_aside: Bools
    components: Ints
    doubtful_share: float  # of a kind that was taken for a recipe, and may be a fault


def fit_monitor(
    mixture: Parameters,
    segments: list[tuple[Floats, Ints]],
    scaling: Scaling,
    cycles: TrainingCycles,
    settings: MonitorSettings,
) -> MonitorFit:
    """Learn from the cycles, given each component's boundaries and regimes."""
    weights, share = cycles.block.weights, cycles.contamination
    share = settings.rare_share if share is None else share
    start, block, shapes = _first_measurer(mixture, segments, scaling, cycles, settings)
    statistics = start.sensors.largest(cycles.block)

    residual_shapes = _given_conditions(shapes, block)
    is_fault, doubtful_share = cycles.known_faults, 0.0
    if is_fault is None:
        finder = KindFinder(residual_shapes, weights, settings)
        is_fault = np.any([np.zeros(len(shapes), bool), *finder.kinds(share)], axis=0)
        if cycles.contamination is None:
            doubtful_share = _doubtful_share(finder, start, block, is_fault)
    sensor_scores = start.sensors.strengths(statistics).max(axis=(1, 2)).clip(0)
    trust = partial(
        _trusted, residual_shapes, sensor_scores, weights, is_fault, settings
    )
    crossed = cross_fit(start, block, trust)

    measurer, is_trusted = crossed.measurer, crossed.is_trusted
    table = measurer.tabulate(shapes, crossed.groups, statistics)
    coefficients, effects = _fit_conditions(measurer, table, block, is_trusted)
    table = table.less(effects)
    learnt = learn(measurer, table, weights, is_trusted, is_fault, share)
    online, charts = fit_online_scorer(crossed, block, table, effects, learnt)
    history = first_history(
        measurer,
        crossed.groups,
        table,
        learnt,
        charts,
        cycles.positions,
        cycles.fingerprints,
        cycles.contamination,
    )
    state = MonitorState(
        measurer,
        learnt.expectation,
        Band.of(table.take(learnt.is_good), measurer),
        learnt.limits,
        online,
        int((~learnt.is_good).sum()),
        coefficients,
        history,
    )
    return MonitorFit(state, ~learnt.is_good, table.components, doubtful_share)


def _first_measurer(
    mixture: Parameters,
    segments: list[tuple[Floats, Ints]],
    scaling: Scaling,
    cycles: TrainingCycles,
    settings: MonitorSettings,
) -> tuple[Measurer, Block, Floats]:
    """Return one that has yet to learn its errors, its readings and their shapes."""
    sample = clean = cycles.block
    if cycles.known_faults is not None:
        clean = sample.take(np.flatnonzero(~cycles.known_faults))
    tick = sampling_step(observed(sample).grid.times, 2.0)
    sensors = Sensors.of(clean, scaling, varying_channels(mixture), tick, settings)
    mixture = without_constant_channels(mixture)
    block, _ = resampled(sensors.readings(sample), tick, settings)
    features, shapes = fit_features(block, tick, mixture.timing.is_complete, settings)
    errors = fit_errors([], block.n_channels, settings)
    models = [
        PhaseModel(mixture.component(k), *boundaries, tick, *errors, settings)
        for k, boundaries in enumerate(segments)
    ]
    measurer = Measurer(settings, mixture, sensors, features, models)
    if block.covariates is not None and len(models) > 1:
        components = likeliest_components(mixture, block)
        logits = fit_component_logits(block.covariates, components, len(models))
        measurer = replace(measurer, component_logits=logits)
    return measurer, block, shapes


def _doubtful_share(
    finder: KindFinder, measurer: Measurer, block: Block, is_fault: Bools
) -> float:
    """Return the share of a kind that is too common to set aside, yet like a fault."""
    largest = 0.0
    for kind in finder.kinds(_MINORITY, _WARNING_MARGIN):
        share = np.average(kind & ~is_fault, weights=block.weights)
        if share > max(measurer.settings.rare_share, largest):
            cells = tuple(values for values, *_ in measurer.features.on_cells(block))
            largest = share if starts_as_usual(cells, kind) else largest
    return largest


def _trusted(
    shapes: Floats,
    sensor_scores: Floats,
    weights: Floats,
    is_fault: Bools,
    settings: MonitorSettings,
    components: Ints,
) -> Bools:
    """Pick the cycles that may show what is usual, before their phases are measured."""
    rows = np.flatnonzero(~is_fault)
    scores = oddness(shapes[rows], components[rows], settings) + sensor_scores[rows]
    is_suspect = highest(scores, weights[rows], 2 * settings.rare_share)
    is_trusted = ~is_fault
    is_trusted[rows] = ~(is_suspect & (scores > settings.suspect_score))
    return is_trusted


def _fit_conditions(
    measurer: Measurer, table: MeasureTable, block: Block, is_trusted: Bools
) -> tuple[Floats | None, Floats]:
    """Return `MonitorState.coefficients`, and each cycle's held-out effects."""
    if block.covariates is None:
        return None, np.zeros(table.values.shape)
    columns = measurer.columns
    values = np.where(columns.is_continuous, table.values, np.nan)
    owners = columns.components
    return fit_effects(block.covariates, values, is_trusted, owners, table.components)


def _given_conditions(shapes: Floats, block: Block) -> Floats:
    """Take out the conditions' effects, or a rare setting would pass for a fault."""
    if block.covariates is None:
        return shapes
    is_used, owners = np.ones(len(shapes), bool), np.full(shapes.shape[1], -1)
    components = np.zeros(len(shapes), np.intp)
    return (
        shapes - fit_effects(block.covariates, shapes, is_used, owners, components)[1]
    )
