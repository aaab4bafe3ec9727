"""Let the curves whose phases the user has marked lead the others."""

import os
from dataclasses import replace

import numpy as np

from ...._typing import Bools
from ...data import Block, spread_over


def is_marked(block: Block) -> Bools:
    """Tell of each curve whether the user said when any later phase starts."""
    if block.marks is None:
        return np.zeros(block.n_curves, bool)
    return ~np.isnan(block.marks[:, min(1, block.marks.shape[1] - 1) :]).all(axis=1)


def some_of(block: Block, most: int) -> Block:
    """Keep at most so many curves, the marked ones first."""
    if block.marks is None:
        return spread_over(block, most)
    marked = is_marked(block)
    parts = [
        block.take(np.flatnonzero(rows)) for rows in (marked, ~marked) if rows.any()
    ]
    first = spread_over(parts[0], most)
    rest = [
        spread_over(own, most - first.n_curves)
        for own in parts[1:]
        if first.n_curves < most
    ]
    return Block.join([first, *rest])


def held_by_marks(block: Block) -> Block:
    """Let the marked curves outweigh the others, which would drift from the marks."""
    marked, weights = is_marked(block), block.weights
    if marked.all() or not marked.any():
        return block
    share = min(
        float(os.environ.get("UM", 1)) * (weights @ marked) / (weights @ ~marked), 1
    )
    return replace(block, given_weights=weights * np.where(marked, 1, share))
