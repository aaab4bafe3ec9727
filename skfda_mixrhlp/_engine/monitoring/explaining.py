"""List the findings that a cycle's score is made of."""

import numpy as np

from ..._typing import Floats
from ..data import Block
from .causes import with_causes_first
from .findings import Findings
from .measures.durations import UNREACHED
from .measures.measurer import PhaseGroup
from .measures.table import Scale, View
from .state import MonitorState


def explain(state: MonitorState, block: Block) -> Findings:
    """Return each curve's findings, the oddest first."""
    parts, n_before = [], 0
    for batch in state.measurer.batches(block):
        findings = _explain_batch(state, batch)
        parts.append(findings._replace(curve=findings.curve + n_before))
        n_before += batch.n_curves
    return Findings.join(parts).oddest_first()


def _explain_batch(state: MonitorState, block: Block) -> Findings:
    measurer = state.measurer
    measured = measurer.measure(block)
    effects = state.effects(block)
    deviations, expected, _ = state.compare(measured.table.less(effects))
    expected += effects[:, measurer.columns.phases]
    strengths = state.limits.scorer.strengths(deviations)
    shares = state.limits.scorer.shares(deviations)

    excess = deviations.shapes * state.expectation.shapes.spreads
    shapes = measurer.features.findings(
        measured.shapes, deviations.shapes, excess, strengths.shapes, shares.shapes
    )
    channels = np.flatnonzero(measurer.sensors.is_live)[shapes.channel]
    unplaced = Findings.join(
        [
            shapes._replace(channel=channels),
            state.expectation.sensors.findings(block, shares.sensors),
        ]
    )
    parts = []
    for group in measured.groups:
        phases = _phase_findings(
            state, group, expected, strengths.phases, shares.phases
        )
        others = unplaced.take(np.isin(unplaced.curve, group.rows))
        parts += [
            phases,
            _below_durations(state, _placed(state, group, others), phases),
        ]
    findings = Findings.join(parts)
    if not measurer.settings.puts_causes_first:
        return findings
    return with_causes_first(findings, measurer.settings.clear_duration)


def _phase_findings(
    state: MonitorState,
    group: PhaseGroup,
    expected: Floats,
    strengths: Floats,
    shares: Floats,
) -> Findings:
    model = state.measurer.phase_models[group.component]
    is_used = state.measurer.columns.of_phases.components == group.component
    columns = state.measurer.columns.of_phases.take(is_used)
    strengths = strengths[np.ix_(group.rows, is_used)]
    centres = expected[np.ix_(group.rows, is_used)]
    is_skip, is_duration = columns.names == "skipped", columns.names == "duration"

    usual = group.shown + columns.unscaled(centres) - columns.unscaled(group.values)
    usual[:, is_skip] = np.exp(centres[:, is_duration]) - 2 * model.tick
    usual = np.where(columns.scales == Scale.LINEAR, usual, usual.clip(0))
    usual = np.where(np.isnan(group.usual), usual, group.usual)
    # The whole cycle's length goes with the phase whose own is the oddest.
    oddest = np.nan_to_num(strengths[:, is_duration]).argmax(axis=1, keepdims=True)
    segments = np.where(columns.names == "total", oddest, columns.segments)
    is_reading = np.isin(columns.names, ["cycle highest", "cycle lowest"])
    middles = (group.starts + group.ends)[:, is_reading, None] / 2
    segments[:, is_reading] = (middles > group.edges[:, None, 1:-1]).sum(axis=2)
    is_over = group.starts >= group.ends.max(axis=1, keepdims=True)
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
        share=shares[np.ix_(group.rows, is_used)],
    )
    return findings._replace(curve=group.rows[findings.curve])


def _placed(state: MonitorState, group: PhaseGroup, findings: Findings) -> Findings:
    """Give each stretch the regime that it overlaps most."""
    edges = group.edges[np.searchsorted(group.rows, findings.curve)]
    overlaps = np.minimum(edges[:, 1:], findings.end[:, None] + 1e-9)
    overlaps -= np.maximum(edges[:, :-1], findings.start[:, None])
    regimes = state.measurer.phase_models[group.component].segment_regimes
    return findings._replace(regime=regimes[overlaps.round(7).argmax(axis=1)])


def _below_durations(
    state: MonitorState, others: Findings, phases: Findings
) -> Findings:
    """Rank local shapes after a clearly wrong duration, which moves every zone."""
    durations = phases.take(phases.channel < 0)
    oddest = np.zeros(others.curve.max(initial=phases.curve.max(initial=0)) + 1)
    np.maximum.at(oddest, durations.curve, durations.strength)
    is_symptom = oddest[others.curve] > state.measurer.settings.clear_duration
    is_symptom &= np.array([kind.view == View.SHAPES for kind in others.kind], bool)
    most = oddest[others.curve] * (1 - 0.1 / others.strength.clip(1))
    capped = np.minimum(others.strength, np.where(is_symptom, most, np.inf))
    return others._replace(strength=capped)
