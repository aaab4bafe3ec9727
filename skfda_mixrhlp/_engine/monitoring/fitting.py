"""Learn what is usual from good cycles, and calibrate on those that were held out.

Each cycle is scored by what the others show, as in Vovk's cross-conformal predictor.
A few odd cycles are kept from showing what is usual, and the grossest of them from
the calibration too.
"""

from dataclasses import replace

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, Scaling, sampling_step
from ..paper import Parameters, varying_channels, without_constant_channels
from ..runtime import checkpoint, parallel_map
from .calibration import Calibration
from .cross_fitting import cross_fit
from .expected import Deviations, Expectation, RidgeReconstruction
from .measures.local_shapes import fit_features
from .measures.measurer import Measurer
from .measures.phases import PhaseModel, fit_errors
from .measures.sensors import Sensors
from .measures.table import Columns, MeasureTable
from .online.calibration import fit_online_scorer
from .online.scoring import observed
from .scoring import Scorer
from .settings import MonitorSettings
from .state import MonitorState
from .statistics import Scaler, moments, winsorised

_N_FOLDS = 10  # the scored model has nine tenths of the cycles, and so errs to safety


def fit_monitor(
    mixture: Parameters,
    segments: list[tuple[Floats, Ints]],
    scaling: Scaling,
    sample: Block,
    settings: MonitorSettings,
) -> MonitorState:
    """Learn from distinct cycles, given each component's boundaries and regimes."""
    tick = sampling_step(observed(sample).grid.times, 2.0)
    sensors = Sensors.of(sample, scaling, varying_channels(mixture), tick, settings)
    mixture = without_constant_channels(mixture)
    block = sensors.readings(sample)
    faults = sensors.faults(sample)
    features, shapes = fit_features(block, tick, mixture.timing.is_complete, settings)
    errors = fit_errors([], block.n_channels, settings)
    models = [
        PhaseModel(mixture.component(k), *boundaries, tick, *errors, settings)
        for k, boundaries in enumerate(segments)
    ]

    def trust(components: Ints) -> Bools:
        oddness = _oddness(shapes, components, settings)
        oddness += settings.gross_score * np.isfinite(faults).any(axis=(1, 2))
        return ~_highest(oddness, settings.suspect_score, 2 * settings.rare_share)

    crossed = cross_fit(
        Measurer(settings, mixture, sensors, features, models), block, trust
    )
    measurer, is_trusted = crossed.measurer, crossed.is_trusted
    columns = measurer.columns
    table = measurer.tabulate(shapes, crossed.groups, faults)

    deviations = _held_out_deviations(table, is_trusted, columns, settings)
    scorer = Scorer.of(deviations, is_trusted, columns, settings)
    scores = scorer.scores(deviations)
    is_good = ~_highest(scores, settings.gross_score, settings.rare_share)
    scorer = scorer.with_findings_scaled(deviations, is_good)
    strengths = scorer.oddest_strengths(deviations)
    expectation = replace(
        Expectation.of(table.take(is_trusted), columns, settings),
        shapes=Expectation.of(
            table.take(is_trusted & is_good), columns, settings
        ).shapes,
    )
    return MonitorState(
        measurer,
        expectation,
        scorer,
        Calibration.of(scores[is_good], block.weights[is_good]),
        Calibration.of(strengths[is_good], block.weights[is_good]),
        fit_online_scorer(crossed, block, table, is_trusted & is_good, is_good),
        int((~is_good).sum()),
    )


def _held_out_deviations(
    table: MeasureTable, is_trusted: Bools, columns: Columns, settings: MonitorSettings
) -> Deviations:
    folds = np.arange(len(is_trusted)) % _N_FOLDS

    def deviations(fold: int) -> Deviations:
        checkpoint()
        others = table.take(is_trusted & (folds != fold))
        return Expectation.of(others, columns, settings).deviations(
            table.take(folds == fold)
        )

    parts = parallel_map(deviations, range(folds.max() + 1))
    places = np.argsort(np.argsort(folds, kind="stable"))
    return Deviations(*(np.vstack(field)[places] for field in zip(*parts, strict=True)))


def _oddness(shapes: Floats, components: Ints, settings: MonitorSettings) -> Floats:
    """Measure cycles against the bulk: in a regression, faults vouch for each other."""
    centred = shapes - moments(winsorised(shapes)).means
    fewest = max(settings.rare_share * len(components), 2)
    for k in np.flatnonzero(np.bincount(components) > fewest):
        centred[components == k] -= moments(centred[components == k]).means
    scaled = RidgeReconstruction.of(winsorised(centred), settings).standardised(centred)
    logs = np.log(moments(scaled.T**2).means + 1e-12)[:, None]
    return Scaler.of(logs, 0.1)(logs)[:, 0]


def _highest(scores: Floats, least: float, share: float) -> Bools:
    """Pick the scores above a limit, but no more than a share of them."""
    return scores > max(least, np.sort(scores)[-1 - int(share * len(scores))])
