"""Let the curves whose phases the user has marked lead the others."""

import numpy as np

from ...._typing import Bools, Floats
from ...data import Block, spread_over

_UNMARKED = 2.0  # what all the unmarked curves weigh, against the marked ones


def is_marked(block: Block) -> Bools:
    """Tell of each curve whether the user said when any later phase starts."""
    if block.phase_starts is None:
        return np.zeros(block.n_curves, bool)
    later = block.phase_starts[:, min(1, block.phase_starts.shape[1] - 1) :]
    return np.isfinite(later).sum(axis=1) > 0


def some_of(block: Block, most: int) -> Block:
    """Keep at most so many curves; only marked ones, if there are any."""
    marked = is_marked(block)
    return spread_over(
        block.take(np.flatnonzero(marked)) if marked.any() else block, most
    )


def held_by_marks(block: Block) -> Floats:
    """Return weights for a template, which unmarked curves would draw off the marks."""
    marked, weights = is_marked(block), block.weights
    if marked.all() or not marked.any():
        return weights
    share = _UNMARKED * (weights @ marked) / (weights @ ~marked)
    return weights * np.where(marked, 1, np.minimum(share, 1.0))
