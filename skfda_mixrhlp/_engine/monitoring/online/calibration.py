"""Learn what is usual in running cycles, and calibrate their largest score."""

from dataclasses import replace

import numpy as np

from ...._typing import Bools, Floats
from ...data import Block
from ...runtime import parallel_map
from ..calibration import Calibration
from ..cross_fitting import CrossFit
from ..expected import ReferenceStatistics
from ..measures.table import MeasureTable
from ..statistics import Scaler
from .scoring import OnlineScorer, chart_values, ewma_statistics, follow, observed

_LEAST_SIZE = 0.3  # of a statistic, and the least spread of a chart's largest value
_PRIOR_POINTS = 10  # as many as a few cycles leave in a short segment


def fit_online_scorer(
    crossed: CrossFit,
    block: Block,
    table: MeasureTable,
    is_trusted: Bools,
    is_good: Bools,
) -> OnlineScorer:
    """Follow each cycle to its end, by what the other folds show."""
    columns, settings = crossed.measurer.columns, crossed.measurer.settings
    n_segments = int((columns.names == "duration").sum())
    folds = range(len(crossed.fold_measurers))
    members = [np.flatnonzero(crossed.folds == f) for f in folds]
    cycles = [observed(block.take(rows)) for rows in members]
    progress = parallel_map(
        lambda f: follow(crossed.fold_measurers[f], cycles[f]), folds
    )

    def totals(f: int, by_point: Floats) -> Floats:
        """Return the sums and counts of a fold's trusted points, (2, segment, ...)."""
        is_in = progress[f].segments == np.arange(n_segments)[:, None]
        is_in &= is_trusted[members[f]][cycles[f].curve_of_point]
        both = np.nan_to_num(by_point), 1.0 * ~np.isnan(by_point)
        return np.array([np.tensordot(1.0 * is_in, terms, 1) for terms in both])

    roughness = _shrunk_means([totals(f, progress[f].differences) for f in folds])
    statistics = [
        ewma_statistics(progress[f], roughness, cycles[f], settings) for f in folds
    ]
    squares = [totals(f, statistics[f].clip(-1e3, 1e3) ** 2) for f in folds]

    def sizes(left_out: int | None) -> Floats:
        others = [squares[f] for f in folds if f != left_out]
        return np.sqrt(_shrunk_means(others) + _LEAST_SIZE**2)

    largest = np.empty((block.n_curves, 5))
    for f in folds:
        others = table.take(is_trusted & (crossed.folds != f))
        reference = ReferenceStatistics.of(
            others.values[:, columns.phases],
            others.readings,
            columns.of_phases,
            settings,
        )
        charts = chart_values(
            progress[f], statistics[f], sizes(f), reference, columns.of_phases
        )
        largest[members[f]] = np.maximum.reduceat(charts, cycles[f].starts[:-1])
    scaler = Scaler.of(largest[is_trusted], _LEAST_SIZE)
    # A chart that never moves, as a short phase's under common timing, must not lead.
    scaler = replace(scaler, centres=scaler.centres.clip(1))
    scores = np.hstack([scaler(largest), table.values[:, columns.sensors]]).max(axis=1)
    calibration = Calibration.of(scores[is_good], block.weights[is_good])
    return OnlineScorer(roughness, sizes(None), scaler, calibration)


def _shrunk_means(totals: list[Floats]) -> Floats:
    """Average folds' totals. A segment that few points show is like all the others."""
    sums, counts = np.sum(totals, axis=0)
    overall = sums.sum(axis=0) / counts.sum(axis=0).clip(1)
    return (sums + _PRIOR_POINTS * overall) / (counts + _PRIOR_POINTS)
