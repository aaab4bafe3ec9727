"""The findings behind the charts of running cycles: each chart where it was highest."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...._typing import Floats
from ...data import Block
from ..findings import Findings
from ..measures.durations import DURATION, SKIPPED
from ..measures.levels import LEVEL
from ..measures.links import LINKED_LEVEL
from ..measures.peaks import DIP, PEAK
from ..measures.roughness import ROUGHNESS
from ..measures.table import Kind
from ..state import MonitorState
from .scoring import Charts, observed

_SO_FAR = replace(DURATION.kind, name="age", detail="length of the phase so far")
_LEVEL, _ROUGHNESS, _FAR, _LONG, _SHORT = range(5)  # the charts

# The kind, segment and channel, the start and the end, the usual and the found value.
_Description = tuple[Kind, int, int, float, float, float, float]


def explain_running(state: MonitorState, block: Block) -> Findings:
    """Return each curve's findings, the oddest first; that one is all of the score."""
    measurer, shifts = state.measurer, state.phase_shifts(block)
    cycles = observed(measurer.readings(block)[0])
    charts = state.online.charts(measurer, cycles, shifts)
    strengths = state.online.scaler(charts.values)
    regimes = np.concatenate([m.segment_regimes for m in measurer.phase_models])
    channels = np.append(np.flatnonzero(measurer.sensors.is_live), -1)
    is_duration = measurer.columns.of_phases.names == "duration"
    durations = np.exp((state.online.reference.centres + shifts)[:, is_duration])
    durations -= 2 * measurer.phase_models[0].tick

    rows = []
    for curve, (first, stop) in enumerate(pairwise(cycles.starts)):
        for chart, point in enumerate(first + strengths[first:stop].argmax(axis=0)):
            if charts.values[point, chart] == 0:
                continue
            if chart < _LONG:
                description = _of_readings(state, cycles, charts, chart, first, point)
            else:
                description = _of_length(cycles, charts, chart, point, durations[curve])
            kind, segment, channel, *numbers = description
            place = regimes[segment], channels[channel]
            rows.append((curve, kind, *place, *numbers, strengths[point, chart], 0.0))

    sensors = state.expectation.sensors
    faults = sensors.findings(block, np.zeros((block.n_curves, sensors.limits.size)))
    regime_at_fault = [
        regimes[charts.progress.segments[_point_at(cycles, curve, time)]]
        for curve, time in zip(faults.curve, faults.start, strict=True)
    ]
    faults = faults._replace(regime=np.array(regime_at_fault, np.intp))
    findings = Findings.join([faults, Findings.from_rows(rows)]).oddest_first()
    return findings._replace(share=1.0 * (np.diff(findings.curve, prepend=-1) > 0))


def _point_at(cycles: Block, curve: int, time: float) -> int:
    first, stop = cycles.starts[curve : curve + 2]
    return int(first + np.searchsorted(cycles.grid.times[first : stop - 1], time))


def _of_readings(
    state: MonitorState,
    cycles: Block,
    charts: Charts,
    chart: int,
    first: int,
    point: int,
) -> _Description:
    progress, spans = charts.progress, state.measurer.settings.ewma_spans
    bounds = 0, 3 * len(spans), 4 * len(spans), None
    statistics = np.abs(charts.statistics[point, bounds[chart] : bounds[chart + 1]])
    statistic, channel = np.unravel_index(statistics.argmax(), statistics.shape)
    segment = progress.segments[point]
    span = 2 if chart == _FAR else spans[statistic % len(spans)]
    points = np.arange(max(first, point + 1 - span), point + 1)
    points = points[~np.isnan(cycles.values[points, channel])]
    in_segment = points[progress.segments[points] == segment]
    points = in_segment if len(in_segment) else np.array([point])

    values, usual = cycles.values[points, channel].mean(), np.nan
    is_linked = chart == _LEVEL and statistic >= 2 * len(spans)
    errors = (progress.unexplained if is_linked else progress.errors)[points, channel]
    excess = np.nan_to_num(errors * progress.spreads[points, channel]).mean()
    kind, usual = (LINKED_LEVEL if is_linked else LEVEL).kind, values - excess
    if chart == _FAR:
        kind = (PEAK if excess > 0 else DIP).kind
    elif chart == _ROUGHNESS:
        models = [m for m in state.measurer.phase_models for _ in m.segment_regimes]
        unit, kind = models[segment].roughness[channel], ROUGHNESS.kind
        differences = progress.differences[points, channel]
        values = unit * np.nansum(differences) / max(np.isfinite(differences).sum(), 1)
        usual = unit * state.online.roughness[segment, channel]
    start, end = cycles.grid.times[points[[0, -1]]]
    return kind, segment, int(channel), start, end, usual, values


def _of_length(
    cycles: Block, charts: Charts, chart: int, point: int, usual: Floats
) -> _Description:
    segment, now = charts.progress.segments[point], cycles.grid.times[point]
    age, earlier = charts.progress.plain_lengths[point]
    if chart == _LONG:
        return _SO_FAR, segment, -1, now - age, now, usual[segment], age
    kind, length = DURATION.kind, earlier
    if charts.progress.has_skipped[point]:
        kind, length = SKIPPED.kind, 0.0
    end = now - age
    return kind, segment - 1, -1, end - length, end, usual[segment - 1], length
