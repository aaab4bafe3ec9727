"""Unpack a long table: a row for each reading, with its curve and its time."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Ints
from ..contents import Contents
from ..domain import Domain
from ..messages import listed
from ..names import Names, as_text, channel_names
from ..times import Times, in_sequence, parse_times
from ..warn import warn_user
from .cells import numbers_in, without_empty_columns
from .csv_faults import refuse_empty_rows, refuse_misread_file
from .indexes import named_by
from .other_frames import as_pandas

# Beyond this, a grid would be mostly gaps.
_MOST_CELLS_PER_ROW = 1.5


def unpack_long_table(
    table: Any,
    curve: Any,
    time: Any,
    values: Any,
    fitted: Domain | None = None,
) -> Contents:
    """Gather the rows into curves, in the order in which their ids first appear."""
    keys, channels = _as_list(curve), _as_list(values)
    table = as_pandas(table, [*keys, *_as_list(time), *channels])
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"table must be a DataFrame; got {type(table).__name__}. Read a file with "
            "pd.read_csv first."
        )
    _check_names(table, keys, time, channels)
    fields = {name: field_of(table, name) for name in [*keys, time, *channels]}
    readings = pd.DataFrame({name: fields[name] for name in channels}, copy=False)
    numbers = numbers_in(readings, "the table")
    for name in [*keys, time]:
        _refuse_missing(fields[name], table)
    codes, ids = _number_curves([fields[key] for key in keys])
    times = _read_times(fields[time], codes, fitted)

    contents = _on_grid(codes, len(ids), times, numbers)
    if contents is None:
        order = _in_order(codes, times)
        starts = np.append(0, np.cumsum(np.bincount(codes)))
        contents = Contents(numbers[order], times.take(order), starts=starts)
        unused = [name for name in table.columns if name not in fields]
        _warn_if_curves_are_merged(contents, unused)
    argument = time if isinstance(time, str) else None
    names = Names(argument=as_text(argument), coordinates=channel_names(channels))
    return named_by(replace(contents, names=names), ids)


def _as_list(names: Any) -> list[Any]:
    return list(names) if isinstance(names, list | pd.Index | np.ndarray) else [names]


def field_of(table: pd.DataFrame, name: Any) -> pd.Index:
    """Return a column, or an index level by its name or its number."""
    if name in table.columns:
        return pd.Index(table[name], copy=False)
    return table.index.get_level_values(name)


def _check_names(
    table: pd.DataFrame, keys: list[Any], time: Any, channels: list[Any]
) -> None:
    if not keys or not channels or not pd.api.types.is_hashable(time):
        raise ValueError(
            "curve and values must each name at least one column, and time exactly "
            "one. Add a date and a time of day into one column first."
        )
    levels = table.index.names
    known = [*filter(None, levels), *table.columns]
    for role, names in ("curve", keys), ("time", [time]), ("values", channels):
        for name in names:
            is_level = isinstance(name, int) and 0 <= name < len(levels)
            if name not in known and not (is_level and levels[name] is None):
                refuse_misread_file(without_empty_columns(table), "the table")
                raise ValueError(
                    f"{role}={name!r} is neither a column nor an index level of the "
                    f"table, which has {listed(known, 10)}. {_near_miss(name, known)}"
                )
            if list(table.columns).count(name) > 1:
                raise ValueError(
                    f"The table has several columns {name!r}. Rename them."
                )
    if len({*keys, time, *channels}) < len(keys) + 1 + len(channels):
        raise ValueError("curve, time and values must name different columns.")
    if len(table) == 0:
        raise ValueError("The table has no rows. Check how they were selected.")


def _near_miss(name: Any, known: list[Any]) -> str:
    for other in known:
        if str(other).strip(" \ufeff\xa0\"'").lower() == str(name).lower():
            return f"Did you mean {other!r}?"
    return "Name one of those, or read a file that has no header with names=[...]."


def _refuse_missing(field: pd.Index, table: pd.DataFrame) -> None:
    if field.hasnans:
        refuse_empty_rows(table, "The table")
        raise ValueError(
            f"The table has no {field.name!r} in {field.isna().sum()} row(s), the "
            f"first at position {field.isna().argmax()}. Drop them with dropna(subset="
            f"[{field.name!r}]), or use ffill() if an empty cell repeats the one above."
        )


def _number_curves(fields: list[pd.Index]) -> tuple[Ints, pd.Index]:
    """Return each row's curve, and the curves' ids."""
    codes = pd.factorize(fields[0])[0]
    for field in fields[1:]:
        own, distinct = pd.factorize(field)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    firsts = np.searchsorted(np.maximum.accumulate(codes), np.arange(codes.max() + 1))
    ids = [pd.Index(field[firsts].tolist(), name=field.name) for field in fields]
    for each in ids:
        texts = {name for name in each if isinstance(name, str)}
        padded = sorted(t for t in texts if t != t.strip() and t.strip() in texts)
        if padded:
            warn_user(
                f"The ids {padded[0]!r} and {padded[0].strip()!r} are read as two "
                "curves. If they are one, remove the spaces with .str.strip()."
            )
    return codes, ids[0] if len(ids) == 1 else pd.MultiIndex.from_arrays(ids)


def _read_times(field: pd.Index, codes: Ints, fitted: Domain | None) -> Times:
    source = f"entries of {field.name!r}"
    times = parse_times(field, source, fitted)
    if times is None:
        raise ValueError(
            f"The {source} ({listed(field.unique())}) are neither all numbers nor all "
            "times. Convert them with pd.to_numeric, pd.to_datetime or "
            "pd.to_timedelta, which name the entry that is at fault."
        )
    if not np.isfinite(times.floats).all():
        raise ValueError(f"The {source} include infinity. Drop those rows.")
    if times.cycle is None:
        return replace(times, is_count=False)
    order = np.argsort(codes, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(codes)))
    return in_sequence(times.take(order), fitted, starts).take(np.argsort(order))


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


def _in_order(codes: Ints, times: Times) -> Any:
    """Return what sorts the rows by curve and then by time."""
    is_next = codes[1:] > codes[:-1]
    is_later = (codes[1:] == codes[:-1]) & (times.floats[1:] >= times.floats[:-1])
    if (is_next | is_later).all():
        return slice(None)
    return np.lexsort((times.floats, codes))


def _warn_if_curves_are_merged(contents: Contents, unused: list[Any]) -> None:
    assert contents.times is not None
    floats = contents.times.floats
    if unused and (floats[1:] == floats[:-1]).mean() > 0.4:
        warn_user(
            "Most times come more than once in a curve, and are read as repeated "
            f"measurements. If one of the other columns ({listed(unused, 5)}) tells "
            "them apart, list it in curve, or pivot it into several values. "
            "Otherwise drop those columns."
        )
