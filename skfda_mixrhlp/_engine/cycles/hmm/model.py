"""The law of one component's clocks: its cells, and how long each regime lasts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints

_REACH = 0.12  # the share of the cells from which a clock is no longer pulled back
_SURPRISING = 3.0  # times a clock's own jitter: a regime that is so late runs free


class Durations(NamedTuple):
    """How long each regime lasts, in ticks."""

    usual: Floats
    looseness: Floats  # its variance, over that which the clock's jitter alone gives
    carry: Floats  # what it gains for each tick by which it starts late
    skips: Floats  # the chance that it is left out


@dataclass(frozen=True)
class AlignmentHMM:
    """A chain over cells of the component's time; `moves` has its arithmetic.

    Time is counted in ticks, about one for each training reading.
    """

    edges: Floats  # (cell + 1,), in the component's time
    knots: Floats  # (cell,): the times at which its template is given
    expected_ticks: Floats  # (cell,): the same in ticks
    firsts: Ints  # (regime,): the cell at which each begins
    durations: Durations
    origin: float  # the tick of the first training time
    horizon: tuple[float, float]  # the ticks past which a clock stands still
    start_cell: float  # where a usual curve begins
    end_cell: float  # and where it is at the last training time
    start_spread: float  # in cells
    move_variance: float  # the variance of a move, for each cell that it should advance
    pull: float  # by how much of its pace a clock slows, for each tick that it leads
    slowest: float  # pace, in cells for each tick
    early: float  # the chance to leave a regime from any cell, over its usual duration
    abort: float  # the chance to stop at any tick; 0 if recordings are not complete
    negligible: float  # a cell with a lower chance leaves the band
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
        """Its length in scaled time."""
        return float(
            (self.knots[-1] - self.knots[-2])
            / (self.expected_ticks[-1] - self.expected_ticks[-2])
        )

    def places(self, times: Floats) -> Floats:
        """Return times in ticks."""
        beyond = times - times.clip(self.knots[0], self.knots[-1])
        found = np.interp(times, self.knots, self.expected_ticks) + beyond / self.tick
        return found.clip(*self.horizon)

    def cells(self, times: Floats) -> Floats:
        """Return times in cells, whose edges lie half-way between whole numbers."""
        both = np.insert(self.edges, np.arange(1, len(self.edges)), self.knots)[1:-1]
        return np.interp(times, both, np.arange(len(both)) / 2)

    @cached_property
    def entry_states(self) -> Floats:
        """Each regime's first place in a row and chance to be skipped; then the end."""
        firsts = np.append(self.firsts, len(self.knots))
        return np.array([firsts + 2, np.append(self.durations.skips, 0)])

    @cached_property
    def rules(self) -> Floats:
        """What the kernels need to know of each cell, in the order of `rows`."""
        usual, looseness, carry, skips = self.durations
        counts, own = self.counts, self.regime_of_cell
        within = np.arange(len(own)) - self.firsts[own]
        room = counts[own] - 1 - within
        # Unless cycles end, the last cell holds for ever.
        holds = (own == own[-1]) & (not self.is_complete)
        noise = jitter_of_durations(self.move_variance, usual, counts)
        return np.array(
            [
                self.expected_ticks,
                (within + np.minimum(counts / usual, 1)[own] / 2) / counts[own],
                counts[own],
                usual[own],
                carry[own],
                (self.origin - 0.5 + usual.cumsum() - usual)[own],
                looseness[own],
                ((self.early > 0) / (_SURPRISING**2 * noise))[own],
                room,
                np.where(holds, room, np.inf),
                np.append(skips[:0:-1].cumprod()[::-1], 1)[own],
            ]
        )

    def constants(self, is_anchored: bool) -> Floats:
        """Return the numbers that the kernels need, in the order of `rows`."""
        reach = _REACH * max(self.end_cell - self.start_cell + 1, 8)
        end = np.interp(
            self.end_cell, np.arange(len(self.expected_ticks)), self.expected_ticks
        )
        pace = max(end - self.origin, 1) / max(self.end_cell - self.start_cell, 1)
        start = len(self.knots), self.origin, self.start_cell, self.start_spread
        moves = (
            self.move_variance,
            self.pull,
            reach**-2,
            self.slowest,
            self.early,
            self.abort,
        )
        # An anchor can revive nearly any cell.
        band = (1e-140, reach, reach * pace) if is_anchored else (self.negligible, 0, 0)
        return np.array([*start, *moves, *band, self.end_cell, end])


def jitter_of_durations(move_variance: float, usual: Floats, counts: Ints) -> Floats:
    """Return the variance that regimes of so many cells have by their moves alone."""
    return np.maximum(max(move_variance, 0.03), 1 - counts / usual) * usual**2 / counts
