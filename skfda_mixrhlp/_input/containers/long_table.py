"""Unpack a long table: a row for each reading, with its curve and its time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Ints
from ..contents import Contents
from ..domain import Domain
from ..holding import forward_fill
from ..messages import listed
from ..names import Names, channel_names
from ..ragged import curve_starts
from ..times import Times
from ..warn import warn_user
from .cells import numbers_in
from .indexes import named_by
from .log_rows import Rows, as_list, read_rows

# Beyond this, a grid would be mostly gaps.
_MOST_CELLS_PER_ROW = 1.5


def unpack_long_table(
    table: Any,
    curve: Any,
    time: Any,
    values: Any,
    fitted: Domain | None = None,
    origin: Any = None,
    hold: Any = False,
) -> Contents:
    """Gather the rows into curves, in the order in which their ids first appear."""
    channels = as_list(values)
    rows = read_rows(table, curve, time, "values", channels, origin, fitted)
    readings = pd.DataFrame(dict(zip(channels, rows.fields, strict=True)), copy=False)
    codes = rows.codes
    times = rows.times
    numbers = numbers_in(readings, "the table")

    contents = _on_grid(codes, len(rows.ids), times, numbers) if hold is False else None
    if contents is None:
        order = rows.order()
        starts = curve_starts(codes)
        contents = Contents(numbers[order], times.take(order), starts=starts)
        _warn_if_curves_are_merged(contents, rows, order)
        if hold is not False:
            contents = _with_held_readings(contents, codes[order], hold)
    argument = str(time) if isinstance(time, str) else None
    names = Names(argument=argument, coordinates=channel_names(channels))
    return named_by(replace(contents, names=names), rows.ids)


def _with_held_readings(contents: Contents, codes: Ints, hold: Any) -> Contents:
    times = contents.times
    assert times is not None
    codes, floats, numbers = forward_fill(
        codes, times.floats, contents.values, times.time_type, hold
    )
    times = replace(times, floats=floats, ticks=None)
    on_grid = _on_grid(codes, codes[-1] + 1, times, numbers)
    return on_grid or Contents(numbers, times, starts=curve_starts(codes))


def _on_grid(codes: Ints, n_curves: int, times: Times, numbers: Any) -> Contents | None:
    """Lay the readings out on the times that they nearly share, if they do."""
    most_times = _MOST_CELLS_PER_ROW * len(codes) / n_curves
    # A few rows usually show that there are too many times, without sorting them all.
    if len(np.unique(times.floats[: int(4 * most_times)])) > most_times:
        return None
    distinct = np.unique(times.floats)
    if len(distinct) > most_times:
        return None
    cells = np.searchsorted(distinct, times.floats)
    example = np.empty(len(distinct), np.intp)
    example[cells] = np.arange(len(cells))
    cells += codes * len(distinct)
    is_filled = np.zeros(n_curves * len(distinct), bool)
    is_filled[cells] = True
    if is_filled.sum() < len(cells):  # a grid has no room for repeated readings
        return None
    grid = np.full((len(is_filled), numbers.shape[1]), np.nan)
    grid[cells] = numbers
    return Contents(grid.reshape(n_curves, len(distinct), -1), times.take(example))


def _warn_if_curves_are_merged(contents: Contents, rows: Rows, order: Any) -> None:
    """Warn of curves that pass the same times again; `order` has sorted the rows."""
    assert contents.times is not None
    assert contents.starts is not None
    floats = contents.times.floats
    if not rows.unused or len(floats) < 2:
        return
    # Rows that share a time may each bring another channel.
    seen = ~np.isnan(contents.values)
    are_alike = (seen[1:] & seen[:-1]).any(axis=1)
    are_alike[contents.starts[1:-1] - 1] = False
    is_repeat = floats[1:] == floats[:-1]
    if not isinstance(order, slice):
        # Rows that were written in a few ascending runs interleave once sorted.
        as_written = np.argsort(rows.codes, kind="stable")
        is_back = np.diff(rows.times.floats[as_written]) < 0
        if is_back.mean() < 0.25:
            runs = np.empty(len(floats), np.intp)
            runs[as_written] = np.append(0, np.cumsum(is_back))
            is_repeat |= np.diff(runs[order]) != 0
    if (is_repeat & are_alike).mean() > 0.4:
        warn_user(
            "Most times come more than once in a curve, and are read as repeated "
            f"measurements. If one of the other columns ({listed(rows.unused, 5)}) "
            "tells them apart, list it in curve, or pivot it into several values. If "
            "the time restarts at each step, use one that runs through the cycle. "
            "Otherwise drop those columns."
        )
