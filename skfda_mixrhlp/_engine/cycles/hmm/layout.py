"""How the kernels' work arrays are laid out.

Each is flat, and its rows lie a constant apart, which lets the compiler vectorise the
long loops. A row has a place for each cell.
"""

from typing import Any, TypeAlias

import numpy as np

Place: TypeAlias = Any  # in a row; unsigned, so that no index is checked for its sign

MOST_CELLS = 232
LONGEST_STEP = 1.25  # in ticks; a gap is crossed in several steps

FIRST = np.uintp(2)  # the place of cell 0 in a row: two empty ones come before it
ONE, TWO = np.uintp(1), np.uintp(2)
LANES = np.uintp(8)  # loops run over a multiple of this, so none ends in scalar code
ROW = MOST_CELLS + 16
_ROWS = [np.uintp(row * ROW) for row in range(23)]

# What all channels share. First what `AlignmentHMM.rules` says of each cell,
DUE, COVERED, COUNT, USUAL, CARRY, START, LOOSENESS, SURPRISE = _ROWS[:8]
ROOM, FARTHEST, TO_END = _ROWS[8:11]
# then its chance, when its regime was entered, and the chances of the ways in and out.
CHANCE, ENTRY, AHEAD, STAYED, STEPPED, SKIPPED, ENTERED = _ROWS[11:18]
STAY, STEP, SKIP, LEAVE, SCRATCH = _ROWS[18:]
N_SHARED = len(_ROWS)
# A channel's tables, then what a value makes of them.
MEAN, WHITE, WANDER, ON_LEVEL, ON_GAIN = _ROWS[:5]
INLIER, SQUARE = _ROWS[5:7]
# A filter: the means of level, gain and wander, then their covariances.
L, G, W, LL, LG, LW, GG, GW, WW = _ROWS[:9]

# The places of the numbers in `AlignmentHMM.constants`.
N_CELLS, ORIGIN, START_CELL, START_SPREAD, SPREAD, PULL, SLACK, SLOWEST = range(8)
EARLY, ABORT, NEGLIGIBLE, REACH, REACH_IN_TICKS, END_CELL, END = range(8, 15)
