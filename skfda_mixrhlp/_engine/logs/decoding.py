"""Decode a log of any length, a window at a time."""

from collections.abc import Callable

import numpy as np

from ..._typing import Bools, Floats, Ints
from .features import Features
from .passes import IDLING, Passes
from .recording import Recording, Sampling
from .ring import Ring
from .viterbi import Path

_WINDOW = 2**16  # steps of the chain, unless cycles are so long that more are needed
_LOOK_AHEAD = 6  # cycles at a window's end, which the next window decodes again


def decode_log(
    recording: Recording,
    ring: Ring,
    features: Features,
    sampling: Sampling,
    on_step: Callable[[], object] | None = None,
) -> Passes:
    """Return the passes through a log, in its rows. Each has at least one reading."""
    look_ahead = int(_LOOK_AHEAD * ring.lengths.max())
    size = max(_WINDOW, 4 * look_ahead)
    pieces: list[Passes] = []
    continues: list[Bools] = []
    context = np.empty(0, np.intp)  # the last rows decoded, for slopes and gaps
    first = state = 0
    while first < len(recording.times):
        stop = min(first + size, len(recording.times))
        seen = first + np.flatnonzero(~np.isnan(recording.values[first:stop]).all(1))
        if not len(seen):
            first = stop
            continue
        rows = np.append(context, seen)
        rows, places, is_break, values = _steps(
            recording, sampling, rows, len(context), 2 * size
        )
        skipped = places[len(context) - 1] + 1 if len(context) else 0
        path = ring.decode(features(values)[skipped:], is_break[skipped:], state)

        n_kept = len(rows)
        if rows[-1] < seen[-1] or stop < len(recording.times):
            n_kept = int(np.searchsorted(places, places[-1] - look_ahead))
            n_kept = max(n_kept, (len(rows) + len(context) + 1) // 2, len(context) + 1)
        kept = slice(len(context), n_kept)
        n_steps = places[n_kept - 1] + 1 - skipped
        path = Path._make(field[:n_steps] for field in path)
        passes = Passes.of(ring, path, is_break[skipped:])
        starts, stops = np.searchsorted(places[kept] - skipped, passes.bounds.T)
        is_seen = stops > starts
        starts, lasts = rows[kept][starts[is_seen]], rows[kept][stops[is_seen] - 1]
        pieces.append(passes.take(is_seen)._replace(starts=starts, stops=lasts + 1))
        continues.append(((passes.starts == 0) & ~path.is_entry[0])[is_seen])
        context = rows[:n_kept][-features.memory :]
        first, state = rows[n_kept - 1] + 1, int(path.states[-1])
        if on_step is not None:
            on_step()
    if not pieces:
        rows, flags = np.empty(0, np.intp), np.empty(0, bool)
        return Passes(rows, rows, rows, flags, flags, rows, flags)
    return _joined(pieces, continues)


def _steps(
    recording: Recording, sampling: Sampling, rows: Ints, n_old: int, most_steps: int
) -> tuple[Ints, Ints, Bools, Floats]:
    """Put an empty step wherever a row is missing.

    Returns the rows that fit in `most_steps` after the first `n_old`, the step of each,
    and each step's break and values.
    """
    n_missing, breaks = sampling.gaps(recording.times[rows])
    places = np.cumsum(n_missing + 1) - 1
    places = places[: np.searchsorted(places, places[n_old] + most_steps)]
    rows = rows[: len(places)]
    seen = recording.values[rows]
    values = np.full((places[-1] + 1, seen.shape[1]), np.nan)
    values[places] = seen
    is_break = np.zeros(len(values), bool)
    is_break[places] = breaks[: len(places)]
    is_break[0] = True
    return rows, places, is_break, values


def _joined(pieces: list[Passes], continues: list[Bools]) -> Passes:
    """Join the passes that windows cut in two, and idling with more idling."""
    passes = Passes._make(map(np.concatenate, zip(*pieces, strict=True)))
    goes_on = np.concatenate(continues)
    is_idle = passes.recipes == IDLING
    goes_on[1:] |= is_idle[1:] & is_idle[:-1] & ~passes.follows_break[1:]
    firsts = np.flatnonzero(~goes_on)
    lasts = np.append(firsts[1:], len(goes_on)) - 1
    return passes.take(firsts)._replace(
        stops=passes.stops[lasts],
        has_end=passes.has_end[lasts],
        n_misfits=np.add.reduceat(passes.n_misfits, firsts),
    )
