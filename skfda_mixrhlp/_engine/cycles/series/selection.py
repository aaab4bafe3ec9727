"""Penalised selection of one series' change points: those that a person would see.

There are two kinds. A *clear step* is abrupt and beyond doubt, however small. Any other
change must be large against both the wander and the whole variance.
"""

from typing import NamedTuple

import numpy as np

from ...._typing import Floats
from ...paper import Size, most_regimes
from ...runtime import checkpoint
from .polynomials import Edges, Series
from .search import best_cuts, bin_edges, refined_cuts
from .wander import Wander, fit_wander

_MOST_STEPS = 24  # unless more regimes are allowed
_PATIENCE = 5  # counts of pieces in a row that do not lower the cost
_SHORT = 30  # points
_FEWEST_POINTS, _MOST_POINTS = 32, 300  # independent points, in a plot
_INVISIBLE = 4e-4  # of the whole variance, for each of them
_DEGREE_TOLERANCE = 0.4  # of that tolerance, to tell a kink from a bend
_TRIAL_POINTS, _TRIAL_PIECES = 64, 4  # of the rough fit that measures the wander


class Segmentation(NamedTuple):
    """Pieces and wander that explain a series, and their BIC."""

    cost: float
    edges: Edges
    degree: int
    wander: Wander


def best_segmentation(series: Series, max_regimes: int) -> Segmentation:
    """Choose pieces by BIC alone, with noise that may be autocorrelated."""
    most = max(max_regimes, _MOST_STEPS)
    bins = bin_edges(series, most)
    best = Segmentation(np.inf, (0, len(series)), 0, Wander(0.0, 1.0, 0.0))
    for degree in range(3):
        partitions = list(best_cuts(series, bins, degree, most).values())
        white_costs = [series.cost(e, degree, len(series))[0] for e in partitions]
        lowest = np.inf
        n_failures = 0
        # Wander never calls for more pieces than white noise does.
        last = int(np.argmin(white_costs))
        for index, edges in enumerate(partitions[: last + 1]):
            if n_failures < _PATIENCE or index == last:
                checkpoint()
                edges = refined_cuts(series, edges, degree)
                candidate = _with_wander(series, edges, degree)
                n_failures = 0 if candidate.cost < lowest else n_failures + 1
                lowest = min(lowest, candidate.cost)
                best = candidate if candidate.cost < best.cost else best
    return best


def _with_wander(series: Series, edges: Edges, degree: int) -> Segmentation:
    cost, variances = series.cost(edges, degree, len(series))
    spread = np.repeat(np.sqrt(variances), np.diff(edges), axis=0)
    wander = fit_wander(series.errors(edges, degree) / spread)
    # Not even wander predicts a value better than the least variance allows.
    most = np.log(spread / np.sqrt(series.least_variance))[series.seen].sum()
    return Segmentation(cost - min(wander.saving, most), edges, degree, wander)


def clear_steps(series: Series, best_fit: Segmentation) -> Edges:
    """Return the cuts at which the level jumps, as neither noise nor a ramp would."""
    _, edges, degree, wander = best_fit
    separate, pooled = (series.variances(edges, degree, s) for s in (False, True))
    variances = np.maximum(separate, pooled / 2)
    steps = []
    for r in range(len(edges) - 2):
        start, cut, stop = edges[r : r + 3]
        sides = series.piece(start, cut, degree), series.piece(cut, stop, degree)
        middle = series.times[cut - 1 : cut + 1].mean(keepdims=True)
        jump = (sides[1].at(middle) - sides[0].at(middle))[0]
        counts = np.array([side.counts for side in sides])
        shares = (wander.inflation * (degree + 1) ** 2 / counts.clip(1)).clip(max=1)
        jump_variance = (variances[r : r + 2] * shares).sum(axis=0)
        evidence = (jump**2 / jump_variance - 1) @ counts.all(axis=0)
        reach = min(cut - start, stop - cut)
        halves = (cut - reach, cut), (cut, cut + reach)
        as_step = sum(series.piece(*half, degree).squares for half in halves)
        as_ramp = series.piece(cut - reach, cut + reach, degree + 1).squares
        is_abrupt = ((as_ramp - as_step) / variances[r : r + 2].mean(axis=0)).sum() > 0
        # Short polynomials swallow the wander, and so understate that variance.
        needed = (3 + degree) * (1 + _SHORT * degree / reach) * np.log(len(series))
        if is_abrupt and evidence > needed:
            steps.append(cut)
    return tuple(steps)


def compare_sizes(
    series: Series, best_fit: Segmentation, total_variance: Floats, sizes: list[Size]
) -> dict[Size, tuple[float, Edges]]:
    """Return the cost and the edges of each size that the series has room for.

    `total_variance` has an entry for each channel. What can be seen against it sets the
    number of regimes for each degree; the degrees then compete on a closer look.
    """
    steps = clear_steps(series, best_fit)
    n_effective = _effective_size(series, best_fit, total_variance)
    tolerance = _INVISIBLE * n_effective * total_variance
    compared = {}
    for degree in sorted({size.degree for size in sizes}):
        checkpoint()
        by_count = {most_regimes(s.n_regimes): s for s in sizes if s.degree == degree}
        most = max(by_count)
        bins = bin_edges(series, most)
        # With too few points for such pieces, lower degrees place the cuts.
        lower = int(np.clip((len(bins) - 1) // min(by_count) - 4, 0, degree))
        partitions = best_cuts(series, bins, lower, most, tolerance)
        if 0 < len(steps) < most:
            partitions |= best_cuts(series, bins, lower, most, tolerance, steps)
        cuts = {
            n: partitions[n]
            if partitions[n][1:-1] == steps
            else refined_cuts(series, partitions[n], lower, tolerance)
            for n in by_count.keys() & partitions.keys()
        }
        if not cuts:
            continue
        costs = {
            n: series.cost(cuts[n], degree, n_effective, tolerance)[0] for n in cuts
        }
        enough = min(len(steps) + 1, max(cuts))
        best = min(sorted(n for n in cuts if n >= enough), key=costs.__getitem__)
        fit = series.cost(
            cuts[best], degree, n_effective, _DEGREE_TOLERANCE * tolerance
        )[0]
        for n, edges in cuts.items():
            excess = costs[n] - costs[best]
            if n < enough:  # each step that is left out costs a whole penalty
                excess = max(excess, (enough - n) * np.log(len(series)))
            compared[by_count[n]] = float(fit + excess), edges
    return compared


def _effective_size(
    series: Series, best_fit: Segmentation, total_variance: Floats
) -> float:
    """Return how many independent points the series is worth to the eye."""
    # Wander can pass for a few blurred steps, so also ask what is left beside them.
    n_rough = min(_TRIAL_POINTS, len(series))
    tolerance = _INVISIBLE * n_rough * total_variance
    partitions = best_cuts(series, bin_edges(series, 1), 0, _TRIAL_PIECES, tolerance)
    edges = min(
        partitions.values(), key=lambda e: series.cost(e, 0, n_rough, tolerance)[0]
    )
    spread = np.sqrt(series.variances(edges, 0, shared=True)[0])
    residual = fit_wander(series.errors(edges, 0) / spread)
    n_effective = len(series) / min(best_fit.wander.inflation, residual.inflation)
    return min(max(n_effective, _FEWEST_POINTS), _MOST_POINTS, len(series))
