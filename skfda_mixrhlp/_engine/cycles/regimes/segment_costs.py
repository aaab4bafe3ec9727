"""Least-squares costs of all segments, from cumulative sums, for a change-point search.

Each curve has a polynomial of its own in each segment.
"""

from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block
from ...runtime import kernel


class SegmentCosts(NamedTuple):
    """Sums over curves, for degrees 0, 1 and 2."""

    weights: Floats  # (channel, start, end), of the values
    squares: Floats  # (degree, channel, start, end), of the residuals
    freedom: Floats  # likewise: the residuals' weighted degrees of freedom


def segment_costs(
    block: Block, crossings: Floats, weights: Floats, n_skipped: int = 0
) -> SegmentCosts:
    """Sum over curves, given the times (curve, edge) at which each crosses some edges.

    `weights` are (point, channel). A segment leaves out its first `n_skipped` points.
    """
    n_edges = crossings.shape[1]
    costs = np.zeros((block.n_channels, 7, n_edges, n_edges))
    times = block.point_times
    crossings = np.ascontiguousarray(crossings)
    for c in range(block.n_channels):
        before, sums = np.zeros((2, n_edges, 10, block.n_curves))
        curves = times, np.array(block.values[:, c]), np.array(weights[:, c])
        _cumulative_sums(*curves, block.starts, crossings, n_skipped, before)
        _cumulative_sums(*curves, block.starts, crossings, 0, sums)
        _regress(before, sums, costs[c])
    parts = np.swapaxes(costs, 0, 1)
    return SegmentCosts(parts[0], parts[1::2], parts[2::2])


@kernel
def _cumulative_sums(
    times: Floats,  # (point,)
    values: Floats,  # (point,), of one channel
    weights: Floats,  # (point,)
    starts: Ints,  # (curve + 1,)
    crossings: Floats,  # (curve, edge)
    n_extra: int,
    sums: Floats,  # (edge, moment, curve), the output
) -> None:
    """Sum each curve's moments up to each edge, and `n_extra` points past it.

    Moments 0 to 4 are the weighted powers of time, 5 to 7 the first three times the
    value, 8 the weighted square of the value, and 9 the count.
    """
    total = np.empty(10)
    for i in range(len(crossings)):
        for moment in range(10):
            total[moment] = 0.0
        p = starts[i]
        for edge in range(crossings.shape[1]):
            while p < starts[i + 1] and (
                p - n_extra < starts[i] or times[p - n_extra] < crossings[i, edge]
            ):
                value, term = values[p], weights[p]
                if value == value and term > 0:
                    total[8] += term * value * value
                    total[9] += 1.0
                    for power in range(5):
                        total[power] += term
                        if power < 3:
                            total[5 + power] += term * value
                        term *= times[p]
                p += 1
            for moment in range(10):
                sums[edge, moment, i] = total[moment]


@kernel
def _regress(before: Floats, sums: Floats, costs: Floats) -> None:
    """Regress on 1, time and its square by Gram-Schmidt, with the curves in lanes.

    The moments from edge a to b are `sums[b] - before[a]`. `costs`, (7, start, end),
    gets the weight, and then each degree's residual squares and freedom.
    """
    n_edges, _, n_curves = sums.shape
    for a in range(n_edges):
        for b in range(a + 1, n_edges):
            weight = rss0 = rss1 = rss2 = free0 = free1 = free2 = 0.0
            for i in range(n_curves):
                n = sums[b, 0, i] - before[a, 0, i]
                t1 = sums[b, 1, i] - before[a, 1, i]
                t2 = sums[b, 2, i] - before[a, 2, i]
                t3 = sums[b, 3, i] - before[a, 3, i]
                t4 = sums[b, 4, i] - before[a, 4, i]
                x0 = sums[b, 5, i] - before[a, 5, i]
                x1 = sums[b, 6, i] - before[a, 6, i]
                x2 = sums[b, 7, i] - before[a, 7, i]
                rss = sums[b, 8, i] - before[a, 8, i]
                count = sums[b, 9, i] - before[a, 9, i]
                if count < 0.5:
                    n = t1 = t2 = t3 = t4 = x0 = x1 = x2 = rss = 0.0
                # What is smaller than the sums' rounding error is taken for nothing.
                tiny = 1e-13 * sums[b, 0, i] + 1e-30
                mean_weight = n / max(count, 1.0)
                inverse0 = 1.0 / (n + tiny)
                rss -= x0 * x0 * inverse0
                weight += n
                rss0 += max(rss, 0.0)
                free0 += max(n - mean_weight, 0.0)
                x1 -= x0 * t1 * inverse0
                overlap = t3 - t2 * t1 * inverse0
                inverse1 = 1.0 / (abs(t2 - t1 * t1 * inverse0) + tiny)
                rss -= x1 * x1 * inverse1
                rss1 += max(rss, 0.0)
                free1 += max(n - 2 * mean_weight, 0.0)
                x2 -= x0 * t2 * inverse0 + x1 * overlap * inverse1
                norm2 = t4 - t2 * t2 * inverse0 - overlap * overlap * inverse1
                rss2 += max(rss - x2 * x2 / (abs(norm2) + tiny), 0.0)
                free2 += max(n - 3 * mean_weight, 0.0)
            costs[0, a, b] = weight
            costs[1, a, b], costs[3, a, b], costs[5, a, b] = rss0, rss1, rss2
            costs[2, a, b], costs[4, a, b], costs[6, a, b] = free0, free1, free2
