"""The layout of the arrays that the HMM's kernels share.

Each is flat, and its rows lie a constant apart, which lets the compiler vectorise the
long loops. A row has an entry for each cell: `work[PROB + s]` is the probability of
the cell whose index is `s`, which is its number plus `FIRST`.
"""

from typing import Any, TypeAlias

import numpy as np

Index: TypeAlias = Any  # in a row; unsigned, so that numba does not check its sign

MOST_CELLS = 232
LONGEST_STEP = 1.25  # in ticks; a gap is crossed in several steps

FIRST = np.uintp(2)  # the index of cell 0: two empty entries come before it
ONE, TWO = np.uintp(1), np.uintp(2)
LANES = np.uintp(8)  # loops run over a multiple of this, so none ends in scalar code
ROW = MOST_CELLS + 16
_ROWS = [np.uintp(row * ROW) for row in range(23)]

# The rows of `work`. First the `AlignmentHMM.cell_table`, which describes them.
EXPECTED_TICK, PROGRESS, REGIME_CELLS, DURATION, CARRY, USUAL_START = _ROWS[:6]
LOOSENESS, SURPRISE, CELLS_LEFT, LONGEST_MOVE, SKIP_TO_END = _ROWS[6:11]
# Each cell's probability, the mean tick at which its regime was entered, and its
# probability before this step's values.
PROB, ENTRY, PREDICTED = _ROWS[11:14]
# The shares of that prediction that came by each way in.
STAYED, STEPPED, SKIPPED, ENTERED = _ROWS[14:18]
# The transition probabilities: by no cell, one, two, and out of the regime.
STAY, STEP, SKIP, LEAVE, SCRATCH = _ROWS[18:]
N_WORK_ROWS = len(_ROWS)

# The rows of a channel's `emissions`: its `EmissionTables`, then the probability that
# the last value is no outlier, and its standardised square times that probability.
MEAN, WHITE, WANDER, ON_LEVEL, ON_GAIN, INLIER, SQUARE = _ROWS[:7]
# The rows of a Kalman filter: the means of level, gain and wander, then covariances.
L, G, W, LL, LG, LW, GG, GW, WW = _ROWS[:9]

# The entries of `AlignmentHMM.constants`.
N_CELLS, ORIGIN, START_CELL, START_SPREAD, MOVE_VARIANCE, PULL, PULL_FADE = range(7)
SLOWEST, EARLY, ABORT, NEGLIGIBLE, REACH, REACH_IN_TICKS, END_CELL, END = range(7, 15)
