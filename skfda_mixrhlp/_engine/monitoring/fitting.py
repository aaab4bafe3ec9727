"""Fit a monitor: screen the cycles, measure them out of fold, and learn the table."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, Scaling, sampling_step
from ..paper import Parameters, varying_channels, without_constant_channels
from .conditions import fit_effects
from .cross_fitting import cross_fit
from .learning import learn
from .measures.local_shapes import fit_features
from .measures.measurer import Measurer, resampled
from .measures.phases import PhaseModel, fit_errors
from .measures.sensors import Sensors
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
    is_odd_kind: Bools  # set aside as one of a cluster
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
    sample, weights, known_faults = (
        cycles.block,
        cycles.block.weights,
        cycles.known_faults,
    )
    share = (
        settings.rare_share if cycles.contamination is None else cycles.contamination
    )
    clean = (
        sample if known_faults is None else sample.take(np.flatnonzero(~known_faults))
    )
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

    residual_shapes, doubtful_share = _given_conditions(shapes, block), 0.0
    if known_faults is None:
        finder = KindFinder(residual_shapes, weights, settings)
        known_faults = np.any(
            [np.zeros(len(shapes), bool), *finder.kinds(share)], axis=0
        )
        for kind in (
            finder.kinds(_MINORITY, _WARNING_MARGIN)
            if cycles.contamination is None
            else []
        ):
            kind_share = weights[kind & ~known_faults].sum() / weights.sum()
            cells = tuple(values for values, *_ in features.on_cells(block))
            if kind_share > max(share, doubtful_share) and starts_as_usual(cells, kind):
                doubtful_share = kind_share
    statistics = sensors.largest(sample)

    def trust(components: Ints) -> Bools:
        rows = np.flatnonzero(~known_faults)
        scores = oddness(residual_shapes[rows], components[rows], settings)
        scores += sensors.strengths(statistics[rows]).max(axis=(1, 2)).clip(0)
        is_suspect = highest(scores, weights[rows], 2 * settings.rare_share)
        is_trusted = ~known_faults
        is_trusted[rows] = ~(is_suspect & (scores > settings.suspect_score))
        return is_trusted

    crossed = cross_fit(
        Measurer(settings, mixture, sensors, features, models), block, trust
    )
    measurer, is_trusted = crossed.measurer, crossed.is_trusted
    table = measurer.tabulate(shapes, crossed.groups, statistics)
    coefficients: Floats | None = None
    effects: Floats = np.zeros(table.values.shape)
    if block.covariates is not None:
        columns = measurer.columns
        values = np.where(columns.is_continuous, table.values, np.nan)
        coefficients, effects = fit_effects(
            block.covariates, values, is_trusted, columns.components, table.components
        )
        table = table.less(effects)

    learnt = learn(measurer, table, weights, is_trusted, known_faults, share)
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
    n_set_aside = int((~learnt.is_good).sum())
    state = MonitorState(
        measurer,
        learnt.expectation,
        learnt.limits,
        online,
        n_set_aside,
        coefficients,
        history,
    )
    return MonitorFit(
        state, ~learnt.is_good, known_faults, table.components, doubtful_share
    )


def _given_conditions(shapes: Floats, block: Block) -> Floats:
    """Take out the conditions' effects, or a rare setting would pass for a fault."""
    if block.covariates is None:
        return shapes
    is_used, owners = np.ones(len(shapes), bool), np.full(shapes.shape[1], -1)
    components = np.zeros(len(shapes), np.intp)
    return (
        shapes - fit_effects(block.covariates, shapes, is_used, owners, components)[1]
    )
