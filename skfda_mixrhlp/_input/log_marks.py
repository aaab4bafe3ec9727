"""What a user knows of a log's cycles: a few examples, or the controller's steps."""

from bisect import bisect_left
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._engine.logs import BLANK, StepRuns
from .._typing import Ints
from .containers import ROWS_AT_ONCE, Log, as_pandas
from .times import read_times, to_time_type

_FEWEST_ROWS = 5


def read_examples(examples: Any, log: Log) -> Ints:
    """Return the (cycle, 2) rows of the examples, as in a slice."""
    table = as_pandas(examples)
    if isinstance(table, pd.DataFrame) and {"start", "end"} <= set(table.columns):
        table = table[["start", "end"]]
    if np.ndim(table) != 2 or np.shape(table)[1] != 2 or not len(table):
        raise ValueError(
            "examples must have a row for each marked cycle, with the times of its "
            "first and last readings, as in [(start, end)]; got shape "
            f"{np.shape(table)}."
        )
    stamps = pd.Index(list(pd.DataFrame(table).to_numpy().ravel()))
    remedy = "Give them as the log's times are given."
    times = read_times(stamps, "times of the examples", remedy, None)
    if times.time_type.description != log.time_type.description:
        raise ValueError(
            f"The times of the examples are {times.time_type.description}, but those "
            f"of the log are {log.time_type.description}. {remedy}"
        )
    floats = to_time_type(times, log.time_type, "CycleFinder").floats.reshape(-1, 2)

    seconds = log.recording.times
    first, last = seconds[np.array([0, len(seconds) - 1])]
    step = (last - first) / len(seconds)
    # Rounding must not cost an example its first or last row.
    widened = floats + np.array([-1e-3, 1e-3]) * step
    bounds = np.array([[_count_before(log, time) for time in pair] for pair in widened])
    for number, (start, end) in enumerate(floats):
        name = f"Example {number} ({stamps[2 * number]} to {stamps[2 * number + 1]})"
        rows = slice(*bounds[number])
        if end <= start:
            raise ValueError(f"{name} does not end after it starts. Swap its times.")
        if start < first - step or end > last + 1.5 * step:
            raise ValueError(
                f"{name} lies outside the log, which runs from {log.index[0]} to "
                f"{log.index[-1]}. Mark cycles of this log, by their times."
            )
        if (~np.isnan(log.recording.values[rows])).any(axis=1).sum() < _FEWEST_ROWS:
            raise ValueError(
                f"{name} has fewer than {_FEWEST_ROWS} readings. Mark a whole cycle, "
                "from its first reading to its last."
            )
    return _without_overlap(bounds)


def _count_before(log: Log, time: float) -> int:
    """Count the rows before a time, by bisection."""
    seconds = log.recording.times
    rows = range(len(seconds))
    return bisect_left(rows, time, key=lambda row: seconds[row : row + 1][0])


def _without_overlap(bounds: Ints) -> Ints:
    """Refuse examples that overlap. One may end on the row on which the next starts."""
    order = np.argsort(bounds[:, 0], kind="stable")
    for earlier, later in pairwise(order):
        if bounds[earlier, 1] > bounds[later, 0] + 1:
            raise ValueError(
                f"Examples {earlier} and {later} overlap. Mark each cycle once, from "
                "its first reading to its last."
            )
        bounds[earlier, 1] = min(bounds[earlier, 1], bounds[later, 0])
    return bounds


def read_step_runs(steps: pd.Index) -> StepRuns:
    """Return the stretches in which a column of steps stays the same."""
    names, starts = [], []
    for first in range(0, len(steps), ROWS_AT_ONCE):
        codes, distinct = pd.factorize(steps[first : first + ROWS_AT_ONCE])
        texts = np.array([*map(_as_text, distinct.tolist()), BLANK], object)
        changes = np.flatnonzero(np.diff(codes, prepend=-2))
        names.append(texts[codes[changes]])
        starts.append(first + changes)
    all_names, all_starts = np.concatenate(names), np.concatenate(starts)
    is_new = np.append(True, all_names[1:] != all_names[:-1])
    all_starts = all_starts[is_new]
    return StepRuns(
        all_names[is_new], all_starts, np.append(all_starts[1:], len(steps))
    )


def _as_text(step: Any) -> str:
    """Spell a step, alike whether or not a blank has made floats of its column."""
    is_whole = isinstance(step, float) and step.is_integer()
    return str(int(step) if is_whole else step).strip()
