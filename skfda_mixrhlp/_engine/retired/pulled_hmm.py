"""The alignment HMM of format 2: one pace for a whole curve, and a tick a cell."""

import numpy as np

from ..._typing import Floats
from ..cycles import AlignmentHMM, Durations


def pulled_hmm(
    knots: Floats, origin: float, start_spread: float, move_variance: float, pull: float
) -> AlignmentHMM:
    """Return it as the HMM of a single regime that is never left."""
    n_cells = len(knots)
    zero = np.zeros(1)
    middles = (knots[1:] + knots[:-1]) / 2
    ends = 2 * knots[[0, -1]] - middles[[0, -1]]
    return AlignmentHMM(
        edges=np.r_[ends[0], middles, ends[1]],
        knots=knots,
        expected_ticks=np.arange(n_cells, dtype=float),
        firsts=np.zeros(1, np.intp),
        durations=Durations(zero + n_cells, zero + 1, zero, zero),
        origin=origin,
        horizon=(0.0, 2.0 * n_cells),
        start_cell=origin,
        end_cell=n_cells - 1 - origin,
        start_spread=start_spread,
        move_variance=move_variance,
        pull=pull,
        slowest=0.3,
        early=0.0,
        abort=0.0,
        negligible=1e-20,
    )
