"""How well a polynomial of its own fits each curve between any two of its times."""

from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block
from ...runtime import kernel


class Misfits(NamedTuple):
    """Sums over curves, for constants, lines and arcs."""

    weights: Floats  # (channel, start, end), of the values
    squares: Floats  # (degree, channel, start, end), of their errors
    freedom: Floats  # the weight that each polynomial leaves to those


def misfits(
    block: Block, crossings: Floats, weights: Floats, skips: int = 0
) -> Misfits:
    """Sum over curves, given the times (curve, edge) at which each crosses some edges.

    `weights` are (point, channel). A piece leaves out as many points as it `skips`.
    """
    n_edges = crossings.shape[1]
    found = np.zeros((block.n_channels, 7, n_edges, n_edges))
    times = block.point_times
    crossings = np.ascontiguousarray(crossings)
    for c, own in enumerate(found):
        sums = np.zeros((2, n_edges, 10, block.n_curves))
        values, shares = np.array(block.values[:, c]), np.array(weights[:, c])
        for extra, each in zip((skips, 0), sums, strict=True):
            _running_sums(times, values, shares, block.starts, crossings, extra, each)
        _misfits(sums[0], sums[1], own)
    parts = np.swapaxes(found, 0, 1)
    return Misfits(parts[0], parts[1::2], parts[2::2])


@kernel
def _running_sums(
    times: Floats,
    values: Floats,
    weights: Floats,
    starts: Ints,
    crossings: Floats,
    extra: int,
    sums: Floats,
) -> None:
    """Fill in the moments of each curve up to each edge, (edge, moment, curve)."""
    total = np.empty(10)
    for i in range(len(crossings)):
        for moment in range(10):
            total[moment] = 0.0
        p = starts[i]
        for edge in range(crossings.shape[1]):
            while p < starts[i + 1] and (
                p - extra < starts[i] or times[p - extra] < crossings[i, edge]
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
def _misfits(before: Floats, sums: Floats, found: Floats) -> None:
    """Regress on 1, time and its square, made orthogonal; the curves run in lanes."""
    n_edges, _, n_curves = sums.shape
    for a in range(n_edges):
        for b in range(a + 1, n_edges):
            weight = left0 = left1 = left2 = free0 = free1 = free2 = 0.0
            for i in range(n_curves):
                n, t1 = sums[b, 0, i] - before[a, 0, i], sums[b, 1, i] - before[a, 1, i]
                t2, t3 = (
                    sums[b, 2, i] - before[a, 2, i],
                    sums[b, 3, i] - before[a, 3, i],
                )
                t4, x0 = (
                    sums[b, 4, i] - before[a, 4, i],
                    sums[b, 5, i] - before[a, 5, i],
                )
                x1, x2 = (
                    sums[b, 6, i] - before[a, 6, i],
                    sums[b, 7, i] - before[a, 7, i],
                )
                left, count = (
                    sums[b, 8, i] - before[a, 8, i],
                    sums[b, 9, i] - before[a, 9, i],
                )
                if count < 0.5:
                    n = t1 = t2 = t3 = t4 = x0 = x1 = x2 = left = 0.0
                # What is smaller than the running sums' rounding is taken for nothing.
                tiny, each = 1e-13 * sums[b, 0, i] + 1e-30, n / max(count, 1.0)
                first = 1.0 / (n + tiny)
                left -= x0 * x0 * first
                weight += n
                left0 += max(left, 0.0)
                free0 += max(n - each, 0.0)
                x1, overlap = x1 - x0 * t1 * first, t3 - t2 * t1 * first
                second = 1.0 / (abs(t2 - t1 * t1 * first) + tiny)
                left -= x1 * x1 * second
                left1 += max(left, 0.0)
                free1 += max(n - 2 * each, 0.0)
                x2 -= x0 * t2 * first + x1 * overlap * second
                rest = t4 - t2 * t2 * first - overlap * overlap * second
                left2 += max(left - x2 * x2 / (abs(rest) + tiny), 0.0)
                free2 += max(n - 3 * each, 0.0)
            found[0, a, b] = weight
            found[1, a, b], found[3, a, b], found[5, a, b] = left0, left1, left2
            found[2, a, b], found[4, a, b], found[6, a, b] = free0, free1, free2
