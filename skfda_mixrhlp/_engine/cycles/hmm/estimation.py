"""The alignment HMM's M-step: new cells and durations, from the state occupancies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._typing import Floats, Ints
from .model import AlignmentHMM, Durations, variance_from_moves
from .occupancy import Occupancy, quantile

_MARGIN = 0.2  # of the span, before and after it, for curves that are early or late
_MOVE_VARIANCE = 0.3  # for each cell that a move should advance
# The probabilities of faults that no training curve need have had.
_EARLY, _ABORT, _LEAST_SKIP = 0.002, 0.003, 0.002
# A registration's warping is smooth, and skips less readily.
_ANCHORED_VARIANCE, _ANCHORED_SKIPS = 0.1, 1e-6
_SLOWEST = 1e-4  # cells in a tick: no limit, but it keeps every way open
_QUICK, _HURRY = 0.1, 1.4  # a regime at this quantile passes so many cells in a tick
_COARSEST = 0.55  # cells for each tick: yet quicker curves must leave early
_FEWEST_CELLS = 4  # of a regime that lasts as many ticks
_FIRST_SPREAD = 0.15  # of a duration, as a share of it, while one curve is all we have
_FAR = 5.0  # robust standard deviations, past which a duration is a fault and no guide
_SIGNIFICANT = 6.0  # the square of a slope over its error, from which it is believed


@dataclass(frozen=True)
class ChainSettings:
    """What all the HMMs of one fit share."""

    tick: float  # in scaled time
    is_complete: bool
    is_anchored: bool
    most_cells: int
    negligible: float


def estimate_hmm(
    occupancy: Occupancy, settings: ChainSettings, slack: float
) -> tuple[AlignmentHMM, Floats]:
    """Return an HMM whose cells are even within regimes, and their old cell numbers.

    Each duration may vary by at least `slack` of itself. The last estimate has none.
    """
    # The regimes' bounds, in the ticks of a typical curve.
    weights = occupancy.weights
    span = 2 / settings.tick
    n_reached = weights @ occupancy.is_reached
    skips = np.maximum(weights @ occupancy.is_skipped / (n_reached + 1), _LEAST_SKIP)
    if len(skips) == 1 or not settings.is_complete:
        skips[-1] = 0
    widths = occupancy.widths
    is_registration = settings.is_anchored and slack == 0
    if is_registration:
        # A registration keeps each landmark at its mean time, and mistakes none.
        widths = widths * (1 - skips)[occupancy.regime_of_cell]
        skips = np.where(skips > _LEAST_SKIP, skips, _ANCHORED_SKIPS * skips)
    old_edges = np.append(0, widths.cumsum())
    bounds = old_edges[np.append(occupancy.firsts, -1)]
    lead = 0.0
    if not settings.is_complete:
        (lead,) = quantile(occupancy.leads[:, None], weights[:, None], 0.5)
        lead = min(lead, bounds[1] - 1)
        bounds[0] = max(lead - _MARGIN * span, 0)
        # The last regime goes on for as long as any recording does.
        ends = lead + occupancy.times.sum(axis=1).max(), lead + (1 + _MARGIN) * span
        bounds[-1] = max(min(max(bounds[-1], ends[0]), ends[1]), bounds[-2] + 1)
    usual = np.diff(bounds)

    # The new cells.
    durations, coverage = occupancy.durations()
    durations = durations * usual / np.diff(old_edges[np.append(occupancy.firsts, -1)])
    quick = quantile(durations, coverage, _QUICK)
    counts = _cell_counts(usual, quick, settings.most_cells)
    firsts = counts.cumsum() - counts
    regime = np.arange(len(counts)).repeat(counts)
    edges = np.interp(np.arange(len(regime) + 1), [*firsts, len(regime)], bounds)
    centres = (edges[1:] + edges[:-1]) / 2
    sources = np.interp(centres, old_edges, np.arange(len(old_edges)) - 0.5)
    lasts = np.append(occupancy.firsts[1:], len(old_edges) - 1) - 1
    sources = sources.clip(occupancy.firsts[regime], lasts[regime])

    # How the durations vary.
    starts = occupancy.times.cumsum(axis=1) - occupancy.times + occupancy.leads[:, None]
    variances, carry = _duration_regression(durations - usual, starts, coverage)
    n_effective = coverage.sum(axis=0) ** 2 / (coverage**2).sum(axis=0)
    variances += (usual * np.maximum(_FIRST_SPREAD / n_effective, slack)) ** 2
    move_variance = _ANCHORED_VARIANCE if is_registration else _MOVE_VARIANCE
    looseness = variances / variance_from_moves(move_variance, usual, counts)

    # Every regime must hold at some training time, where tables and plots show it.
    needed = (bounds[-1] if settings.is_complete else bounds[-2] + 1) - lead
    room = span + 1
    if not settings.is_complete:  # and before the longest of these curves ends
        room = min(room, max(occupancy.times.sum(axis=1).max() - 1, 1))
    squeeze = room / max(needed, room)
    edge_ticks = (edges - lead) * squeeze - 0.5
    expected_ticks = (centres - lead) * squeeze - 0.5
    cells = np.arange(len(expected_ticks))
    start_cell = float(np.interp(0, expected_ticks, cells)) * (lead > 0)
    spread = np.sqrt(np.average((occupancy.leads - lead) ** 2, weights=weights))
    spread = max(spread, slack * span / 8) * counts[0] / usual[0]
    measured = None if slack else _measured(occupancy, durations, settings.is_complete)
    hmm = AlignmentHMM(
        edges=edge_ticks * settings.tick - 1,
        knots=expected_ticks * settings.tick - 1,
        expected_ticks=expected_ticks,
        firsts=firsts,
        durations=Durations(usual, looseness, carry, skips),
        origin=0.0,
        horizon=(-span, 10 * span),
        start_cell=start_cell,
        end_cell=float(np.interp(span, expected_ticks, cells)),
        start_spread=0.2 if settings.is_complete else max(float(spread), 0.2),
        move_variance=move_variance,
        pull=0.0,
        slowest=_SLOWEST,
        early=_EARLY,
        abort=_ABORT / max(usual.sum(), 1) * settings.is_complete,
        negligible=settings.negligible,
        measured=measured,
    )
    return hmm, sources


def _measured(occupancy: Occupancy, durations: Floats, is_complete: bool) -> Floats:
    """Return `AlignmentHMM.measured`. A cut regime counts at its pace so far."""
    is_cut = np.add.reduceat(occupancy.visits[:, 2], occupancy.firsts, axis=1) > 0.5
    times = np.where(is_cut, np.maximum(durations, occupancy.times), occupancy.times)
    # A recording is known from its first reading to its last.
    times[:, 0] -= 0.5
    times[:, -1] -= 0.5
    weights = occupancy.weights[:, None] * occupancy.is_reached + 1e-12
    visited = weights * ~occupancy.is_skipped + 1e-12
    quantiles = np.array([quantile(times, visited, q) for q in (0.5, 0.05, 0.95)])
    quantiles[:, -1] = quantiles[:, -1] if is_complete else np.nan
    skipped = (weights * occupancy.is_skipped).sum(axis=0) / weights.sum(axis=0)
    return np.vstack([quantiles.clip(0), skipped.round(9)]).T


def _cell_counts(usual: Floats, quick: Floats, most: int) -> Ints:
    """Share out the cells by the square root of each regime's duration, within caps."""
    needed = np.maximum(_HURRY * quick, _COARSEST * usual).clip(_FEWEST_CELLS)
    caps = np.minimum(usual, needed)
    scales = np.geomspace(0.01, 1e3, 256)[:, None]
    candidates = np.floor(np.minimum(scales * np.sqrt(usual), caps) + 0.25).clip(1)
    finest = max((candidates.sum(axis=1) <= most).sum() - 1, 0)
    counts = candidates[finest].astype(np.intp)
    return counts + (counts.sum() < 2)


def _duration_regression(
    excess: Floats, starts: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Regress each regime's excess duration on its start; return variance and slope."""
    shares = weights / weights.sum(axis=0)

    def winsorised(table: Floats) -> Floats:
        table = table - quantile(table, weights, 0.5)
        reach = _FAR * quantile(np.abs(table), weights, 0.8) / 1.28 + 1
        return table.clip(-reach, reach)

    excess, starts = winsorised(excess), winsorised(starts)
    total = (shares * excess**2).sum(axis=0)
    excess, starts = (x - (shares * x).sum(axis=0) for x in (excess, starts))
    # A start is placed no better than between two ticks.
    slope = (shares * excess * starts).sum(0) / ((shares * starts**2).sum(0) + 0.25)
    explained = slope * (shares * excess * starts).sum(axis=0)
    f_statistic = explained / (total - explained + 1e-9) * (1 / (shares**2).sum(0) - 2)
    shrinkage = 1 - _SIGNIFICANT / f_statistic.clip(_SIGNIFICANT)
    return total - shrinkage * (2 - shrinkage) * explained, shrinkage * slope
