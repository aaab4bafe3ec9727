"""Optimal partitioning of one series: over bins first, and then to the point."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...._typing import Floats, Ints
from ...paper import segment
from .polynomials import Edges, Series

_N_BINS = 160  # even ones; as many again begin at likely steps
_SHORTEST = 4  # points of a constant piece, as in `segment`
_IMPOSSIBLE = 1e29


def bin_edges(series: Series, n_regimes: int) -> Ints:
    """Return where a cut is first tried: evenly, and wherever the level jumps most."""
    n_points = len(series)
    n_bins = max(_N_BINS, 3 * n_regimes)
    places = np.flatnonzero(series.can_cut)
    if len(places) <= 2 * n_bins:
        return places
    sums = np.cumsum(np.vstack([0 * series.roughness, _filled(series)]), axis=0)
    chosen = [places[np.linspace(0, len(places) - 1, n_bins + 1).astype(np.intp)]]
    widths = [w for w in 4 ** np.arange(1, 8) if w < n_points / 8]
    for w in widths:
        steps = (sums[2 * w :] - 2 * sums[w:-w] + sums[: -2 * w]) ** 2
        sizes = (steps / series.least_variance).sum(axis=1).astype(np.float32)
        peaks = np.flatnonzero(sizes == maximum_filter1d(sizes, 2 * w - 1))
        best = peaks[np.argsort(-sizes[peaks], kind="stable")[: n_bins // len(widths)]]
        chosen.append(places[np.searchsorted(places, best + w)])
    return np.unique(np.concatenate(chosen))


def best_cuts(
    series: Series,
    bins: Ints,
    degree: int,
    max_regimes: int,
    tolerance: Floats | float = 0.0,
    kept: Edges = (),
) -> dict[int, Edges]:
    """Return the best edges for each number of pieces that there is room for.

    They include the cuts `kept`, and take no note of variances below the tolerance.
    """
    bins = np.union1d(bins, np.array(kept, np.intp))
    values = _filled(series)
    squares = values**2 + ~series.seen * series.roughness
    squares += tolerance + series.least_variance
    if series.shared_variance:  # a large constant makes the logarithm linear
        squares += 100 * values.var(axis=0)
    moments = np.add.reduceat([np.ones(values.shape), values, squares], bins[:-1], 1).mT
    times = np.add.reduceat(series.times, bins[:-1]) / np.diff(bins)
    best: dict[int, tuple[float, Edges]] = {0: (0.0, (0,))}
    for a, b in pairwise(np.searchsorted(bins, [0, *kept, len(series)])):
        most = min(max_regimes - len(kept), b - a)
        degrees = range(degree, degree + 1)
        partitions = segment(times[a:b], moments[..., a:b], degrees, most, 1e-10)
        gains = partitions.costs[degree] - partitions.costs[degree, 0]
        extensions = [
            (gains[n - 1], tuple(bins[a + partitions.edges(degree, n)[1:]].tolist()))
            for n in range(1, most + 1)
            if n == 1 or partitions.costs[degree, n - 1] < _IMPOSSIBLE
        ]
        before, best = best, {}
        for cost, edges in before.values():
            for gain, more in extensions:
                n = len(edges) + len(more) - 1
                if n <= max_regimes and (n not in best or cost + gain < best[n][0]):
                    best[n] = cost + gain, edges + more
    return {n: best[n][1] for n in sorted(best)}


def refined_cuts(
    series: Series, edges: Edges, degree: int, tolerance: Floats | float = 0.0
) -> Edges:
    """Move each cut to the point at which the next piece starts to fit better."""
    moved = list(edges)
    margin = _SHORTEST + degree
    variances = series.cost(edges, degree, len(series), tolerance)[1]
    for r in range(len(edges) - 2):
        cut, stop = edges[r + 1 : r + 3]
        reach = 2 * len(series) // _N_BINS + 2
        first = min(max(moved[r] + margin, cut - reach), cut)
        last = max(min(stop - margin, cut + reach), cut)
        misfits = []
        for ends, variance in zip(
            pairwise(edges[r : r + 3]), variances[r:], strict=False
        ):
            means = series.piece(*ends, degree).at(series.times[first:last])
            errors = series.values[first:last] - means
            misfits.append(np.nansum(errors**2 / variance + np.log(variance), axis=1))
        costs = np.append(0, np.cumsum(misfits[0] - misfits[1]))
        costs[cut - first] -= 1e-6  # rounding must not move it
        costs[~series.can_cut[first : last + 1]] = np.inf
        moved[r + 1] = first + int(costs.argmin())
    return tuple(moved)


def _filled(series: Series) -> Floats:
    """Bridge each channel's gaps, or they would forbid pieces to the other channels."""
    if series.seen.all():
        return series.values
    pairs = zip(series.values.T, series.seen.T, strict=True)
    times = series.times
    return np.transpose([np.interp(times, times[seen], v[seen]) for v, seen in pairs])
