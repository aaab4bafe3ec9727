"""Learn what is usual from good cycles, and calibrate on those that were held out.

Each cycle is scored by what the others show, as in Vovk's cross-conformal predictor.
A few odd cycles are kept from showing what is usual, and the grossest of them from
the calibration too.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..._typing import Bools, Floats, Ints
from ..data import Block, Scaling
from ..paper import Parameters, varying_channels, without_constant_channels
from ..runtime import checkpoint, parallel_map
from .calibration import Calibration, Ruler
from .comparing import norm_of, strengths_of
from .held_out import HeldOut
from .judge import (
    N_VIEWS,
    Judge,
    batches,
    evidence,
    group_squares,
    group_strengths,
    oddest_findings,
    ranked,
    view_scores,
)
from .local_shapes import Lens
from .phases import Frame
from .rehearsal import rehearse
from .sensors import RARE, Sensors
from .usual import Blend, moments, winsorised
from .watching import Watcher, observed

_N_FOLDS = 10  # the scored model has nine tenths of the cycles, and so errs to safety
_MOST_EXAMPLES = 256  # more add little to a blend, and its cost grows as their square
_SUSPECT = 3.5  # standard deviations, from which a cycle does not show what is usual
_GROSS = 6.0  # and from which it is taken for a fault that slipped in
_LEAST_SPREAD = 0.1  # of any score among good cycles, however alike they are
# Of the views. Those on phases count standard deviations, so chance gives as much.
_LEAST_SPREADS = np.array([_LEAST_SPREAD, 0.3, 0.3, 0.3])
_NORMAL_TAIL = 0.55  # the scale of the tail of normal scores' largest, in its spreads
_LEAST_CENTRES = np.array([-np.inf, 1.0, 1.0, 1.0])


class Lesson(NamedTuple):
    """What a monitor knows, and how many cycles it took for faults."""

    judge: Judge
    watcher: Watcher
    n_set_aside: int


def learn(
    mixture: Parameters,
    regime_segments: list[tuple[Floats, Ints]],
    scaling: Scaling,
    sample: Block,
) -> Lesson:
    """Learn from distinct cycles, given each component's marks and their regimes."""
    tick = _usual_step(sample)
    sensors = Sensors.of(sample, scaling, varying_channels(mixture), tick)
    mixture, block, faults = (
        without_constant_channels(mixture),
        sensors.readings(sample),
        sensors.worst(sample),
    )
    lens, table = _looked_at(block, tick, mixture.timing.is_complete)
    is_broken = np.isfinite(faults).any(axis=(1, 2))

    def trust(labels: Ints) -> Bools:
        oddness = _oddness(table, labels) + _GROSS * is_broken
        return ~_highest(oddness, _SUSPECT, 2 * RARE)

    held = HeldOut.of(mixture, regime_segments, block, tick, trust)
    is_trusted = held.is_trusted

    def examples(is_shown: Bools) -> Floats:
        rows = np.flatnonzero(is_shown & is_trusted)
        return table[
            rows[np.unique(np.arange(_MOST_EXAMPLES) * len(rows) // _MOST_EXAMPLES)]
        ]

    def score_fold(fold: int) -> None:
        checkpoint()
        is_own = np.arange(len(table)) % _N_FOLDS == fold
        residuals[is_own] = Blend.of(examples(~is_own)).residuals(table[is_own])
        for k in np.unique(held.components[is_own]):
            frame, rows = held.frames[k], is_own & (held.components == k)
            norm = norm_of(frame, held.of_component(k, is_trusted & ~is_own))
            found = strengths_of(frame, held.of_component(k, is_own), *norm)
            by_fold[fold].append((np.flatnonzero(rows), frame, found))

    residuals = np.empty(table.shape)
    by_fold: list[list[tuple[Ints, Frame, Floats]]] = [[] for _ in range(_N_FOLDS)]
    parallel_map(score_fold, range(min(_N_FOLDS, len(table))))

    usual = moments(winsorised(residuals[is_trusted] ** 2))[1]
    squares = group_squares(lens, residuals, usual)
    group_ruler = Ruler.of(np.log(squares[is_trusted] + 1e-12), 3 * _LEAST_SPREAD)
    groups = group_strengths(lens, group_ruler, squares)
    views, oddest = np.empty((2, len(table), N_VIEWS))
    for rows, frame, strengths in chain(*by_fold):
        views[rows] = view_scores(squares[rows], frame, strengths)
        oddest[rows] = oddest_findings(groups[rows], frame, strengths)
    view_ruler = _view_ruler(views[is_trusted])
    scores = logsumexp(evidence(view_ruler, views, faults), axis=1)
    is_kept = ~_highest(scores, _GROSS, RARE)
    finding_ruler = Ruler.of_tails(oddest[is_kept], _LEAST_SPREADS[1])
    finding_ruler = replace(finding_ruler, centres=finding_ruler.centres.clip(1))
    oddest = ranked(finding_ruler, oddest, np.arange(N_VIEWS)).max(axis=1)
    norms = [
        norm_of(f, held.of_component(k, is_trusted)) for k, f in enumerate(held.frames)
    ]
    judge = Judge(
        held.mixture,
        sensors,
        held.frames,
        [norm for norm, _ in norms],
        [counts for _, counts in norms],
        lens,
        Blend.of(examples(is_kept)),
        usual,
        group_ruler,
        view_ruler,
        finding_ruler,
        Calibration.of(scores[is_kept], block.weights[is_kept]),
        Calibration.of(oddest[is_kept], block.weights[is_kept]),
    )
    watcher = rehearse(held, block, faults, is_trusted & is_kept, is_kept)
    return Lesson(judge, watcher, int((~is_kept).sum()))


def _view_ruler(views: Floats) -> Ruler:
    """Measure the views. Alignment fails at times, so a phase view's tail counts."""
    ruler = Ruler.of(views, _LEAST_SPREADS)
    # But not the few that may be faults.
    tails = Ruler.of_tails(views.clip(max=np.quantile(views, 1 - RARE, 0)), 0.0).spreads
    spreads = np.maximum(ruler.spreads, np.r_[0, tails[1:] / _NORMAL_TAIL])
    # A view that never varies, as durations under common timing, must not lead.
    return Ruler(ruler.centres.clip(_LEAST_CENTRES), spreads)


def _usual_step(block: Block) -> float:
    steps = np.diff(observed(block).grid.times)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 2.0


def _looked_at(block: Block, tick: float, is_complete: bool) -> tuple[Lens, Floats]:
    """Return a lens for some curves, and what it sees in them."""
    lens = Lens.of(block, tick, is_complete)

    def look(rows: Ints) -> tuple[Floats, Floats, Floats]:
        seen = lens.look(block.take(rows))
        return seen.table, np.nansum(seen.shares, 0), np.isfinite(seen.shares).sum(0)

    tables, sums, counts = zip(
        *parallel_map(look, list(batches(lens, block))), strict=True
    )
    shares = np.sum(sums, axis=0) / np.sum(counts, axis=0).clip(1)
    return replace(lens, usual_shares=shares), np.vstack(tables)


def _oddness(table: Floats, labels: Ints) -> Floats:
    """Measure cycles against the bulk: in a blend, faults vouch for each other."""
    centred = table - moments(winsorised(table))[1]
    for k in np.flatnonzero(np.bincount(labels) > max(RARE * len(labels), 2)):
        centred[labels == k] -= moments(centred[labels == k])[1]
    squares = Blend.of(winsorised(centred)).scaled(centred) ** 2
    logs = np.log(moments(squares.T)[1] + 1e-12)[:, None]
    return Ruler.of(logs, _LEAST_SPREAD)(logs)[:, 0]


def _highest(scores: Floats, least: float, share: float) -> Bools:
    """Pick the scores above a limit, but no more than a share of them."""
    return scores > max(least, np.sort(scores)[-1 - int(share * len(scores))])
