"""Which changes of one series a person would mark.

There are two kinds. A *clear step* is abrupt and beyond doubt, however small. Any
other change must be large against both the wander and the whole picture.
"""

from typing import NamedTuple

import numpy as np

from ...._typing import Floats
from ...paper import Size, most_regimes
from ...runtime import checkpoint
from .polynomials import Edges, Series
from .search import best_cuts, bin_edges, sharpened
from .wander import Wander, fit_wander

_MOST_STEPS = 24  # unless more regimes are allowed
_PATIENCE = 5
_SHORT = 30  # points
_FEWEST_LOOKS, _MOST_LOOKS = 32, 300  # the independent points that a picture is worth
_UNSEEN = 4e-4  # of the whole variance, for each of them
_KEENER = 0.4  # of that tolerance, to tell a kink from a bend
_TRIAL_LOOKS, _TRIAL_PIECES = 64, 4


class Segmentation(NamedTuple):
    """Pieces and wander that explain a series, and their BIC."""

    cost: float
    edges: Edges
    degree: int
    wander: Wander


def likeliest_account(series: Series, max_regimes: int) -> Segmentation:
    """Choose pieces by BIC alone, with noise that may be autocorrelated."""
    most = max(max_regimes, _MOST_STEPS)
    bins = bin_edges(series, most)
    best = Segmentation(np.inf, (0, len(series)), 0, Wander(0.0, 1.0, 0.0))
    for degree in range(3):
        found = list(best_cuts(series, bins, degree, most).values())
        plain = [series.cost(edges, degree, len(series))[0] for edges in found]
        record, n_failures = np.inf, 0
        last = int(np.argmin(plain))  # wander never calls for more pieces than this
        for index, edges in enumerate(found[: last + 1]):
            if n_failures < _PATIENCE or index == last:
                checkpoint()
                account = _account_of(series, sharpened(series, edges, degree), degree)
                n_failures = 0 if account.cost < record else n_failures + 1
                record = min(record, account.cost)
                best = account if account.cost < best.cost else best
    return best


def _account_of(series: Series, edges: Edges, degree: int) -> Segmentation:
    cost, variances = series.cost(edges, degree, len(series))
    spread = np.repeat(np.sqrt(variances), np.diff(edges), axis=0)
    wander = fit_wander(series.errors(edges, degree) / spread)
    # Not even wander predicts a value better than the least variance allows.
    most = np.log(spread / np.sqrt(series.least_variance))[series.seen].sum()
    return Segmentation(cost - min(wander.saving, most), edges, degree, wander)


def clear_steps(series: Series, account: Segmentation) -> Edges:
    """Return the cuts at which the level jumps, as neither noise nor a ramp would."""
    _, edges, degree, wander = account
    own, pooled = (series.variances(edges, degree, each) for each in (False, True))
    variances = np.maximum(own, pooled / 2)
    found = []
    for r in range(len(edges) - 2):
        start, cut, stop = edges[r : r + 3]
        sides = series.piece(start, cut, degree), series.piece(cut, stop, degree)
        when = series.times[cut - 1 : cut + 1].mean(keepdims=True)
        jump = (sides[1].at(when) - sides[0].at(when))[0]
        counts = np.array([side.counts for side in sides])
        shares = (wander.inflation * (degree + 1) ** 2 / counts.clip(1)).clip(max=1)
        doubt = (variances[r : r + 2] * shares).sum(axis=0)
        evidence = (jump**2 / doubt - 1) @ counts.all(axis=0)
        reach = min(cut - start, stop - cut)
        halves = (cut - reach, cut), (cut, cut + reach)
        as_step = sum(series.piece(*half, degree).squares for half in halves)
        as_ramp = series.piece(cut - reach, cut + reach, degree + 1).squares
        is_abrupt = ((as_ramp - as_step) / variances[r : r + 2].mean(axis=0)).sum() > 0
        # Short polynomials swallow the wander, and so understate the doubt.
        needed = (3 + degree) * (1 + _SHORT * degree / reach) * np.log(len(series))
        if is_abrupt and evidence > needed:
            found.append(cut)
    return tuple(found)


def compare_sizes(
    series: Series, account: Segmentation, picture: Floats, sizes: list[Size]
) -> dict[Size, tuple[float, Edges]]:
    """Return the cost and the edges of each size that the series has room for.

    `picture` is each channel's whole variance. What can be seen against it sets the
    number of regimes for each degree; the degrees then compete on a closer look.
    """
    steps = clear_steps(series, account)
    n_looks = _count_looks(series, account, picture)
    tolerance = _UNSEEN * n_looks * picture
    compared = {}
    for degree in sorted({size.degree for size in sizes}):
        checkpoint()
        own = {most_regimes(s.n_regimes): s for s in sizes if s.degree == degree}
        most = max(own)
        bins = bin_edges(series, most)
        # With too few points for such pieces, lower degrees place the cuts.
        lower = int(np.clip((len(bins) - 1) // min(own) - 4, 0, degree))
        found = best_cuts(series, bins, lower, most, tolerance)
        if 0 < len(steps) < most:
            found |= best_cuts(series, bins, lower, most, tolerance, steps)
        cuts = {
            n: found[n]
            if found[n][1:-1] == steps
            else sharpened(series, found[n], lower, tolerance)
            for n in own.keys() & found.keys()
        }
        if not cuts:
            continue
        seen = {n: series.cost(cuts[n], degree, n_looks, tolerance)[0] for n in cuts}
        enough = min(len(steps) + 1, max(cuts))
        best = min(sorted(n for n in cuts if n >= enough), key=seen.__getitem__)
        fit = series.cost(cuts[best], degree, n_looks, _KEENER * tolerance)[0]
        for n, edges in cuts.items():
            excess = seen[n] - seen[best]
            if n < enough:  # each step that is left out costs a whole penalty
                excess = max(excess, (enough - n) * np.log(len(series)))
            compared[own[n]] = float(fit + excess), edges
    return compared


def _count_looks(series: Series, account: Segmentation, picture: Floats) -> float:
    """Return how many independent points the series is worth to the eye."""
    # Wander can pass for a few blurred steps, so also ask what is left beside them.
    n_trial = min(_TRIAL_LOOKS, len(series))
    tolerance = _UNSEEN * n_trial * picture
    found = best_cuts(series, bin_edges(series, 1), 0, _TRIAL_PIECES, tolerance)
    edges = min(found.values(), key=lambda e: series.cost(e, 0, n_trial, tolerance)[0])
    spread = np.sqrt(series.variances(edges, 0, shared=True)[0])
    left = fit_wander(series.errors(edges, 0) / spread)
    n_looks = len(series) / min(account.wander.inflation, left.inflation)
    return min(max(n_looks, _FEWEST_LOOKS), _MOST_LOOKS, len(series))
