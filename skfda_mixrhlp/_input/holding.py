"""Zero-order hold: each reading of a log is carried forward until the next.

What is added between two rows depends only on them and on their curve's earlier rows.
So a running cycle is the beginning of the finished one, in whatever company.
"""

from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Bools, Floats, Ints
from .ragged import curve_starts
from .time_type import TimeType

# One gap that is a multiple of a unit shows that the stamps have no finer digits.
_UNITS_OF_SECONDS = (1, 60, 3600, 86400)
_UNITS_OF_NUMBERS = (0.1, 1)
# It takes several to show that the logger looks only at one of the usual steps.
_USUAL_MULTIPLES = (2, 3, 5, 10, 15, 20, 30)
_FEWEST_GAPS = 3
_SHORT_GAP = 16  # units
_TOLERANCE = 0.02  # of a step, and at most of a second
_POINTS_PER_ROW = 10
_POINTS_PER_CURVE = 2000  # the step widens each time that a sparse curve passes these
_MOST_POINTS_PER_GAP = 10_000


def forward_fill(
    codes: Ints, times: Floats, values: Floats, time_type: TimeType, hold: Any
) -> tuple[Ints, Floats, Floats]:
    """Add rows at even steps after each row, up to its curve's next.

    The rows come sorted by curve and time, and all their times are kept. Each channel
    repeats its last reading; of several at one time, the last counts. `hold` is the
    step, or True to infer it.
    """
    values = pd.DataFrame(values, dtype=float).groupby(codes).ffill().to_numpy()
    is_last = np.append((np.diff(codes) != 0) | (np.diff(times) != 0), True)
    codes, times, values = codes[is_last], times[is_last], values[is_last]
    before = np.flatnonzero(np.diff(codes) == 0)  # the rows that a gap follows
    gaps = times[before + 1] - times[before]
    is_pinned = np.zeros(len(gaps), bool)
    if hold is True:
        steps = _inferred_steps(gaps, codes[before], time_type)
        # The first gaps may share a factor by luck. A point a second before their
        # ends keeps the changes in place.
        is_early = before - curve_starts(codes)[codes[before]] < _FEWEST_GAPS - 1
        is_pinned = is_early & (gaps > _SHORT_GAP) & (steps >= 5) & (steps < 60)
    else:
        steps = np.full(len(gaps), _given_step(hold, time_type))
    steps *= np.ceil(gaps / steps / _MOST_POINTS_PER_GAP)

    counts = np.ones(len(times), np.intp)
    counts[before] = np.ceil(gaps / steps - 0.25).clip(min=1)  # not just before a row
    counts[before] += is_pinned
    rows = np.repeat(np.arange(len(times)), counts)
    n_steps = np.arange(len(rows)) - curve_starts(rows)[rows]
    is_added = n_steps > 0
    filled = times[rows]
    filled[is_added] += n_steps[is_added] * steps.repeat(counts[before] - 1)
    pinned_rows = before[is_pinned] + 1
    filled[curve_starts(rows)[pinned_rows] - 1] = times[pinned_rows] - 1
    filled[is_added] = _without_rounding_errors(filled[is_added], np.unique(times))
    return codes[rows], filled, values[rows]


def _given_step(hold: Any, time_type: TimeType) -> float:
    step = np.nan
    if time_type.kind == "number":
        step = float(hold) if isinstance(hold, Real) else step
    elif not isinstance(hold, Real) or isinstance(hold, np.timedelta64):
        with suppress(ValueError, TypeError):
            step = pd.Timedelta(hold) / pd.Timedelta(seconds=1)
    if not 0 < step < np.inf:
        example = 5 if time_type.kind == "number" else "5s"
        raise ValueError(
            f"hold must be True or False, or a positive step such as {example!r} for "
            f"times that are {time_type.kind}s; got {hold!r}."
        )
    return step


def _inferred_steps(gaps: Floats, codes: Ints, time_type: TimeType) -> Floats:
    """Return for each gap the longest step that divides its curve's gaps so far."""
    by_curve = pd.Series(gaps).groupby(codes)
    n_gaps = by_curve.cumcount().to_numpy() + 1
    elapsed = by_curve.cumsum().to_numpy()

    def count_so_far(flags: Bools) -> Ints:
        totals = np.append(0, np.cumsum(flags))
        return totals[1:] - totals[np.arange(1, len(totals)) - n_gaps]

    def where_supported(step: Any, fewest: Any, lengths: Floats = gaps) -> Floats:
        multiples = np.rint(lengths / step)
        fits = abs(lengths - multiples * step) <= _TOLERANCE * np.minimum(step, 1)
        n_fitting = count_so_far(fits & (multiples > 0))
        is_supported = n_fitting >= np.maximum(fewest, 9 * count_so_far(~fits))
        return np.where(is_supported, step, 0)

    steps = np.zeros(len(gaps))
    for unit in _UNITS_OF_NUMBERS if time_type.kind == "number" else _UNITS_OF_SECONDS:
        steps = np.maximum(steps, where_supported(unit, 1))
        for multiple in _USUAL_MULTIPLES:
            # Too few points harm a model less than a stretch with too many does.
            is_trusted = (multiple >= 5) & ((unit == 1) | (gaps < _SHORT_GAP * unit))
            fewest = np.where(is_trusted, 1, _FEWEST_GAPS * (1 + (multiple < 5)))
            steps = np.maximum(steps, where_supported(multiple * unit, fewest))
    # An unusual step, such as 7 s or a 60th of an hour, shows as the shortest gap.
    # When a shorter one comes, it must divide the one before.
    shortest = by_curve.cummin()
    lengths = np.fmax(gaps, shortest.groupby(codes).shift().to_numpy())
    unusual = where_supported(shortest.to_numpy(), _FEWEST_GAPS + 1, lengths)
    steps = np.where(unusual > 1.1 * steps, unusual, steps)
    # Rows that follow no schedule are stamped when something happened.
    steps = np.where(
        steps > 0, steps, np.minimum(elapsed / n_gaps / _POINTS_PER_ROW, 1)
    )
    n_points = np.maximum(_POINTS_PER_CURVE, _POINTS_PER_ROW * n_gaps)
    return steps * np.floor(elapsed / steps / n_points + 1e-6).clip(min=1)


def _without_rounding_errors(added: Floats, logged: Floats) -> Floats:
    """Let 0.1 + 0.2 be the same time as 0.3, so that curves can share a grid."""
    error = 16 * np.spacing(np.abs(logged).max(initial=1e-9))
    added = added.round(int(-np.log10(error)))
    nearest = logged[np.searchsorted(logged, added - error).clip(max=len(logged) - 1)]
    return np.where(abs(nearest - added) <= error, nearest, added)
