"""Semi-supervision: the curves with phase starts lead the others."""

import numpy as np

from ...._typing import Bools, Floats
from ...data import Block, spread_over

_OTHERS_WEIGHT = 2.0  # what all the other curves weigh, against those with phase starts


def has_phase_starts(block: Block) -> Bools:
    """Tell of each curve whether the user said when any later phase starts."""
    if block.phase_starts is None:
        return np.zeros(block.n_curves, bool)
    later = block.phase_starts[:, min(1, block.phase_starts.shape[1] - 1) :]
    return np.isfinite(later).sum(axis=1) > 0


def subsample(block: Block, most: int) -> Block:
    """Keep at most so many curves; only those with phase starts, if there are any."""
    is_given = has_phase_starts(block)
    given = block.take(np.flatnonzero(is_given)) if is_given.any() else block
    return spread_over(given, most)


def template_weights(block: Block) -> Floats:
    """Return weights that keep the other curves from moving the phase starts."""
    is_given = has_phase_starts(block)
    weights = block.weights
    if is_given.all() or not is_given.any():
        return weights
    share = _OTHERS_WEIGHT * (weights @ is_given) / (weights @ ~is_given)
    return weights * np.where(is_given, 1, np.minimum(share, 1.0))
