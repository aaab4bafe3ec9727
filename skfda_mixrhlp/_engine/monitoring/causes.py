"""Tell the cause of an alarm from its symptoms.

The oddest finding is often a slight symptom in a very steady measure. So among the
findings that are clear, the cause is taken to be the largest: the one that accounts for
most of the squared difference from the usual cycle.
"""

from itertools import pairwise

import numpy as np

from ..._typing import Bools, Floats
from .findings import Findings
from .measures.table import View
from .settings import MonitorSettings

MOST_REASONS = 3
_UNCONFIRMED = 0.1  # the weight of a duration that the cycle's length does not show
_SLACK = 1.25  # of an overrun, since its phase may have been cut a little amiss
_MEANS = "level", "part level"
_LEAST_SIZE = 0.05  # of a further reason, as a share of the first one's


def with_causes_first(findings: Findings, settings: MonitorSettings) -> Findings:
    """Rank each curve's other findings below its cause.

    What a wrong duration does to the local shapes counts as its share of the score.
    """
    findings = _with_one_stop(findings).oddest_first()
    sizes, is_shape = sizes_of(findings), findings.views == View.SHAPES
    strengths, shares = findings.strength.copy(), findings.share.copy()
    firsts = np.flatnonzero(np.diff(findings.curve, prepend=-1))
    for first, stop in pairwise([*firsts, len(sizes)]):
        rows = np.arange(first, stop)
        best = strengths[rows][sizes[rows] > 0].max(initial=0)
        least = min(settings.clear_strength, best)
        candidates = rows[(strengths[rows] >= least) & (sizes[rows] > 0)]
        if len(candidates) == 0:
            continue
        cause = candidates[sizes[candidates].round(12).argmax()]
        before = np.arange(first, cause)  # they go just below it, in their order
        strengths[before] = strengths[cause] - 0.01 / (1 + strengths[before])
        if findings.channel[cause] < 0 and strengths[cause] > settings.clear_strength:
            moved = rows[is_shape[rows]]
            shares[cause] += shares[moved].sum()
            shares[moved] = 0
    return findings._replace(strength=strengths, share=shares)


def main_findings(findings: Findings, n_clear: int) -> Findings:
    """Pick one cycle's reasons: its first finding, and large ones that say more."""
    clear = slice(max(n_clear, 1))
    findings, sizes, picked = findings.take(clear), sizes_of(findings)[clear], [0]
    is_open = sizes > _LEAST_SIZE * np.nan_to_num(sizes[0], posinf=0)
    # One misplaced reading moves a phase's mean, so a level must also leave the band.
    is_open &= ~np.isin(findings.names, _MEANS) & ~findings.are_links
    while len(picked) < MOST_REASONS:
        is_open &= ~_repeats(findings, picked[-1])
        if not is_open.any():
            break
        picked.append(int(np.where(is_open, sizes.round(12), -1).argmax()))
    return findings.take(np.array(picked))


def sizes_of(findings: Findings) -> Floats:
    """Return each finding's squared difference, summed over its time, by its weight.

    Values are in their channel's standard deviations. A sensor's fault is infinite.
    """
    found, usual = (x.clip(-1e30, 1e30) for x in (findings.found, findings.usual))
    units = np.array([kind.unit for kind in findings.kind], str)
    lengths = findings.end - findings.start
    sizes = np.select(
        [units == "time", units == "spread"],
        # Two successive errors differ by 2 / √π of their standard deviation.
        [_duration_sizes(findings), lengths * np.abs(found**2 - usual**2) * np.pi / 4],
        lengths * (found - usual) ** 2,
    )
    sizes = np.nan_to_num(sizes) * [kind.weight for kind in findings.kind]
    # A channel that rests while its cycle runs long has no dead sensor.
    is_within_overrun = found - usual < _SLACK * _overruns(findings)
    is_resting = (findings.names == "stuck") & is_within_overrun
    return np.select([is_resting, findings.views == View.SENSORS], [0, np.inf], sizes)


def _with_one_stop(findings: Findings) -> Findings:
    """Make all the phases that a cycle did not reach as odd as the oddest of them."""
    is_unreached, strengths = findings.names == "unreached", findings.strength.copy()
    curves = findings.curve[is_unreached]
    oddest = np.full(curves.max(initial=0) + 1, -np.inf)
    np.maximum.at(oddest, curves, strengths[is_unreached])
    strengths[is_unreached] = oddest[curves]
    return findings._replace(strength=strengths)


def _overruns(findings: Findings) -> Floats:
    """Return by how much each finding's whole cycle is longer than usual."""
    excess = np.nan_to_num(findings.found - findings.usual) * (
        findings.names == "total"
    )
    return np.bincount(findings.curve, excess).astype(float)[findings.curve]


def _duration_sizes(findings: Findings) -> Floats:
    """Trust a duration as far as the whole length, which no alignment can mistake."""
    excess, names = np.nan_to_num(findings.found - findings.usual), findings.names
    of_cycle = _overruns(findings)
    confirmed = (of_cycle * np.sign(excess)).clip(0, np.abs(excess))
    sizes = np.maximum(confirmed, _UNCONFIRMED * np.abs(excess))
    # The first phase that was not reached stands for all the missing time.
    missing = np.maximum(-of_cycle, 0) / (1 + 1e-3 * findings.regime.clip(0))
    return np.where(names == "unreached", missing + 1e-9, sizes)


def _repeats(findings: Findings, row: int) -> Bools:
    """Flag what would tell a reader of one finding nothing new, and that finding."""
    names, is_same = findings.names, findings.channel == findings.channel[row]
    if findings.channel[row] < 0:
        is_whole = (names == "total") | (names[row] == "unreached")
        is_same_phase = findings.regime == findings.regime[row]
        is_same_phase &= names[row] != "total"
        return is_same & (is_whole | is_same_phase)
    # Another phase may have a fault of its own.
    overlaps = np.minimum(findings.end, findings.end[row])
    overlaps -= np.maximum(findings.start, findings.start[row])
    is_elsewhere = (overlaps < 1e-9) & (findings.regime != findings.regime[row])
    is_elsewhere &= findings.kind[row].view != View.SENSORS
    return is_same & ~is_elsewhere
