"""What a monitor remembers of its training cycles, to be updated from."""

import numpy as np

from ...._typing import Floats, Ints
from ..learning import Learnt
from ..measures.measurer import Measurer, PhaseGroup
from ..measures.table import MeasureTable, Scale
from ..statistics import moments
from .drift import DriftChart
from .drift_measures import DriftMeasures
from .exemplars import Exemplar
from .history import History, rows_of

_LEAST_SPREADS = 0.02, 1e-3  # of a zone's log size, and of its mean in channel spreads


def first_history(
    measurer: Measurer,
    groups: list[PhaseGroup],
    table: MeasureTable,
    learnt: Learnt,
    charts: Floats,
    positions: Ints,
    fingerprints: Ints,
    contamination: float | None,
) -> History:
    """Remember the latest good cycles, and those that were set aside."""
    settings, order = measurer.settings, np.argsort(positions)
    trusted, faults = order[learnt.is_trusted[order]], order[~learnt.is_good[order]]
    good = table.take(trusted)
    usual = np.tile(moments(good.values).means, (len(measurer.phase_models), 1))
    for k in np.unique(good.components):
        usual[k] = moments(good.values[good.components == k]).means
    # Unless the user expects faults, the like of an odd cycle may prove to be common.
    kept = faults[-settings.most_exemplars :] if contamination else faults[:0]
    baselines = measurer.columns.continuous_only(usual[table.components[kept]])
    departures = rows_of(table.take(kept).less(baselines), fingerprints[kept])
    history = History(
        settings,
        settings.rare_share if contamination is None else contamination,
        n_updates=0,
        n_since_refit=-1,
        common_score=0.0,
        recent=(),
        examples=(),
        verdicts=(),
        alarm_baselines=(),
        charts=charts[order[learnt.is_good[order]]][-settings.most_rows :],
        exemplars=tuple(
            Exemplar(row.fingerprint, row.values, False, settings.set_aside_tolerance)
            for row in departures
        ),
        faulty=np.zeros(0, np.int64),
        drift=_first_chart(measurer, groups, table, order, learnt),
    )
    return history.with_recent(rows_of(good, fingerprints[trusted]))


def _first_chart(
    measurer: Measurer,
    groups: list[PhaseGroup],
    table: MeasureTable,
    order: Ints,
    learnt: Learnt,
) -> DriftChart:
    measures = DriftMeasures(measurer)
    columns, of_phases = measures.columns, measurer.columns.of_phases
    least = np.where(columns.scales == Scale.LOG, *_LEAST_SPREADS)
    least[columns.phases] = learnt.expectation.phases.spreads[measures.phase_columns]
    least[columns.sensors] = measurer.settings.skip_spread

    origins = np.full((len(learnt.is_trusted), len(of_phases)), np.nan)
    for group in groups:
        is_owned = of_phases.components == group.component
        unscaled = of_phases.take(is_owned).unscaled(group.values)
        origins[np.ix_(group.rows, is_owned)] = group.shown - unscaled
    usual, trusted = np.zeros(len(columns)), origins[learnt.is_trusted]
    usual[columns.phases] = moments(trusted).means[measures.phase_columns]
    usual[measures.is_event] = 0
    rows = order[learnt.is_good[order]]
    good = measures.values(table.values[rows]), table.components[rows]
    return DriftChart.of(measures, *good, learnt.is_trusted[rows], least, usual)
