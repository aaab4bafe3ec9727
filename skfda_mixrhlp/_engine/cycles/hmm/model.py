"""The parameters of one component's alignment HMM: a left-to-right chain of cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints

_REACH = 0.12  # the share of the cells from which a path is no longer pulled back
_SURPRISING_LATENESS = 3.0  # standard deviations: no regime catches up from so late


class Durations(NamedTuple):
    """How long each regime lasts, in ticks."""

    usual: Floats
    looseness: Floats  # its variance, over `variance_from_moves`
    carry: Floats  # what it gains for each tick by which it starts late
    skips: Floats  # the probability that it is left out


@dataclass(frozen=True)
class AlignmentHMM:
    """A chain over cells of the component's time; `transitions` has its arithmetic.

    Time is counted in ticks, about one for each training reading.
    """

    edges: Floats  # (cell + 1,), in the component's time
    knots: Floats  # (cell,): the times at which its template is given
    expected_ticks: Floats  # (cell,): the same in ticks
    firsts: Ints  # (regime,): the cell at which each begins
    durations: Durations
    origin: float  # the tick of the first training time
    horizon: tuple[float, float]  # the ticks past which the chain stands still
    start_cell: float  # where a usual curve begins
    end_cell: float  # and where it is at the last training time
    start_spread: float  # in cells
    move_variance: float  # the variance of a move, for each cell that it should advance
    pull: float  # by how much of its pace a path slows, for each tick that it leads
    slowest: float  # pace, in cells for each tick
    early: float  # the probability to leave a regime early, over its usual duration
    abort: float  # the probability to stop at any tick; 0 unless cycles are complete
    negligible: float  # a cell with a lower probability leaves the band
    tempering: float = 0.0  # with which changes are placed; see `tempering`
    # (regime, 4): the median and the 5% and 95% points of the training curves'
    # durations, in ticks, and the share that skipped it. It is for people only.
    measured: Floats | None = None

    @property
    def is_complete(self) -> bool:
        return self.abort > 0

    @cached_property
    def counts(self) -> Ints:
        """The number of cells of each regime."""
        return np.append(self.firsts[1:], len(self.knots)) - self.firsts

    @cached_property
    def regime_of_cell(self) -> Ints:
        return np.arange(len(self.firsts)).repeat(self.counts)

    @property
    def tick(self) -> float:
        """A tick's length in scaled time."""
        lengths = np.diff(self.knots[-2:]) / np.diff(self.expected_ticks[-2:])
        return float(lengths[0])

    def to_ticks(self, times: Floats) -> Floats:
        """Return times in ticks."""
        beyond = times - times.clip(self.knots[0], self.knots[-1])
        ticks = np.interp(times, self.knots, self.expected_ticks) + beyond / self.tick
        return ticks.clip(*self.horizon)

    def to_cells(self, times: Floats) -> Floats:
        """Return times in cells, whose edges lie half-way between whole numbers."""
        merged = np.insert(self.edges, np.arange(1, len(self.edges)), self.knots)
        half_cells = merged[1:-1]
        return np.interp(times, half_cells, np.arange(len(half_cells)) / 2)

    @cached_property
    def entry_states(self) -> Floats:
        """(2, regime + 1): each one's first index in a row, and skip probability.

        The last column stands for the end.
        """
        firsts = np.append(self.firsts, len(self.knots))
        return np.array([firsts + 2, np.append(self.durations.skips, 0)])

    @cached_property
    def cell_table(self) -> Floats:
        """What the kernels need to know of each cell, in the order of `layout`."""
        usual, looseness, carry, skips = self.durations
        counts, regime = self.counts, self.regime_of_cell
        n_before = np.arange(len(regime)) - self.firsts[regime]
        n_left = counts[regime] - 1 - n_before
        # The share of its regime that is over, on average, in each cell.
        progress = n_before + np.minimum(counts / usual, 1)[regime] / 2
        usual_starts = self.origin - 0.5 + usual.cumsum() - usual
        # This factor of a squared lateness gives 1 where that is surprising.
        variances = variance_from_moves(self.move_variance, usual, counts)
        surprise = (self.early > 0) / (_SURPRISING_LATENESS**2 * variances)
        # Unless cycles end, the last cell holds for ever.
        never_ends = (regime == regime[-1]) & (not self.is_complete)
        all_later_skipped = np.append(skips[:0:-1].cumprod()[::-1], 1)
        return np.array(
            [
                self.expected_ticks,
                progress / counts[regime],
                counts[regime],
                usual[regime],
                carry[regime],
                usual_starts[regime],
                looseness[regime],
                surprise[regime],
                n_left,
                np.where(never_ends, n_left, np.inf),
                all_later_skipped[regime],
            ]
        )

    def constants(self, is_anchored: bool) -> Floats:
        """Return the numbers that the kernels need, in the order of `layout`."""
        n_cells = len(self.knots)
        reach = _REACH * max(self.end_cell - self.start_cell + 1, 8)
        end = np.interp(self.end_cell, np.arange(n_cells), self.expected_ticks)
        cell_ticks = max(end - self.origin, 1) / max(self.end_cell - self.start_cell, 1)
        start = n_cells, self.origin, self.start_cell, self.start_spread
        moves = self.move_variance, self.pull, reach**-2, self.slowest
        faults = self.early, self.abort
        band: tuple[float, float, float] = self.negligible, 0, 0
        if is_anchored:  # an anchor can revive nearly any cell
            band = 1e-140, reach, reach * cell_ticks
        return np.array([*start, *moves, *faults, *band, self.end_cell, end])


def variance_from_moves(move_variance: float, usual: Floats, counts: Ints) -> Floats:
    """Return the variance of regimes' durations that their random moves alone give."""
    return np.maximum(max(move_variance, 0.03), 1 - counts / usual) * usual**2 / counts
