"""Which local shapes are looked for, at what widths, and how strong they must be.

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
from .table import Table

N_TAPS = 9
N_THRESHOLDS = 8
_N_SAMPLED = 2048  # responses, from which the thresholds of a probe are taken
_QUANTUM = 2.0**-24
_TIED = 32 * _QUANTUM
_GOLDEN = (5**0.5 - 1) / 2


def _shapes() -> Floats:
    """Return level, slope, bend and so on up to a zigzag, then their blends."""
    steps = np.arange(N_TAPS) - N_TAPS // 2
    basis, triangle = np.linalg.qr(np.vander(steps, increasing=True))
    pure = np.rint((basis * np.sign(np.diag(triangle))).T * 2**14) / 2**14
    pure[1:, N_TAPS // 2] -= pure[1:].sum(axis=1)  # only the level sees an offset
    return np.concatenate([pure, pure[:-1] + pure[1:], pure[:-1] - pure[1:]])


SHAPES = _shapes()  # (shape, tap)
N_SHAPES = len(SHAPES)


@dataclass(frozen=True)
class ShapeFilters:
    """Each probe slides one shape along one channel, at one width."""

    channels: Ints  # (probe,)
    widths: Ints  # cells that are averaged into one tap
    differenced: Ints  # 1 if it reads the changes from cell to cell, else 0
    shapes: Ints  # rows of SHAPES
    thresholds: Floats  # (probe, threshold), ascending

    @classmethod
    def choose(
        cls, sample: Table, channels: Ints, length: float, most: int
    ) -> ShapeFilters:
        """Take all probes that fit in curves of some length, or a spread of them."""
        n_widths = 1 + int(np.log2(max((length - 1) / (N_TAPS - 1), 1)))
        kinds = list(product(2 ** np.arange(n_widths), (0, 1), range(N_SHAPES)))
        rows = np.array([(c, *k) for c in channels for k in kinds])
        if len(rows) > most:
            # Plain levels come first and blends last, each spread over the channels.
            is_level = (rows[:, 1:] == (1, 0, 0)).all(axis=1)
            rank = np.arange(len(rows)) * _GOLDEN % 1 + (rows[:, 3] >= N_TAPS)
            rows = rows[np.sort(np.argsort(rank - 2 * is_level)[:most])]
        channels, widths, differenced, shapes = np.ascontiguousarray(rows.T)
        thresholds = np.zeros((len(rows), N_THRESHOLDS))
        probes = cls(channels, widths, differenced, shapes, thresholds)

        # Each probe has its own quantiles, so that similar probes fill in each other.
        offsets = (np.arange(1, len(rows) + 1) * _GOLDEN % 1)[:, None]
        shares = (np.arange(N_THRESHOLDS) + offsets) / N_THRESHOLDS
        for own, signal in probes.signals(sample):
            cells = np.flatnonzero(sample.counted[channels[own.start]])
            if len(cells) > _N_SAMPLED:
                spread = np.arange(_N_SAMPLED) * _GOLDEN % 1
                cells = cells[(spread * len(cells)).astype(int)]
            if len(cells):
                reach = np.arange(N_TAPS) * widths[own.start] * signal.shape[1]
                windows = signal.ravel()[reach[:, None] + cells]
                thresholds[own] = _between(SHAPES[shapes[own]] @ windows, shares[own])
        return probes

    def take(self, rows: slice) -> ShapeFilters:
        return ShapeFilters(*(np.array(each[rows]) for each in vars(self).values()))

    def signals(self, table: Table) -> Iterator[tuple[slice, Floats]]:
        """Yield each run of probes that read one signal, and that (cell, curve).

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


def _between(responses: Floats, shares: Floats) -> Floats:
    """Return quantiles, each moved half way to the next value that is no tie."""
    responses = np.sort(responses, axis=1)
    places = (shares * responses.shape[1]).astype(int)
    found = np.take_along_axis(responses, places, 1)
    above = np.take_along_axis(
        responses, (places + 1).clip(max=responses.shape[1] - 1), 1
    )
    for row in np.flatnonzero((above < found + _TIED).any(axis=1)):
        own = responses[row]
        above[row] = own.take(own.searchsorted(found[row] + _TIED), mode="clip")
    return np.maximum((found + above) / 2, found + _TIED)
