"""A path as its passes: the stretches from one visit to the junction to the next."""

from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Ints
from .ring import Ring
from .viterbi import Path

IDLING, ODD_ACTIVITY = -1, -2  # in place of a recipe
_MOST_MISFITS = 0.25  # the share of a whole cycle's rows that its cells may not explain


class Passes(NamedTuple):
    """Each field has an entry for each pass. They cover the path, in order."""

    starts: Ints
    stops: Ints
    recipes: Ints
    has_start: Bools  # whether it began at its chain's start
    has_end: Bools  # and reached its end
    n_misfits: Ints
    follows_break: Bools

    @classmethod
    def of(cls, ring: Ring, path: Path, is_break: Bools) -> "Passes":
        """Cut a path. Its first row starts a pass, even if it goes on with one."""
        states = path.states
        starts = np.append(0, np.flatnonzero(path.is_entry[1:]) + 1)
        stops = np.append(starts[1:], len(states))
        recipes = np.append(ring.recipe_of_cell, [IDLING, ODD_ACTIVITY])[states[starts]]
        chain = recipes.clip(0)
        has_start = (recipes >= 0) & (states[starts] <= ring.firsts[chain] + 1)
        has_end = (recipes >= 0) & (states[stops - 1] >= ring.lasts[chain] - 1)
        n_misfits = np.add.reduceat(path.is_misfit, starts, dtype=np.intp)
        return cls(
            starts, stops, recipes, has_start, has_end, n_misfits, is_break[starts]
        )

    @property
    def lengths(self) -> Ints:
        return self.stops - self.starts

    @property
    def bounds(self) -> Ints:
        return np.column_stack([self.starts, self.stops])

    @property
    def is_complete(self) -> Bools:
        """Whether each went through a whole chain."""
        return self.has_start & self.has_end

    @property
    def is_usual(self) -> Bools:
        """Whether each is complete, and also looks like its recipe."""
        return self.is_complete & (self.n_misfits <= _MOST_MISFITS * self.lengths)

    def take(self, chosen: Bools | Ints | slice) -> "Passes":
        return Passes._make(field[chosen] for field in self)
