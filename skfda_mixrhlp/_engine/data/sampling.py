"""The bounded sample of curves on which starts and sizes are worked out."""

from dataclasses import replace

import numpy as np

from ..._typing import Ints
from .blocks import Block
from .curves import Curves, Piece, RaggedCurves, load_all

_SAMPLE_VALUES = 2**16
_SAMPLE_CURVES = (128, 1000)
_MOSTLY_REPEATS = 0.75  # distinct curves, as a share of all


def sample_rows(curves: Curves, seed: int, enlarge: int = 1) -> Ints:
    """Choose a bounded number of the curves that have any weight."""
    rows = np.arange(curves.n_curves)
    if curves.weights is not None:
        rows = rows[curves.weights > 0]
    size = np.clip(_SAMPLE_VALUES * curves.n_curves // curves.n_values, *_SAMPLE_CURVES)
    if size * enlarge >= len(rows):
        return rows
    rng = np.random.default_rng(seed)
    return rows[np.sort(rng.choice(len(rows), size * enlarge, replace=False))]


def load_samples(
    parts: list[Curves], seed: int, fewest: list[int], enlarge: int = 1
) -> list[Piece]:
    """Bring a bounded sample of each part into memory, with equal curves merged."""
    chosen = []
    for curves in parts:
        rows = sample_rows(curves, seed, enlarge)
        chosen.append(curves if len(rows) == curves.n_curves else curves.take(rows))
    return list(map(merge_repeats, load_all(chosen), fewest))


def merge_repeats(piece: Piece, fewest: int = 1) -> Piece:
    """Give each distinct curve the weight of all its copies, if so many remain.

    Where repeats abound, the order depends on the values alone. So a weight and as
    many copies give the same fit, wherever the copies stood.
    """
    weights = np.ones(piece.n_curves) if piece.weights is None else piece.weights
    copies: dict[bytes, list[int]] = {}
    for row in range(piece.n_curves):
        copies.setdefault(_contents(piece, row), []).append(row)
    if len(copies) < fewest:
        return piece
    keys = list(copies)
    if len(keys) < _MOSTLY_REPEATS * weights.sum():
        keys.sort()
    elif len(keys) == piece.n_curves:
        return piece
    merged = piece.take(np.array([copies[key][0] for key in keys])).load()
    return replace(merged, weights=np.array([weights[copies[k]].sum() for k in keys]))


def total_weight(curves: Curves) -> float:
    """Count the curves, each by its weight."""
    return float(curves.n_curves if curves.weights is None else curves.weights.sum())


def _contents(piece: Piece, row: int) -> bytes:
    if isinstance(piece, RaggedCurves):
        points = slice(*piece.starts[row : row + 2])
        return piece.values[points].tobytes() + piece.times[points].tobytes()
    values = np.asarray(piece.values[row], float)
    return np.where(np.isnan(values), np.nan, values + 0.0).tobytes()  # one NaN, one 0


def spread_over(block: Block, most: int) -> Block:
    """Keep at most so many curves, from all over a block."""
    if block.n_curves <= most:
        return block
    # The golden ratio falls in step with no pattern in their order.
    places = (np.arange(block.n_curves) * 0.6180339887) % 1
    return block.take(np.sort(np.argsort(places)[:most]))


def worth_of_weight(block: Block) -> float:
    """Return how many independent curves a unit of weight is worth, after Kish."""
    return float(block.weights.sum() / (block.weights @ block.weights))
