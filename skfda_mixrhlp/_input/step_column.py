"""Read when each phase starts from the column in which a controller logs its step."""

import unicodedata
from collections import Counter
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Ints
from .containers import Rows, as_whole_numbers, is_blank, warn_of_similar_names
from .messages import name_curve
from .step_order import Steps, common_order, numbered, places_in
from .time_type import NOT_A_TIME
from .times import Times

_FEWEST_TURNS = 3  # between steps, beyond those that a sound log may have


def starts_of_steps(rows: Rows, hold: bool) -> pd.DataFrame:
    """Return a (curve, phase) table of times, for rows whose one field is the step."""
    order = rows.order()
    codes = rows.codes[order]
    times = rows.times.take(order)
    steps, names = _number_steps(rows.fields[0][order])
    as_written = np.empty_like(steps)
    as_written[order] = steps
    _refuse_restarting_times(rows, as_written)
    logged = np.flatnonzero(steps >= 0)
    is_new = (np.diff(codes[logged]) != 0) | (np.diff(steps[logged]) != 0)
    firsts = logged[np.append(True, is_new)]
    onsets = firsts
    if not hold:
        onsets = np.where(_is_hidden(firsts, logged, codes, times), -1, firsts)

    edges = np.searchsorted(codes[firsts], np.arange(len(rows.ids) + 1))
    paths = [tuple(part.tolist()) for part in np.split(steps[firsts], edges[1:-1])]
    first_curve = {path: curve for curve, path in reversed(list(enumerate(paths)))}
    commonest = Counter(filter(None, paths)).most_common()
    phases = common_order(
        {path: name_curve(first_curve[path], rows.ids) for path, _ in commonest}
    )
    # A phase that is left out starts with the next one that the curve has.
    following = {
        path: np.searchsorted(places_in(phases, path) or [], np.arange(len(phases)))
        for path in first_curve
    }
    runs = edges[:-1, None] + np.array([following[path] for path in paths])
    table = np.where(runs < edges[1:, None], onsets[runs.clip(max=len(onsets) - 1)], -1)
    frame = pd.DataFrame(dict(enumerate(_times_at(times, at) for at in table.T)))
    return frame.set_axis(pd.Index(_phase_names(phases, names), name="phase"), axis=1)


def _number_steps(field: pd.Index) -> tuple[Ints, list[Any]]:
    """Return each row's step, or -1 where it has none, and the steps' names."""
    has_step = ~is_blank(field)
    if not has_step.any():
        raise ValueError(
            f"The column {field.name!r} is empty. Give phase the column of steps."
        )
    codes, distinct = pd.factorize(field[has_step])
    cells = list(map(_plain_name, distinct.tolist()))
    are_numbers = all(isinstance(cell, Real) for cell in cells)
    merged, names = pd.factorize(pd.Index(cells, tupleize_cols=False), sort=are_numbers)
    warn_of_similar_names(names, "steps", "phases")
    steps = np.full(len(field), -1)
    steps[has_step] = merged[codes]
    return steps, as_whole_numbers(names).tolist()


def _plain_name(cell: Any) -> Any:
    if isinstance(cell, Decimal):  # as databases give numbers
        return int(cell) if float(cell).is_integer() else float(cell)
    return unicodedata.normalize("NFC", cell).strip() if isinstance(cell, str) else cell


def _refuse_restarting_times(rows: Rows, steps: Ints) -> None:
    """Refuse a time column that counts from the start of each step.

    In order of time, such steps take turns from row to row. So may real ones, but
    then the rows are written in that order, and no two share a time.
    """
    logged = np.flatnonzero(steps >= 0)
    codes = rows.codes[logged]
    times = rows.times.floats[logged]
    steps = steps[logged]

    def changes(order: Ints) -> Ints:
        """Return the places in an order of rows after which the step changes."""
        is_within = np.diff(codes[order]) == 0
        return np.flatnonzero(is_within & (np.diff(steps[order]) != 0))

    def per_curve(places: Ints) -> Ints:
        return np.bincount(np.sort(codes)[places], minlength=len(rows.ids))

    by_time = np.lexsort((times, codes))
    turns = changes(by_time)
    quick_turns = turns[1:][np.diff(turns) == 1]  # after a step of one row
    tied_turns = quick_turns[np.diff(times[by_time])[quick_turns] == 0]
    n_written = per_curve(changes(np.argsort(codes, kind="stable")))
    are_unordered = per_curve(quick_turns) > 2 * n_written + _FEWEST_TURNS
    n_steps = pd.Series(steps).groupby(codes).nunique().max()
    restarts = are_unordered | (per_curve(tied_turns) > n_steps + _FEWEST_TURNS)
    if restarts.any():
        raise ValueError(
            f"The steps of {name_curve(int(restarts.argmax()), rows.ids)} overlap in "
            "time, as they do if the time restarts at each step, or if several cycles "
            "share an id. Give phase_starts and from_dataframe a time that runs "
            "through each cycle, such as a date stamp."
        )


def _is_hidden(firsts: Ints, logged: Ints, codes: Ints, times: Times) -> Any:
    """Tell which steps may have begun in the rows without a step just before them."""
    gap = np.append(0, logged + 1)[np.searchsorted(logged, firsts)]
    gap = np.maximum(gap, np.searchsorted(codes, codes[firsts]))
    # A row that shares its time with a logged step hides nothing.
    is_later = np.append(True, (np.diff(codes) != 0) | (np.diff(times.floats) != 0))
    moment = np.cumsum(is_later)
    return moment[firsts] > moment[gap] + ~is_later[gap]


def _times_at(times: Times, rows: Ints) -> Any:
    """Return the times of some rows in the log's own type; missing for the row -1."""
    if times.ticks is None:
        return np.where(rows < 0, np.nan, times.floats[rows])
    return times.time_type.to_index(np.where(rows < 0, NOT_A_TIME, times.ticks[rows]))


def _phase_names(phases: Steps, names: list[Any]) -> list[Any]:
    if len(set(phases)) == len(phases):
        return [names[step] for step in phases]
    phase_names: list[str] = []
    taken = set(map(str, names))
    for step, count in numbered(phases):
        name = str(names[step])
        while count > 1 and name in taken:
            name = f"{names[step]} ({count})"
            count = count + 1
        taken.add(name)
        phase_names.append(name)
    return phase_names
