"""From passes through the ring to the spans that a user sees."""

from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Ints
from .passes import IDLING, ODD_ACTIVITY, Passes
from .ring import Ring

STATUSES = ("whole", "cut", "odd")
WHOLE, CUT, ODD = range(3)
_LONGEST_HITCH = 0.1  # of the usual length
_LEAST_WHOLE = 0.95  # of the usual length, for a cycle at an end of the log


class Spans(NamedTuple):
    """The cycles of a log, in order."""

    bounds: Ints  # (cycle, 2): rows, as in a slice
    statuses: Ints  # (cycle,): positions in `STATUSES`
    is_running: bool  # whether the log ends inside the last

    @classmethod
    def none(cls) -> "Spans":
        return cls(np.empty((0, 2), np.intp), np.empty(0, np.intp), False)


class Margins(NamedTuple):
    """How a cycle's ends lie to those of its pass through a chain."""

    lead: int = 0  # the rows by which it starts earlier
    trail: int = 0  # and ends later
    is_apart: bool = False  # whether idling nearly always separates the cycles

    def longest_wait(self, ring: Ring) -> float:
        """Return the rows between two cycles that are too few to be idling."""
        hitch = max(_LONGEST_HITCH * ring.lengths[0], ring.rows_per_cell, 2)
        return float(max(self.lead + self.trail, 0) / 2 + hitch)


def spans_of(passes: Passes, ring: Ring, margins: Margins) -> Spans:
    """Drop the idling, gather the pieces of odd cycles, and name each span's status."""
    active = np.flatnonzero(passes.recipes != IDLING)
    if not len(active):
        return Spans.none()
    goes_on = _continues_previous(passes, ring, margins)[active]
    heads = np.flatnonzero(~goes_on)
    firsts, lasts = active[heads], active[np.append(heads[1:], len(active)) - 1]
    statuses = np.where((firsts == lasts) & passes.is_usual[firsts], WHOLE, ODD)

    # No margin reaches over a gap in the log.
    resumptions = np.flatnonzero(passes.follows_break)
    stretch = np.searchsorted(resumptions, firsts, side="right") - 1
    lowest = passes.starts[resumptions][stretch]
    highest = passes.stops[np.append(resumptions[1:], 0) - 1][stretch]
    starts = passes.starts[firsts] - margins.lead * passes.has_start[firsts]
    stops = passes.stops[lasts] + margins.trail * passes.has_end[lasts]
    slack = max(ring.rows_per_cell, 2)
    lacks_start = starts[0] < passes.starts[0] - slack
    lacks_end = stops[-1] > passes.stops[-1] + slack
    starts = starts.clip(lowest, passes.stops[lasts] - 1)
    overlap = max(-margins.trail, 0)  # the rows that an earlier pass may give up
    earliest = np.maximum(passes.stops[lasts[:-1]] - overlap, starts[:-1] + 1)
    starts[1:] = np.maximum(starts[1:], earliest).clip(max=passes.stops[lasts[1:]] - 1)
    if not margins.is_apart:  # then a short wait belongs to a cycle
        waits = starts[1:] - stops[:-1]
        is_short = (waits <= margins.longest_wait(ring)) & (np.diff(stretch) == 0)
        if margins.lead > max(margins.trail, 0):
            starts[1:] = np.where(
                is_short, stops[:-1].clip(starts[:-1] + 1), starts[1:]
            )
        else:
            stops[:-1] += waits * is_short
    stops = np.minimum(stops, np.append(starts[1:], highest[-1]))
    stops = np.maximum(np.minimum(stops, highest), starts + 1)

    # A cycle may fill the log to its very edge, but then it must not be short.
    # Where cycles end in idling, one has not ended before that is seen.
    shortest = _LEAST_WHOLE * ring.lengths[passes.recipes.clip(0)]
    is_full = passes.is_usual & (passes.lengths >= shortest)
    if lacks_start or (firsts[0] == 0 and not (is_full[0] and lasts[0] == 0)):
        statuses[0] = CUT
    at_end = lasts[-1] == len(is_full) - 1
    is_running = lacks_end or (at_end and (margins.is_apart or not is_full[-1]))
    if is_running:
        statuses[-1] = CUT
    return Spans(np.column_stack([starts, stops]), statuses, bool(is_running))


def _continues_previous(passes: Passes, ring: Ring, margins: Margins) -> Bools:
    """Tell which passes belong to the same cycle as the one before."""
    is_odd = passes.recipes == ODD_ACTIVITY
    is_chain = passes.recipes >= 0
    joins = is_odd[1:] & is_chain[:-1] & ~passes.has_end[:-1]
    if margins.is_apart:  # then a little activity beside a cycle is a part of it
        shares = np.where(is_odd, passes.lengths / ring.lengths[0], np.inf)
        joins |= (is_chain[:-1] & (shares[1:] < 1)) | (
            (shares[:-1] < 0.5) & is_chain[1:]
        )
        is_faulty = (is_odd | is_chain) & ~passes.is_usual
        joins |= is_faulty[1:] & is_faulty[:-1]  # and so are faulty pieces in a row
        joins[1:] &= ~(joins[:-1] & is_odd[1:-1] & ~is_faulty[2:])  # but never of two
    return np.append(False, joins & ~passes.follows_break[1:])
