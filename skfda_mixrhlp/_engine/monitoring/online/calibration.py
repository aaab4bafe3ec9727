"""Learn what is usual in running cycles, and calibrate their largest score."""

import numpy as np

from ...._typing import Floats
from ...data import Block
from ...runtime import parallel_map
from ..calibration import Calibration
from ..cross_fitting import CrossFit
from ..expected import ReferenceStatistics
from ..learning import Learnt
from ..measures.table import MeasureTable
from .scoring import (
    LEAST_SIZE,
    OnlineScorer,
    chart_values,
    ewma_statistics,
    follow,
    observed,
)

_PRIOR_POINTS = 10  # as many as a few cycles leave in a short segment


def fit_online_scorer(
    crossed: CrossFit,
    block: Block,
    table: MeasureTable,
    effects: Floats,
    learnt: Learnt,
) -> tuple[OnlineScorer, Floats]:
    """Follow each cycle to its end, by what the other folds show.

    Also return the largest value of each (cycle, chart).
    """
    is_trusted, is_good = learnt.is_trusted, learnt.is_good
    columns, settings = crossed.measurer.columns, crossed.measurer.settings
    n_segments = int((columns.names == "duration").sum())
    folds = range(len(crossed.fold_measurers))
    members = [np.flatnonzero(crossed.folds == f) for f in folds]
    cycles = [observed(block.take(rows)) for rows in members]
    shifts = [effects[rows, columns.phases] for rows in members]
    progress = parallel_map(
        lambda f: follow(crossed.fold_measurers[f], cycles[f], shifts[f]), folds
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
        return np.sqrt(_shrunk_means(others) + LEAST_SIZE**2)

    largest = np.empty((block.n_curves, 5))
    for f in folds:
        others = table.take(is_trusted & (crossed.folds != f))
        reference = ReferenceStatistics.of(
            others.values[:, columns.phases],
            others.readings,
            columns.of_phases,
            settings,
        )
        scaled = statistics[f] / sizes(f)[progress[f].segments]
        charts = chart_values(progress[f], scaled, reference, columns.of_phases)
        largest[members[f]] = np.maximum.reduceat(charts, cycles[f].starts[:-1])
    scaler = OnlineScorer.chart_scaler(largest[is_trusted])
    scores = np.hstack([scaler(largest), learnt.held_out.sensors]).max(axis=1)
    calibration = Calibration.of(scores[is_good], block.weights[is_good])
    reference = learnt.expectation.phases
    return OnlineScorer(roughness, sizes(None), scaler, calibration, reference), largest


def _shrunk_means(totals: list[Floats]) -> Floats:
    """Average folds' totals. A segment that few points show is like all the others."""
    sums, counts = np.sum(totals, axis=0)
    overall = sums.sum(axis=0) / counts.sum(axis=0).clip(1)
    return (sums + _PRIOR_POINTS * overall) / (counts + _PRIOR_POINTS)
