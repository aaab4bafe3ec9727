"""A log as arrays, and what its steps in time mean."""

from typing import NamedTuple, Protocol

import numpy as np

from ..._typing import Bools, Floats, Ints

_MOST_CYCLES = 50  # that are measured
_SURPRISING_STEP = 1.5  # times a cycle's longest: rows are missing
_LONGEST_BRIDGE = 0.5  # of a cycle: after a longer gap the machine may be anywhere


class Rows(Protocol):
    """An array, or what gives its rows on demand, so that no log is copied whole."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice | Ints, /) -> Floats: ...


class Recording(NamedTuple):
    """A log in the user's units."""

    times: Rows  # (row,), ascending
    values: Rows  # (row, channel), with NaN for gaps


class Sampling(NamedTuple):
    """How a usual cycle is logged."""

    duration: float  # from its first row to its last
    mean_step: float
    longest_step: float

    @classmethod
    def of(cls, times: Rows, bounds: Ints) -> "Sampling":
        """Measure some cycles; `bounds` (cycle, 2) has their rows, as in a slice."""
        bounds = bounds[:: len(bounds) // _MOST_CYCLES + 1]
        steps = [np.diff(times[start:stop]) for start, stop in bounds]
        summaries = [(step.sum(), step.mean(), step.max()) for step in steps]
        return cls(*np.median(summaries, axis=0).tolist())

    def gaps(self, times: Floats) -> tuple[Ints, Bools]:
        """Return how many rows are missing before each, and where too many are."""
        steps = np.diff(times, prepend=times[0])
        # Stamps may be so coarse that a whole cycle has one.
        is_gap = (self.duration > 0) & (steps > _SURPRISING_STEP * self.longest_step)
        is_break = is_gap & (steps > _LONGEST_BRIDGE * self.duration)
        n_missing = np.zeros(len(steps))
        n_missing[is_gap & ~is_break] = steps[is_gap & ~is_break] / self.mean_step - 0.5
        return n_missing.astype(np.intp), is_break


def runs(mask: Bools) -> Ints:
    """Return the (run, 2) bounds of the stretches that are true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
