"""Each cycle's p-value with the few findings that are the reasons for an alarm."""

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block
from .causes import main_findings
from .explaining import explain
from .findings import Findings
from .online.explaining import explain_running
from .service.reasons import as_findings
from .state import MonitorState


def verdicts(
    state: MonitorState, block: Block, fingerprints: Ints, rate: float
) -> tuple[Floats, list[Findings | None]]:
    """Judge whole cycles. One that `update` took keeps the verdict that it got then.

    The machine may have moved on since, and a lasting fault has been learnt. But the
    owner's word that it was good holds.
    """
    history, columns = state.history, state.measurer.columns
    earlier = {}
    if history is not None:
        earlier = {
            v.fingerprint: v for v in history.verdicts if not np.isnan(v.p_value)
        }
        for exemplar in history.exemplars:
            if exemplar.is_good:
                earlier.pop(exemplar.fingerprint, None)
    p_values = np.array(
        [earlier[f].p_value if f in earlier else np.nan for f in fingerprints]
    )
    reasons: list[Findings | None] = [None] * block.n_curves
    for row in np.flatnonzero(p_values <= rate):
        reasons[row] = as_findings(earlier[fingerprints[row]].reasons, columns)
    if len(rows := np.flatnonzero(np.isnan(p_values))):
        p_values[rows] = state.limits.calibration(state.scores(block.take(rows)))
    if len(rows := rows[p_values[rows] <= rate]):
        findings = explain(state, block.take(rows))
        is_clear = state.limits.finding_calibration(findings.strength) <= rate
        for curve, row in enumerate(rows):
            is_its = findings.curve == curve
            reasons[row] = main_findings(findings.take(is_its), is_clear[is_its].sum())
    return p_values, reasons


def running_verdicts(
    state: MonitorState, block: Block, rate: float
) -> tuple[Floats, list[Findings | None]]:
    """Judge cycles that have not ended."""
    p_values = np.fmin.reduceat(state.running_p_values(block)[0], block.starts[:-1])
    reasons: list[Findings | None] = [None] * block.n_curves
    for row in np.flatnonzero(p_values <= rate):
        findings = explain_running(state, block.take(np.array([row])))
        n_clear = (state.online.calibration(findings.strength) <= rate).sum()
        reasons[row] = main_findings(findings, n_clear)
    return p_values, reasons
