"""Tell the cause of an alarm from its symptoms, which are often the stronger.

A wrong duration or level is plain to a machine's owner. It also makes readings jump,
breaks the links between channels and moves local shapes, and never the other way round.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._typing import Bools
from .findings import Findings
from .measures.table import View
from .service.reasons import MOST_REASONS

_EXTREMES = "cycle highest", "cycle lowest"
_LEVELS = "level", "part level", *_EXTREMES
_LINKS = "linked level", "linked spread"
_STOPS = "total", "skipped", "unreached"
_MOST_CAUSES = 20  # of a cycle's strongest, that are tried


def with_causes_first(findings: Findings, clear: float) -> Findings:
    """Rank each symptom just below its clearest cause.

    What a wrong duration does to the local shapes counts as its share of the score.
    """
    findings = findings.oddest_first()
    names = np.array([kind.name for kind in findings.kind])
    views = np.array([kind.view for kind in findings.kind])
    strengths, shares = findings.strength.copy(), findings.share.copy()
    is_cause = (findings.channel < 0) | np.isin(names, _LEVELS)
    is_cause &= findings.strength > clear
    for curve in np.unique(findings.curve[is_cause]):
        rows = slice(*np.searchsorted(findings.curve, [curve, curve + 1]))
        its = findings.take(rows)
        is_open = np.ones(len(its.kind), bool)
        for cause in np.flatnonzero(is_cause[rows])[:_MOST_CAUSES]:
            if not is_open[cause]:
                continue
            is_symptom = is_open & _symptoms(its, names[rows], views[rows], cause)
            most = its.strength[cause] * (1 - 0.1 / its.strength.clip(1))
            strengths[rows][is_symptom] = np.minimum(its.strength, most)[is_symptom]
            is_open &= ~is_symptom
            if its.channel[cause] < 0:
                is_moved = is_symptom & (views[rows] == View.SHAPES)
                shares[rows][cause] += shares[rows][is_moved].sum()
                shares[rows][is_moved] = 0
    return findings._replace(strength=strengths, share=shares)


def main_findings(findings: Findings, n_clear: int) -> Findings:
    """Pick one cycle's few reasons: clear findings that follow from no earlier one."""
    findings = findings.take(slice(max(n_clear, 1)))
    names = np.array([kind.name for kind in findings.kind])
    views = np.array([kind.view for kind in findings.kind])
    picked: list[int] = []
    is_open = np.ones(len(names), bool)
    while is_open.any() and len(picked) < MOST_REASONS:
        picked.append(row := int(is_open.argmax()))
        is_open &= ~_symptoms(findings, names, views, row)
        is_open &= ~_repeats(findings, names, views, row)
    return findings.take(np.array(picked, np.intp))


def _symptoms(
    findings: Findings, names: NDArray[Any], views: NDArray[Any], cause: int
) -> Bools:
    is_shape = views == View.SHAPES
    is_near = (findings.regime == findings.regime[cause]) | (names[cause] in _EXTREMES)
    is_disturbed = is_near & np.isin(views, [View.ROUGHNESS, View.PEAKS])
    is_disturbed |= is_near & np.isin(names, _LINKS)
    if findings.channel[cause] < 0:
        is_cut_off = (names[cause] in _STOPS) & np.isin(names, _EXTREMES)
        return is_shape | is_disturbed | is_cut_off
    if names[cause] not in _LEVELS:
        return np.zeros(len(names), bool)
    is_same = findings.channel == findings.channel[cause]
    if names[cause] in _EXTREMES:  # loud noise moves an extreme of its own channel
        return is_shape | (is_disturbed & ~is_same)
    is_link = np.isin(names, _LINKS)
    # Two channels that each stray a little may break their link by much.
    is_own_link = is_same & (names == "linked level")
    return is_shape | (is_disturbed & (is_same | is_link) & ~is_own_link)


def _repeats(
    findings: Findings, names: NDArray[Any], views: NDArray[Any], row: int
) -> Bools:
    """Flag what would tell a reader of one finding nothing new, and that finding."""
    is_same = findings.channel == findings.channel[row]
    is_same_phase = findings.regime == findings.regime[row]
    if findings.channel[row] < 0:
        is_whole = (names == "total") | (names[row] == "unreached")
        return is_same & (is_whole | (is_same_phase & (names[row] != "total")))
    is_other_level = (names == "level") & (names[row] == "level") & ~is_same_phase
    return (is_same & ~is_other_level) | (views == View.SHAPES) | np.isin(names, _LINKS)
