"""From a `Passage` through some cells to new cells, and their regimes' laws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._typing import Floats, Ints
from .model import AlignmentHMM, Durations, jitter_of_durations
from .occupancy import Passage, quantile

_MARGIN = 0.2  # of the span, before and after it, for curves that are early or late
_JITTER = 0.3  # the variance of the cells passed in a tick, for each cell passed
# The chances of faults that no training curve need have had.
_EARLY, _ABORT, _LEAST_SKIP = 0.002, 0.003, 0.002
_ANCHORED_JITTER, _SELDOM = 0.1, 1e-6  # a warping is smooth, and skips less readily
_SLOWEST = 1e-4  # cells in a tick: no limit, but it keeps every way open
_QUICK, _HURRY = 0.1, 1.4  # a regime at this quantile passes so many cells in a tick
_COARSEST = 0.55  # cells for each tick: yet quicker curves must leave early
_FEWEST_CELLS = 4  # of a regime that lasts as many ticks
_FIRST_SPREAD = 0.15  # of a duration, as a share of it, while one curve is all we have
_FAR = 5.0  # robust standard deviations, past which a duration is a fault and no guide
_SIGNIFICANT = 6.0  # the square of a slope over its error, from which it is believed


@dataclass(frozen=True)
class ChainSettings:
    """What all the clocks of one fit share."""

    tick: float  # in scaled time
    is_complete: bool
    is_anchored: bool
    most_cells: int
    negligible: float


def learn_clock(
    passage: Passage, dial: ChainSettings, slack: float
) -> tuple[AlignmentHMM, Floats]:
    """Return a clock whose cells are even within regimes, and their old places.

    Each duration may vary by at least `slack` of itself.
    """
    weights, span = passage.weights, 2 / dial.tick
    reached = weights @ passage.is_reached
    skips = np.maximum(weights @ passage.is_skipped / (reached + 1), _LEAST_SKIP)
    if len(skips) == 1 or not dial.is_complete:
        skips[-1] = 0
    widths = passage.widths
    if dial.is_anchored and slack == 0:
        # A registration keeps each landmark at its mean time, and mistakes none.
        widths = widths * (1 - skips)[passage.regime_of_cell]
        skips = np.where(skips > _LEAST_SKIP, skips, _SELDOM * skips)
    old = np.append(0, widths.cumsum())
    bounds = old[np.append(passage.firsts, -1)]
    lead = 0.0
    if not dial.is_complete:
        lead = min(
            quantile(passage.leads[:, None], weights[:, None], 0.5)[0], bounds[1] - 1
        )
        bounds[0] = max(lead - _MARGIN * span, 0)
        # The last regime goes on for as long as any recording does.
        ends = lead + passage.times.sum(axis=1).max(), lead + (1 + _MARGIN) * span
        bounds[-1] = max(min(max(bounds[-1], ends[0]), ends[1]), bounds[-2] + 1)
    usual = np.diff(bounds)

    durations, known = passage.durations()
    durations = durations * usual / np.diff(old[np.append(passage.firsts, -1)])
    counts = _counts(usual, quantile(durations, known, _QUICK), dial.most_cells)
    firsts, own = counts.cumsum() - counts, np.arange(len(counts)).repeat(counts)
    edges = np.interp(np.arange(len(own) + 1), np.append(firsts, len(own)), bounds)
    centres = (edges[1:] + edges[:-1]) / 2
    sources = np.interp(centres, old, np.arange(len(old)) - 0.5)
    lasts = np.append(passage.firsts[1:], len(old) - 1) - 1
    sources = sources.clip(passage.firsts[own], lasts[own])

    starts = passage.times.cumsum(axis=1) - passage.times + passage.leads[:, None]
    variances, carry = _spreads(durations - usual, starts, known)
    n_known = known.sum(axis=0) ** 2 / (known**2).sum(axis=0)
    variances += (usual * np.maximum(_FIRST_SPREAD / n_known, slack)) ** 2
    move_variance = _ANCHORED_JITTER if dial.is_anchored and slack == 0 else _JITTER
    looseness = variances / jitter_of_durations(move_variance, usual, counts)

    # Every regime must hold at some training time, where tables and plots show it.
    needed = (bounds[-1] if dial.is_complete else bounds[-2] + 1) - lead
    squeeze = min((span + 1) / needed, 1)
    ticks, expected_ticks = ((each - lead) * squeeze - 0.5 for each in (edges, centres))
    cells = np.arange(len(expected_ticks))
    start_cell = float(np.interp(0, expected_ticks, cells)) * (lead > 0)
    spread = np.sqrt(np.average((passage.leads - lead) ** 2, weights=weights))
    spread = max(spread, slack * span / 8) * counts[0] / usual[0]
    hmm = AlignmentHMM(
        edges=ticks * dial.tick - 1,
        knots=expected_ticks * dial.tick - 1,
        expected_ticks=expected_ticks,
        firsts=firsts,
        durations=Durations(usual, looseness, carry, skips),
        origin=0.0,
        horizon=(-span, 10 * span),
        start_cell=start_cell,
        end_cell=float(np.interp(span, expected_ticks, cells)),
        start_spread=0.2 if dial.is_complete else max(float(spread), 0.2),
        move_variance=move_variance,
        pull=0.0,
        slowest=_SLOWEST,
        early=_EARLY,
        abort=_ABORT / max(usual.sum(), 1) * dial.is_complete,
        negligible=dial.negligible,
        measured=None if slack else _measured(passage, durations, dial.is_complete),
    )
    return hmm, sources


def _measured(passage: Passage, durations: Floats, is_complete: bool) -> Floats:
    """Return `AlignmentHMM.measured`. A cut regime counts at its pace so far."""
    is_cut = np.add.reduceat(passage.visits[:, 2], passage.firsts, axis=1) > 0.5
    times = np.where(is_cut, np.maximum(durations, passage.times), passage.times)
    # A recording is known from its first reading to its last.
    times[:, 0] -= 0.5
    times[:, -1] -= 0.5
    weights = passage.weights[:, None] * passage.is_reached + 1e-12
    shown = weights * ~passage.is_skipped + 1e-12
    found = np.array([quantile(times, shown, share) for share in (0.5, 0.05, 0.95)])
    found[:, -1] = found[:, -1] if is_complete else np.nan
    skipped = (weights * passage.is_skipped).sum(axis=0) / weights.sum(axis=0)
    return np.vstack([found.clip(0), skipped.round(9)]).T


def _counts(usual: Floats, quick: Floats, most: int) -> Ints:
    """Share out the cells. Short regimes get more than their share of the time."""
    caps = np.minimum(
        usual, np.maximum(_HURRY * quick, _COARSEST * usual).clip(_FEWEST_CELLS)
    )
    scales = np.geomspace(0.01, 1e3, 256)[:, None]
    offers = np.floor(np.minimum(scales * np.sqrt(usual), caps) + 0.25).clip(1)
    counts = offers[max((offers.sum(axis=1) <= most).sum() - 1, 0)].astype(np.intp)
    return counts + (counts.sum() < 2)


def _spreads(excess: Floats, starts: Floats, known: Floats) -> tuple[Floats, Floats]:
    """Regress each regime's excess duration on its start; return variance and slope."""
    shares = known / known.sum(axis=0)

    def tamed(table: Floats) -> Floats:
        table = table - quantile(table, known, 0.5)
        reach = _FAR * quantile(np.abs(table), known, 0.8) / 1.28 + 1
        return table.clip(-reach, reach)

    excess, starts = tamed(excess), tamed(starts)
    total = (shares * excess**2).sum(axis=0)
    excess, starts = (x - (shares * x).sum(axis=0) for x in (excess, starts))
    # A start is placed no better than between two ticks.
    slope = (shares * excess * starts).sum(0) / ((shares * starts**2).sum(0) + 0.25)
    explained = slope * (shares * excess * starts).sum(axis=0)
    evidence = explained / (total - explained + 1e-9) * (1 / (shares**2).sum(0) - 2)
    trust = 1 - _SIGNIFICANT / evidence.clip(_SIGNIFICANT)
    return total - trust * (2 - trust) * explained, trust * slope
