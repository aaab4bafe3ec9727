"""Work out what a table's columns are for, when they are not all times."""

import re
from collections import Counter
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NoReturn

import pandas as pd

from ..messages import UNCUT_LOG, listed
from ..times import describe_bad_entry, is_monotonic, spelling_of
from ..vocabulary import names_axis, names_curves, names_ids, names_labels, names_time
from .cells import is_unnamed
from .log_rows import field_of
from .orientation import has_times


@dataclass(frozen=True)
class LongTableRoles:
    """The arguments of `from_dataframe` that a table seems to want."""

    curve: Any
    time: Any
    values: list[Any]
    is_clear: bool

    @property
    def call(self) -> str:
        values = self.values[0] if len(self.values) == 1 else self.values
        arguments = f"curve={self.curve!r}, time={self.time!r}, values={values!r}"
        return f"from_dataframe(X, {arguments})"


def long_table_roles(frame: pd.DataFrame) -> LongTableRoles | None:
    """Guess the roles in a table that has a row for each reading; None for others."""
    levels = [
        level if name is None else name
        for level, name in enumerate(frame.index.names)
        if name is not None or (frame.index.nlevels > 1 and level not in frame.columns)
    ]
    keys = [*levels, *frame.columns]
    if len(keys) < 3 or len(set(keys)) < len(keys) or frame.empty:
        return None
    fields = {key: field_of(frame, key) for key in keys}
    candidates = (
        [key for key in keys if names_time(key)]
        or [key for key in keys if has_times(fields[key])]
        or [key for key in keys if key == "variable"]  # as melt leaves them
        or levels[1:][-1:]
    )
    if not candidates:
        return None
    time = min(candidates, key=lambda key: len(str(key)))  # not "reaction_time"
    others = [key for key in keys if key != time and not is_unnamed(key)]
    repeating = [key for key in others if _repeats(fields[key])]
    ids = [key for key in repeating if key in levels or names_curves(key)] or [
        key
        for key in repeating
        if fields[key].dtype.kind in "OU" or _repeats(fields[time])
    ]
    if not ids:
        return None
    curve = [key for key in ids if key in levels] or ids[:1]
    values = [
        key
        for key in others
        if key not in (*curve, *levels)
        and fields[key].dtype.kind in "biuf"
        and not (names_labels(key) and len(keys) > 3)
    ]
    rest = [key for key in others if key not in curve]
    if not values and len(rest) != 1:
        return None
    values = values or rest
    is_complete = len(curve) + 1 + len(values) == len(keys)
    is_named = names_axis(time) or fields[time].dtype.kind in "mM"
    # Among several columns, one may be a label or another fact about the curve.
    is_clear = len(values) == 1 or (
        time in levels and all(fields[key].dtype.kind == "f" for key in values)
    )
    is_clear &= is_complete and is_named and len(candidates) == 1
    is_clear &= all(key in levels or names_curves(key) for key in curve)
    if is_clear and len(values) > 1:
        groups = frame[values].groupby([fields[key] for key in curve], observed=True)
        is_clear = bool((groups.max() > groups.min()).any().all())
    id_columns = curve[0] if len(curve) == 1 else curve
    return LongTableRoles(id_columns, time, values, is_clear)


def other_columns(frame: pd.DataFrame) -> list[Any]:
    """Return the columns that are not readings, as far as names and types tell."""
    spellings = _spellings(frame.columns)
    usual, count = max(
        Counter(filter(None, spellings)).items(), key=itemgetter(1), default=(None, 0)
    )
    if count > 1:
        pairs = zip(frame.columns, spellings, strict=True)
        return [name for name, spelling in pairs if spelling != usual]
    return [
        name
        for name, column in frame.items()
        if column.dtype.kind not in "biuf"
        or is_unnamed(name)
        or (names_time(name) and is_monotonic(column))
        or (names_labels(name) and name != "y")
        or names_ids(name)
    ]


def refuse_columns(frame: pd.DataFrame, long: LongTableRoles | None) -> NoReturn:
    """Say what keeps the columns from being times, and what to do about it."""
    others = other_columns(frame)
    n_times = sum(map(bool, _spellings(frame.columns)))
    if long is not None and n_times <= 1:
        raise ValueError(
            f"X is a long table, with a row for each reading ({listed(frame.columns)}"
            f"). Say which column is which, for example with {long.call}; or pivot it."
            f" {UNCUT_LOG}"
        )
    problem = (
        f"The columns of X ({listed(frame.columns)}) are neither all numbers nor all "
        "times"
    )
    as_long = long.call if long else "from_dataframe"
    last = f"For a long table, with a row for each reading, use {as_long}."
    if len(frame) > 10 * frame.shape[1]:
        last += f" {UNCUT_LOG}"
    if not others and has_times(frame.index):
        raise ValueError(
            f"{problem}, but its index holds times. If each column is a curve, pass "
            "the transpose, X.T. If the columns are the channels of one curve, pass "
            f"[X]. If each row is a curve, name each column by its time. {UNCUT_LOG}"
        )
    if not others:
        raise ValueError(
            f"{problem}. {describe_bad_entry(frame.columns)}Name each column by its "
            "time, for example with pd.to_datetime(X.columns, format=...). If every "
            "column is a reading, none an id or a label, and they are evenly spaced, "
            f"pass X.to_numpy(). {last}"
        )
    remedies = " ".join(_remedy(frame, name) for name in others[:3])
    raise ValueError(
        f"{problem}: {listed(others, 5)} cannot be read with the rest. {remedies} To "
        f"leave them out, use X.drop(columns=[{listed(others, 20)}]). {last}"
    )


def _remedy(frame: pd.DataFrame, name: Any) -> str:
    if name == "Unnamed: 0":
        return f"If {name!r} is a saved index, read the file with index_col=0."
    if names_labels(name):
        return f"If {name!r} holds the labels, take them out: y = X.pop({name!r})."
    remedy = f"If {name!r} names the curves, use X.set_index({name!r})."
    column = frame.loc[:, [name]].iloc[:, 0]
    if column.dtype.kind == "f" and not (names_ids(name) or names_axis(name)):
        return f"If {name!r} holds readings, rename it to their time. {remedy}"
    if has_times(pd.Index(column)):
        return f"{remedy} If time runs down the rows, use X.set_index({name!r}).T."
    return remedy


def _spellings(names: pd.Index) -> list[str | None]:
    """Tell what kind of time each name is, looking once at names of one shape."""
    shapes = [re.sub(r"\d", "0", str(name)) for name in names]
    examples = dict(zip(shapes, names, strict=True))
    known = {
        shape: None if is_unnamed(name) else spelling_of(name)
        for shape, name in examples.items()
    }
    return [known[shape] for shape in shapes]


def _repeats(field: pd.Index) -> bool:
    if field.dtype.kind == "f" and not (field[:1000].dropna() % 1 == 0).all():
        return field[:100_000].nunique() <= len(field[:100_000]) / 4
    return field.nunique() <= len(field) / 2
