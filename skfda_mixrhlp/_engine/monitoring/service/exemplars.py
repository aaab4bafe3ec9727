"""Nearest-neighbour matching of cycles with those that are known as good or faulty."""

from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints
from ..expected import Deviations, Expectation
from ..measures.table import MeasureTable
from ..scoring import Scorer


class Exemplar(NamedTuple):
    """A cycle that was confirmed, or set aside at the fit."""

    fingerprint: int
    departures: Floats  # its measures, less those of the cycles around it
    is_good: bool
    tolerance: float  # the share of a like cycle's oddness that it may leave


def nearest_exemplars(
    exemplars: tuple[Exemplar, ...], departures: MeasureTable, expectation: Expectation
) -> Ints:
    """Return the exemplar that accounts for much of each cycle's oddness; else -1."""
    known = _odd_part(np.array([e.departures for e in exemplars], float), expectation)
    odd = _odd_part(departures.values, expectation)
    sizes = (odd**2).sum(axis=1)
    distances = sizes[:, None] - 2 * odd @ known.T + (known**2).sum(axis=1)
    nearest = distances.argmin(axis=1)
    tolerances = np.array([exemplar.tolerance for exemplar in exemplars])[nearest]
    return np.where(distances.min(axis=1) < tolerances * sizes, nearest, -1)


def excused(
    deviations: Deviations,
    exemplars: tuple[Exemplar, ...],
    nearest: Ints,
    departures: MeasureTable,
    expectation: Expectation,
    scorer: Scorer,
) -> Deviations:
    """Measure a cycle from the good exemplar that it is like, if that is kinder."""
    rows = np.flatnonzero([e >= 0 and exemplars[e].is_good for e in nearest])
    if len(rows) == 0:
        return deviations
    columns, table = expectation.columns, departures.take(rows)
    known = np.array([exemplars[e].departures for e in nearest[rows]], float)
    # Two cycles differ by √2 spreads, and an odd kind is measured less steadily.
    values = (table.values - known) / 2
    values[:, columns.shapes] += expectation.shapes.centres
    values[:, columns.phases] += expectation.phases.centres
    statistics = table.values[:, columns.sensors]
    is_shared = statistics <= 2 * known[:, columns.sensors]
    values[:, columns.sensors] = np.where(is_shared, 0, statistics)
    offered = expectation.deviations(table._replace(values=values))
    scores = scorer.scores(scorer.pooled(deviations))
    is_kinder = scorer.scores(scorer.pooled(offered)) < scores[rows]
    kept = Deviations(*(field.copy() for field in deviations))
    for field, replacement in zip(kept, offered, strict=True):
        field[rows[is_kinder]] = replacement[is_kinder]
    return kept


def _odd_part(departures: Floats, expectation: Expectation) -> Floats:
    """Return departures in spreads, soft-thresholded so that noise does not count."""
    columns, shapes = expectation.columns, expectation.shapes
    spreads = np.r_[
        np.where(shapes.spreads > 0, shapes.spreads, np.inf), expectation.phases.spreads
    ]
    scores = np.nan_to_num(departures[:, : columns.phases.stop] / spreads)
    excess = (np.abs(scores) - expectation.sensors.settings.noise_score).clip(0)
    faults = expectation.sensor_strengths(departures[:, columns.sensors]).clip(0)
    return np.hstack([np.sign(scores) * np.sqrt(excess), np.sqrt(faults)])
