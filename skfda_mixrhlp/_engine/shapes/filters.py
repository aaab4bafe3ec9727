"""The filter bank: discrete orthogonal polynomials at dyadic widths, and thresholds.

Values and taps are multiples of powers of two, coarse enough that a response has no
rounding error. So no threshold is crossed because a sum was taken in another order,
and a curve's score does not depend on its neighbours in a block.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from ..._typing import Floats, Ints
from ..data import golden_sequence
from .table import Table

N_TAPS = 9
N_THRESHOLDS = 8
N_SAMPLED = 2048  # responses, from which the thresholds of a filter are taken
_QUANTUM = 2.0**-24
_TIED = 32 * _QUANTUM


def _shapes() -> Floats:
    """Return level, slope, bend and so on up to a zigzag, then sums and differences."""
    steps = np.arange(N_TAPS) - N_TAPS // 2
    basis, triangle = np.linalg.qr(np.vander(steps, increasing=True))
    pure = np.rint((basis * np.sign(np.diag(triangle))).T * 2**14) / 2**14
    pure[1:, N_TAPS // 2] -= pure[1:].sum(axis=1)  # only the level sees an offset
    return np.concatenate([pure, pure[:-1] + pure[1:], pure[:-1] - pure[1:]])


SHAPES = _shapes()  # (shape, tap)
N_SHAPES = len(SHAPES)
_PURE = ["level", "slope", "bend", *["ripple"] * 6]
SHAPE_NAMES = [*_PURE, *_PURE[:-1], *_PURE[:-1]]  # a sum goes by its smoother term
_DEGREES = ["level", "slope", "bend", *(f"ripple{n}" for n in range(3, N_TAPS))]
SHAPE_TITLES = [  # no two are alike
    *_DEGREES,
    *(sign.join(pair) for sign in "+-" for pair in pairwise(_DEGREES)),
]


def count_widths(n_cells: float) -> int:
    """Return how many widths, doubling from one cell, fit in a curve."""
    return 1 + int(np.log2(max((n_cells - 1) / (N_TAPS - 1), 1)))


def threshold_quantiles(n_filters: int, n_thresholds: int) -> Floats:
    """Give each filter quantiles of its own, so that like ones fill in each other."""
    offsets = golden_sequence(n_filters + 1)[1:, None]
    return (np.arange(n_thresholds) + offsets) / n_thresholds


@dataclass(frozen=True)
class ShapeFilters:
    """Each filter slides one shape along one channel, at one width."""

    channels: Ints  # (filter,)
    widths: Ints  # cells that are averaged into one tap
    differenced: Ints  # 1 if it reads the changes from cell to cell, else 0
    shapes: Ints  # rows of SHAPES
    thresholds: Floats  # (filter, threshold), ascending

    @classmethod
    def choose(
        cls, sample: Table, channels: Ints, length: float, most: int
    ) -> ShapeFilters:
        """Take all filters that fit in curves of some length, or a spread of them."""
        kinds = list(
            product(2 ** np.arange(count_widths(length)), (0, 1), range(N_SHAPES))
        )
        rows = np.array([(c, *k) for c in channels for k in kinds])
        if len(rows) > most:
            # Plain levels come first and sums last, each spread over the channels.
            is_level = (rows[:, 1:] == (1, 0, 0)).all(axis=1)
            rank = golden_sequence(len(rows)) + (rows[:, 3] >= N_TAPS)
            rows = rows[np.sort(np.argsort(rank - 2 * is_level)[:most])]
        channels, widths, differenced, shapes = np.ascontiguousarray(rows.T)
        thresholds = np.zeros((len(rows), N_THRESHOLDS))
        filters = cls(channels, widths, differenced, shapes, thresholds)

        shares = threshold_quantiles(len(rows), N_THRESHOLDS)
        for run, signal in filters.signals(sample):
            cells = np.flatnonzero(sample.counted[channels[run.start]])
            if len(cells) > N_SAMPLED:
                cells = cells[(golden_sequence(N_SAMPLED) * len(cells)).astype(int)]
            if len(cells):
                reach = np.arange(N_TAPS) * widths[run.start] * signal.shape[1]
                windows = signal.ravel()[reach[:, None] + cells]
                thresholds[run] = _quantiles(SHAPES[shapes[run]] @ windows, shares[run])
        return filters

    def take(self, rows: slice | Ints) -> ShapeFilters:
        return ShapeFilters(*(np.array(field[rows]) for field in vars(self).values()))

    def signals(self, table: Table) -> Iterator[tuple[slice, Floats]]:
        """Yield each run of filters that read one signal, and that (cell, curve).

        A signal is mirrored for half a window before the first cell and past the last.
        """
        kinds = np.array([self.channels, self.widths, self.differenced])
        changes = np.flatnonzero(np.diff(kinds).any(axis=0)) + 1
        for first, stop in pairwise([0, *changes, len(self.shapes)]):
            channel, width, differenced = kinds[:, first]
            values = table.values[channel]
            if differenced:
                values = np.diff(values, axis=0, prepend=values[:1])
            yield slice(first, stop), _smoothed(values, width)


def _smoothed(values: Floats, width: int) -> Floats:
    margin = N_TAPS // 2 * width + width // 2
    cells = np.arange(-margin, len(values) + margin - 1 + width % 2)
    last = len(values) - 1
    sums, span = values[last - np.abs(last - cells % max(2 * last, 1))], 1
    while span < width:
        sums, span = sums[span:] + sums[:-span], 2 * span
    return np.rint(sums * (1 / (width * _QUANTUM))) * _QUANTUM


def _quantiles(responses: Floats, shares: Floats) -> Floats:
    """Return quantiles, each moved half way to the next value that is no tie."""
    responses = np.sort(responses, axis=1)
    places = (shares * responses.shape[1]).astype(int)
    quantiles = np.take_along_axis(responses, places, 1)
    above = np.take_along_axis(
        responses, (places + 1).clip(max=responses.shape[1] - 1), 1
    )
    for row in np.flatnonzero((above < quantiles + _TIED).any(axis=1)):
        place = responses[row].searchsorted(quantiles[row] + _TIED)
        above[row] = responses[row].take(place, mode="clip")
    return np.maximum((quantiles + above) / 2, quantiles + _TIED)
