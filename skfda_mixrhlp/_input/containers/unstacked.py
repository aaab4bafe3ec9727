"""Unpack a wide table with several levels of columns, as `unstack` and `pivot` give."""

import numpy as np
import pandas as pd

from ..contents import Contents
from ..domain import Domain
from ..messages import listed
from ..names import Names, as_text, channel_names
from ..times import read_times, spelling_of, unwrap
from ..vocabulary import names_axis, names_time
from .arrays import curve_values
from .cells import is_unnamed, numbers_in
from .orientation import check_rows_are_curves

_REMEDY = (
    "Keep one level of times and at most one of channels: drop the others with "
    "X.droplevel(..., axis=1), move them to the rows with X.stack(...), or join them "
    "into one time."
)


def unpack_unstacked(frame: pd.DataFrame, fitted: Domain | None) -> Contents:
    """Read one level as the times, and another as the channels."""
    columns = frame.columns
    others = [name[0] for name in columns if is_unnamed(name)]
    if others:
        raise ValueError(
            f"The column(s) {listed(others)} of X have no time. If they name or label "
            f"the curves, take them out with X.set_index({others[0]!r}) or "
            f"y = X.pop({others[0]!r})."
        )
    levels = [columns.get_level_values(level) for level in range(columns.nlevels)]
    time, channel = _roles(levels)
    slots, distinct = pd.factorize(time)
    times = read_times(pd.Index(distinct), "columns of X", _REMEDY, fitted)
    times = unwrap(times, fitted)
    channels, names = pd.factorize(channel)
    values = numbers_in(frame)
    if len(names) == 1:
        times = times.take(slots)
    elif columns.has_duplicates:
        raise ValueError(
            f"X has the column {columns[columns.duplicated()][0]} more than once. Drop "
            "one, or pass a long table to from_dataframe, which keeps repeated times."
        )
    else:
        table = np.full((len(frame), len(distinct), len(names)), np.nan)
        table[:, slots, channels] = values
        values = table
    is_named = all(isinstance(name, str) for name in names)
    coordinates = channel_names(names) if is_named else None
    labels = Names(argument=as_text(time.name), coordinates=coordinates)
    values = curve_values(values)
    if fitted is None:
        check_rows_are_curves(frame, time.name, times, values)
    return Contents(values, times, labels)


def _roles(levels: list[pd.Index]) -> tuple[pd.Index, pd.Index]:
    varying = [level for level in levels if level.nunique() > 1] or levels[-1:]
    named = [level for level in varying if names_time(level.name)]
    candidates = [level for level in varying if _may_be_times(level)]
    if len(varying) == 1:
        candidates = varying
    elif len(named) == 1 and all(
        level is named[0] or not _is_surely_times(level) for level in varying
    ):
        candidates = named
    if len(candidates) != 1 or len(varying) > 2:
        shown = [level.name or level[:2].tolist() for level in varying]
        raise ValueError(
            f"It is unclear which level of the columns of X is time: {shown}. {_REMEDY}"
        )
    (time,) = candidates
    others = [level for level in [*varying, *levels] if level is not time]
    return time, others[0]


def _may_be_times(level: pd.Index) -> bool:
    return spelling_of(level[0]) in ("number", "datetime", "timedelta")


def _is_surely_times(level: pd.Index) -> bool:
    return names_axis(level.name) or spelling_of(level[0]) in ("datetime", "timedelta")
