"""List the findings that a cycle's score is made of."""

import numpy as np

from ..._typing import Floats
from ..data import Block
from .causes import with_causes_first
from .excursions import stretches, with_usual_peaks
from .expected import Deviations
from .findings import Findings
from .measures.durations import UNREACHED
from .measures.measurer import MeasuredCycles, PhaseGroup
from .measures.table import Scale, View
from .state import MonitorState


def explain(state: MonitorState, block: Block) -> Findings:
    """Return each curve's findings, the likely cause first."""
    parts, n_before = [], 0
    for batch in state.measurer.batches(block):
        findings = explain_measured(state, state.measurer.measure(batch))
        parts.append(findings._replace(curve=findings.curve + n_before))
        n_before += batch.n_curves
    return Findings.join(parts).oddest_first()


def explain_measured(state: MonitorState, measured: MeasuredCycles) -> Findings:
    """Return the findings of cycles that were measured before, in any order."""
    measurer = state.measurer
    if measurer.settings.puts_causes_first:
        measured = measurer.reconsidered(measured)
    effects = state.effects(measured.block)
    deviations, offsets, _ = state.compare(measured.table.less(effects))
    shifts = offsets + effects
    expected = state.expectation.phases.centres + shifts[:, measurer.columns.phases]
    strengths = state.limits.scorer.strengths(deviations)
    shares = state.limits.scorer.shares(deviations)
    unplaced = _shapes_and_sensors(state, measured, deviations, strengths, shares)

    parts = []
    for group in measured.groups:
        phases = _phase_findings(state, group, expected, strengths, shares)
        others = unplaced.take(np.isin(unplaced.curve, group.rows))
        if measurer.settings.puts_causes_first:
            phases, others = _against_band(state, group, shifts, phases, others)
        else:
            others = _below_durations(state, others, phases)
        parts += [phases, _placed(state, group, others)]
    findings = Findings.join(parts)
    if not measurer.settings.puts_causes_first:
        return findings
    return with_causes_first(findings, measurer.settings)


def _shapes_and_sensors(
    state: MonitorState,
    measured: MeasuredCycles,
    deviations: Deviations,
    strengths: Deviations,
    shares: Deviations,
) -> Findings:
    excess = deviations.shapes * state.expectation.shapes.spreads
    shapes = state.measurer.features.findings(
        measured.shapes, deviations.shapes, excess, strengths.shapes, shares.shapes
    )
    channels = np.flatnonzero(state.measurer.sensors.is_live)[shapes.channel]
    sensors = state.expectation.sensors.findings(measured.block, shares.sensors)
    return Findings.join([shapes._replace(channel=channels), sensors])


def _against_band(
    state: MonitorState,
    group: PhaseGroup,
    shifts: Floats,
    phases: Findings,
    others: Findings,
) -> tuple[Findings, Findings]:
    """Give peaks their usual reading, and add the stretches that findings bear out."""
    measurer, k = state.measurer, group.component
    shifts = shifts[group.rows, measurer.columns.band]
    course = state.band.along(measurer, k, group.aligned, shifts)
    places = group.rows, np.flatnonzero(measurer.sensors.is_live)
    tick, both = measurer.phase_models[k].tick, Findings.join([phases, others])
    return (
        with_usual_peaks(group.aligned, course, phases, places),
        Findings.join([others, stretches(group.aligned, course, both, places, tick)]),
    )


def _phase_findings(
    state: MonitorState,
    group: PhaseGroup,
    expected: Floats,
    all_strengths: Deviations,
    shares: Deviations,
) -> Findings:
    model = state.measurer.phase_models[group.component]
    is_used = state.measurer.columns.of_phases.components == group.component
    columns = state.measurer.columns.of_phases.take(is_used)
    strengths = all_strengths.phases[np.ix_(group.rows, is_used)]
    centres = expected[np.ix_(group.rows, is_used)]
    is_skip, is_duration = columns.names == "skipped", columns.names == "duration"

    usual = group.shown + columns.unscaled(centres) - columns.unscaled(group.values)
    usual[:, is_skip] = model.durations(centres[:, is_duration])
    usual = np.where(columns.scales == Scale.LINEAR, usual, usual.clip(0))
    usual = np.where(np.isnan(group.usual), usual, group.usual)
    # The whole cycle's length goes with the phase whose own is the oddest.
    oddest = np.nan_to_num(strengths[:, is_duration]).argmax(axis=1, keepdims=True)
    segments = np.where(columns.names == "total", oddest, columns.segments)
    is_reading = np.isin(columns.names, ["cycle highest", "cycle lowest"])
    middles = (group.starts + group.ends)[:, is_reading, None] / 2
    segments[:, is_reading] = (middles > group.aligned.edges[:, None, 1:-1]).sum(axis=2)
    is_over = group.starts >= group.aligned.edges[:, -1:]
    findings = Findings.of(
        ~np.isnan(strengths) & ~(is_skip & (group.values == 0)),
        kind=np.where(is_skip & is_over, np.array(UNREACHED), columns.kinds),
        regime=model.segment_regimes[segments],
        channel=columns.channels,
        start=group.starts,
        end=group.ends,
        usual=usual,
        found=group.shown,
        strength=strengths,
        share=shares.phases[np.ix_(group.rows, is_used)],
    )
    return findings._replace(curve=group.rows[findings.curve])


def _placed(state: MonitorState, group: PhaseGroup, findings: Findings) -> Findings:
    """Give each stretch the regime that it overlaps most."""
    edges = group.aligned.edges[np.searchsorted(group.rows, findings.curve)]
    overlaps = np.minimum(edges[:, 1:], findings.end[:, None] + 1e-9)
    overlaps -= np.maximum(edges[:, :-1], findings.start[:, None])
    regimes = state.measurer.phase_models[group.component].segment_regimes
    return findings._replace(regime=regimes[overlaps.round(7).argmax(axis=1)])


def _below_durations(
    state: MonitorState, others: Findings, phases: Findings
) -> Findings:
    """Rank local shapes after a clearly wrong duration, as files of format 3 expect."""
    durations = phases.take(phases.channel < 0)
    oddest = np.zeros(others.curve.max(initial=phases.curve.max(initial=0)) + 1)
    np.maximum.at(oddest, durations.curve, durations.strength)
    is_symptom = oddest[others.curve] > state.measurer.settings.clear_strength
    is_symptom &= others.views == View.SHAPES
    most = oddest[others.curve] * (1 - 0.1 / others.strength.clip(1))
    capped = np.minimum(others.strength, np.where(is_symptom, most, np.inf))
    return others._replace(strength=capped)
