"""The bounded sample of curves on which starts and sizes are worked out."""

from dataclasses import replace

import numpy as np

from ..._typing import Floats, Ints
from .blocks import Block
from .curves import Curves, Piece, RaggedCurves, load_all

_SAMPLE_VALUES = 2**16
_SAMPLE_CURVES = (128, 1000)
_MOSTLY_REPEATS = 0.75  # distinct curves, as a share of all


def sample_rows(curves: Curves, seed: int, enlarge: int = 1) -> tuple[Ints, Curves]:
    """Choose a bounded number of the curves, as if among all their copies."""
    size = np.clip(_SAMPLE_VALUES * curves.n_curves // curves.n_values, *_SAMPLE_CURVES)
    size = int(size) * enlarge
    rng = np.random.default_rng(seed)
    weights = curves.weights
    n_curves = curves.n_curves
    if weights is None or np.ptp(weights) == 0:
        if size >= n_curves:
            return np.arange(n_curves), curves
        rows = np.sort(rng.choice(n_curves, size, replace=False))
        return rows, curves.take(rows)
    # So many copies come from fewer curves, since a heavy one is drawn many times.
    n_distinct = np.minimum(size * weights / weights.sum(), 1).sum()
    n_distinct = max(round(n_distinct), _SAMPLE_CURVES[0])
    if n_distinct >= n_curves or weights.sum() <= size:
        return np.arange(n_curves), curves
    rows, shares = _by_priority(weights, rng.random(n_curves), n_distinct)
    return rows, replace(curves.take(rows), weights=size * shares)


def _by_priority(weights: Floats, uniforms: Floats, size: int) -> tuple[Ints, Floats]:
    """Choose rows, given `uniforms`, and the share of the weight each stands for.

    This is priority sampling. A row's probability is in proportion to its weight, so
    the light ones that are chosen count alike, and a heavy one is sure of its share.
    """
    ranks = uniforms / weights
    order = np.argsort(ranks)
    rows = np.sort(order[:size])
    estimates = np.maximum(weights[rows], 1 / ranks[order[size]])
    return rows, estimates / estimates.sum()


def load_samples(
    parts: list[Curves], seed: int, fewest: list[int], enlarge: int = 1
) -> list[Piece]:
    """Bring a bounded sample of each part into memory, with equal curves merged.

    Every curve must have some weight.
    """
    chosen = [sample_rows(curves, seed, enlarge)[1] for curves in parts]
    return [piece for piece, _ in map(merge_repeats, load_all(chosen), fewest)]


def merge_repeats(piece: Piece, fewest: int = 1) -> tuple[Piece, Ints]:
    """Give each distinct curve the weight of all its copies, if so many remain.

    Where repeats abound, the order depends on the values alone. So a weight and as
    many copies give the same fit, wherever the copies stood. Also return each given
    curve's new place.
    """
    weights = np.ones(piece.n_curves) if piece.weights is None else piece.weights
    copies: dict[bytes, list[int]] = {}
    for row in range(piece.n_curves):
        copies.setdefault(_contents(piece, row), []).append(row)
    places = np.arange(piece.n_curves)
    if len(copies) < fewest:
        return piece, places
    keys = list(copies)
    if len(keys) < _MOSTLY_REPEATS * weights.sum():
        keys.sort()
    elif len(keys) == piece.n_curves:
        return piece, places
    for place, key in enumerate(keys):
        places[copies[key]] = place
    merged = piece.take(np.array([copies[key][0] for key in keys])).load()
    return replace(
        merged, weights=np.array([weights[copies[k]].sum() for k in keys])
    ), places


def total_weight(curves: Curves) -> float:
    """Count the curves, each by its weight."""
    return float(curves.n_curves if curves.weights is None else curves.weights.sum())


def is_all_of(sample: Block, curves: Curves) -> bool:
    """Tell whether a sample left no curve out."""
    return bool(sample.weights.sum() >= (1 - 1e-9) * total_weight(curves))


def _contents(piece: Piece, row: int) -> bytes:
    if isinstance(piece, RaggedCurves):
        points = slice(*piece.starts[row : row + 2])
        return piece.values[points].tobytes() + piece.times[points].tobytes()
    values = np.asarray(piece.values[row], float)
    return np.where(np.isnan(values), np.nan, values + 0.0).tobytes()  # one NaN, one 0


def spread_over(block: Block, most: int) -> Block:
    """Keep at most so many curves, from all over a block and all of its weight."""
    if block.n_curves <= most:
        return block
    rows, shares = spread_rows(block.weights, most)
    if np.ptp(block.weights) == 0:
        return block.take(rows)
    return replace(block.take(rows), given_weights=most * block.weights.mean() * shares)


def spread_rows(weights: Floats, size: int) -> tuple[Ints, Floats]:
    """Choose fewer rows than there are, and the share of the weight each stands for."""
    return _by_priority(weights, golden_sequence(len(weights)), size)


def golden_sequence(length: int) -> Floats:
    """Return the golden ratio's low-discrepancy sequence in [0, 1).

    It is evenly spread, needs no seed, and falls in step with no periodic order.
    """
    return np.arange(length) * ((5**0.5 - 1) / 2) % 1


def kish_factor(block: Block) -> float:
    """Return how many independent curves a unit of weight is worth, after Kish."""
    return float(block.weights.sum() / (block.weights @ block.weights))
