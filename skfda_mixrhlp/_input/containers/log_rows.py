"""Find each row's curve and time in a long table."""

import unicodedata
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Bools, Ints
from ..domain import Domain
from ..messages import listed
from ..ragged import curve_starts
from ..times import Times, elapsed_times, read_times, unwrap
from ..warn import warn_user
from .cells import without_empty_columns
from .csv_faults import refuse_misread_file
from .other_frames import as_pandas, column_names


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a long table that are not empty, in its order."""

    codes: Ints  # each row's curve, numbered as the ids first appear
    ids: pd.Index
    times: Times
    fields: list[pd.Index]  # the other columns that were asked for
    unused: list[Any]  # the names of the rest

    def order(self) -> Any:
        """Return what sorts the rows by curve and then by time."""
        codes = self.codes
        floats = self.times.floats
        is_next = codes[1:] > codes[:-1]
        is_later = (codes[1:] == codes[:-1]) & (floats[1:] >= floats[:-1])
        if (is_next | is_later).all():
            return slice(None)
        return np.lexsort((floats, codes))


def read_rows(
    table: Any,
    curve: Any,
    time: Any,
    role: str,
    others: list[Any],
    origin: Any = None,
    fitted: Domain | None = None,
) -> Rows:
    """Read the ids and times, and the `others`, which the argument `role` names."""
    if not (origin is None or (isinstance(origin, str) and origin == "curve")):
        raise ValueError(
            "origin must be 'curve', to count each curve's time from its first row, or "
            f"None, to keep the times; got {origin!r}."
        )
    keys = as_list(curve)
    if not keys or not others or not pd.api.types.is_hashable(time):
        raise ValueError(
            f"curve and {role} must each name at least one column, and time exactly "
            "one. Add a date and a time of day into one column first."
        )
    asked = [("curve", key) for key in keys] + [("time", time)]
    asked += [(role, name) for name in others]
    table = _as_frame(table, [name for _, name in asked])
    names = [find_column(table, argument, name) for argument, name in asked]
    if len(set(names)) < len(names):
        raise ValueError(f"curve, time and {role} must name different columns.")
    fields = _filled_rows([field_of(table, name) for name in names], len(keys))
    codes, ids = _number_curves(fields[: len(keys)])
    times = _read_times(fields[len(keys)], codes, fitted)
    if origin is not None:
        times = elapsed_times(times, codes)
    unused = [name for name in table.columns if name not in names]
    return Rows(codes, ids, times, fields[len(keys) + 1 :], unused)


def as_list(names: Any) -> list[Any]:
    return list(names) if isinstance(names, list | pd.Index | np.ndarray) else [names]


def field_of(table: pd.DataFrame, name: Any) -> pd.Index:
    """Return a column, or an index level by its name or its number."""
    if name in table.columns:
        return pd.Index(table[name], copy=False)
    return table.index.get_level_values(name)


def is_blank(field: pd.Index) -> Bools:
    """Tell which cells are missing, or hold nothing but spaces."""
    if field.dtype.kind not in "OU":  # Arrow's text is of kind U
        return np.asarray(field.isna())
    codes, distinct = pd.factorize(field)
    spaces = [isinstance(cell, str) and not cell.strip() for cell in distinct.tolist()]
    return np.array([*spaces, True])[codes]


def as_whole_numbers(field: pd.Index) -> pd.Index:
    """Undo what an empty cell does to a column of integers."""
    is_whole = field.dtype.kind == "f" and (abs(field) < 2**53).all()
    return field.astype(np.int64) if is_whole and (field % 1 == 0).all() else field


def warn_of_similar_names(names: pd.Index, what: str, meaning: str) -> None:
    """Warn of two names that differ only in case, outer spaces or typesetting."""
    seen: dict[str, str] = {}
    for name in names.unique().tolist():
        if isinstance(name, str) and seen.setdefault(_folded(name), name) != name:
            warn_user(
                f"The {what} {seen[_folded(name)]!r} and {name!r} are read as two "
                f"{meaning}. If they are one, spell them alike, for example with "
                ".str.strip().str.lower().str.normalize('NFKC')."
            )
            return


def _as_frame(table: Any, names: list[Any]) -> pd.DataFrame:
    known = column_names(table)
    matches = [_matches(name, known) for name in names]
    frame = as_pandas(table, list(chain(*matches)) if all(matches) else None)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            f"table must be a DataFrame; got {type(table).__name__}. Read a file with "
            "pd.read_csv first."
        )
    return frame


def _matches(name: Any, known: list[Any]) -> list[Any]:
    """Return the names that are this one, or else differ in case or outer spaces."""
    exact = [other for other in known if other == name]
    if exact or not isinstance(name, str):
        return exact
    texts = [other for other in known if isinstance(other, str)]
    return [other for other in texts if _folded(other) == _folded(name)]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).replace("\ufeff", "").strip().casefold()


def find_column(table: pd.DataFrame, role: str, name: Any) -> Any:
    """Return the table's own spelling of a name."""
    levels = table.index.names
    columns = list(table.columns)
    known = [*(level for level in levels if level and level not in columns), *columns]
    matches = _matches(name, known)
    if len(matches) == 1:
        return matches[0]
    if name in matches:
        raise ValueError(f"The table has several columns {name!r}. Rename them.")
    if matches:
        raise ValueError(
            f"{role}={name!r} may mean any of the columns {listed(matches, 10)}. Spell "
            "one exactly."
        )
    if isinstance(name, int) and 0 <= name < len(levels) and levels[name] is None:
        return name
    refuse_misread_file(without_empty_columns(table), "the table")
    near = [n for n in known if _folded(str(n)).strip("\"'") == _folded(str(name))]
    remedy = "Name one of those, or read a file that has no header with names=[...]."
    raise ValueError(
        f"{role}={name!r} is neither a column nor an index level of the table, which "
        f"has {listed(known, 10)}. {f'Did you mean {near[0]!r}?' if near else remedy}"
    )


def _filled_rows(fields: list[pd.Index], n_keys: int) -> list[pd.Index]:
    """Drop the rows that say nothing; refuse others that lack an id or a time."""
    is_empty = is_blank(fields[n_keys])
    for field in fields:
        if is_empty.any():
            is_empty = is_empty & is_blank(field)
    if is_empty.all():
        raise ValueError("The table has no rows. Check how they were selected.")
    for field in fields[: n_keys + 1]:
        if field.hasnans and (missing := field.isna() & ~is_empty).any():
            raise ValueError(
                f"The table has no {field.name!r} in {missing.sum()} row(s), the first "
                f"at position {missing.argmax()}. Drop them with dropna(subset="
                f"[{field.name!r}]), or use ffill() if an empty cell repeats the one "
                "above."
            )
    if not is_empty.any():
        return fields
    fields = [field[~is_empty] for field in fields]
    return [*map(as_whole_numbers, fields[:n_keys]), *fields[n_keys:]]


def _number_curves(fields: list[pd.Index]) -> tuple[Ints, pd.Index]:
    """Return each row's curve, and the curves' ids."""
    codes = pd.factorize(fields[0])[0]
    for field in fields[1:]:
        field_codes, distinct = pd.factorize(field)
        codes = pd.factorize(codes * len(distinct) + field_codes)[0]
    firsts = np.searchsorted(np.maximum.accumulate(codes), np.arange(codes.max() + 1))
    ids = [pd.Index(field[firsts].tolist(), name=field.name) for field in fields]
    for level in ids:
        warn_of_similar_names(level, "ids", "curves")
    return codes, ids[0] if len(ids) == 1 else pd.MultiIndex.from_arrays(ids)


def _read_times(field: pd.Index, codes: Ints, fitted: Domain | None) -> Times:
    source = f"entries of {field.name!r}"
    remedy = (
        "Correct that, or convert them with pd.to_numeric, pd.to_timedelta, or "
        "pd.to_datetime and a format."
    )
    times = read_times(field, source, remedy, fitted)
    if not np.isfinite(times.floats).all():
        raise ValueError(f"The {source} include infinity. Drop those rows.")
    if times.modulus is None:
        return replace(times, is_count=False)
    order = np.argsort(codes, kind="stable")
    unwrapped = unwrap(times.take(order), fitted, curve_starts(codes))
    return unwrapped.take(np.argsort(order))
