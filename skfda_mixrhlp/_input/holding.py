"""Zero-order hold: each reading of a log is carried forward until the next."""

import numpy as np
import pandas as pd

from .._typing import Floats, Ints
from .ragged import curve_starts

# A typical curve is filled to this many points at most: enough to place a change
# within a thousandth of it. A long log gets fewer, and a dense one more.
_POINTS_PER_CURVE = 2000
_POINTS_IN_ALL = 4_000_000
_POINTS_PER_ROW = 10
# A curve far longer than the others, as a mistyped year makes it, gets wider steps.
_MOST_TYPICAL_LENGTHS = 4
# With fewer steps than this, half a step is too coarse a place for a change.
_FEWEST_STEPS = 50
_ROUND_SECONDS = (86400, 3600, 60, 1)


def forward_fill(
    codes: Ints, times: Floats, values: Floats, are_seconds: bool
) -> tuple[Ints, Floats, Floats]:
    """Add rows at even steps, from each curve's first row to its last.

    The rows come sorted by curve and time, and all their times are kept. Each channel
    repeats its last reading; of several at one time, the last counts.
    """
    values = pd.DataFrame(values, dtype=float).groupby(codes).ffill().to_numpy()
    is_last = np.append((np.diff(codes) != 0) | (np.diff(times) != 0), True)
    codes, times, values = codes[is_last], times[is_last], values[is_last]
    starts = curve_starts(codes)
    spans = times[starts[1:] - 1] - times[starts[:-1]]
    if not spans.any():
        return codes, times, values
    distinct = np.unique(times)
    step, strides = _steps(distinct, spans, len(times), are_seconds)

    # Each row is followed by the points of a common lattice that precede the next.
    place = (times - distinct[0]) / step / strides[codes]
    slack = 1e-3
    first = np.floor(place + slack).astype(np.int64)
    counts = np.append(np.ceil(place[1:] - slack).astype(np.int64) - first[:-1], 1)
    counts[starts[1:] - 1] = 1
    counts = counts.clip(min=1)
    rows = np.repeat(np.arange(len(times)), counts)
    original_rows = np.cumsum(counts) - counts
    slots = (first - original_rows)[rows] + np.arange(len(rows))
    filled = distinct[0] + slots * strides[codes[rows]] * step
    # Rounding must not set 3 * 0.1 apart from another curve's 0.3.
    near = distinct[
        np.searchsorted(distinct, filled - slack * step).clip(max=len(distinct) - 1)
    ]
    filled = np.where(abs(near - filled) <= slack * step, near, filled)
    filled[original_rows] = times
    return codes[rows], filled, values[rows]


def _steps(
    distinct: Floats, spans: Floats, n_rows: int, are_seconds: bool
) -> tuple[float, Floats]:
    """Return the step between added rows, and the multiple of it for each curve."""
    typical = float(np.median(spans[spans > 0]))
    n_curves = len(spans)
    most = max(
        min(_POINTS_PER_CURVE, _POINTS_IN_ALL / n_curves),
        _POINTS_PER_ROW * n_rows / n_curves,
    )
    step = _resolution(np.diff(distinct)) or typical / most
    if typical < _FEWEST_STEPS * step:
        units = _ROUND_SECONDS if are_seconds else (1,)
        step = next((unit for unit in units if step % unit == 0), step)
    step *= np.ceil(typical / most / step)
    return step, np.ceil(spans / (_MOST_TYPICAL_LENGTHS * most * step)).clip(min=1)


def _resolution(gaps: Floats) -> float | None:
    """Return the longest step that divides all gaps: how often the logger looked."""
    for unit in 1.0, 1e-3, gaps.min():
        counts = np.rint(gaps / unit)
        is_countable = 0 < counts.min() <= counts.max() < 2**53
        if is_countable and abs(gaps / unit - counts).max() < 1e-3:
            return float(unit * np.gcd.reduce(counts.astype(np.int64)))
    return None
