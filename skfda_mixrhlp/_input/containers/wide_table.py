"""Unpack a wide table: a row for each curve, and a column for each time."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..contents import Contents
from ..domain import Domain
from ..messages import listed
from ..names import Names, as_text
from ..positions import training_times
from ..times import Times, unwrap
from ..vocabulary import names_time
from ..warn import warn_user
from .arrays import curve_values
from .cells import numbers_in, without_empty_columns
from .channel_columns import TIME_NOTE, split_channels, times_of_columns
from .csv_faults import refuse_misread_file, warn_if_header_is_a_curve, warn_of_totals
from .indexes import is_default, named_by
from .long_table import unpack_long_table
from .orientation import check_array, check_rows_are_curves
from .roles import long_table_roles, other_columns, refuse_columns
from .unstacked import unpack_unstacked


def unpack_table(
    frame: pd.DataFrame, fitted: Domain | None, lenient: bool = False
) -> Contents:
    """Read a table. If `lenient`, names that say nothing are only warned of."""
    note = frame.attrs.get(TIME_NOTE)
    frame = without_empty_columns(frame)
    columns = frame.columns
    if columns.nlevels > 1:
        return named_by(unpack_unstacked(frame, fitted), frame.index)
    is_text = len(columns) > 0 and all(isinstance(name, str) for name in columns)
    headers = tuple(columns) if is_text else None
    times = _known_times(headers, fitted)
    if times is None and not _lists_channels(frame):
        times = times_of_columns(columns, note, fitted)
    if times is None and headers and (contents := _with_channels(frame, note, fitted)):
        return named_by(contents, frame.index)
    if times is None or frame.shape[1] == 0:
        refuse_misread_file(frame)
    if times is None:
        long = long_table_roles(frame)
        if long is not None and long.is_clear:
            return unpack_long_table(frame, long.curve, long.time, long.values, fitted)
        if not lenient or long or other_columns(frame):
            refuse_columns(frame, long)
        warn_user(
            f"The columns of X ({listed(columns)}) are not times, so they are read by "
            "position. Name each by its time, or pass X.to_numpy()."
        )
    values = curve_values(numbers_in(frame))
    if times is not None:
        times = unwrap(times, fitted)
        if fitted is None:
            _check_reading(frame, times, values)
        else:
            times = _unless_default(columns, times, fitted)
    names = Names(argument=as_text(columns.name))
    return named_by(Contents(values, times, names, column_names=headers), frame.index)


def _with_channels(
    frame: pd.DataFrame, note: Any, fitted: Domain | None
) -> Contents | None:
    """Read columns that each name a time and a channel; None if they do not."""
    split = split_channels(tuple(frame.columns))
    if split is None:
        return None
    stems = pd.Index(split.stems)
    times = _known_times(split.stems, fitted) or times_of_columns(stems, note, fitted)
    if times is None:
        return None
    values = curve_values(split.arrange(numbers_in(frame)))
    names = Names(argument=as_text(frame.columns.name), coordinates=split.names)
    return Contents(values, unwrap(times, fitted), names, column_names=split.stems)


def _known_times(
    headers: tuple[str, ...] | None, fitted: Domain | None
) -> Times | None:
    """Give columns the times that their names had at fit, which a part may not show."""
    if headers is None or fitted is None or fitted.column_names is None:
        return None
    if headers == fitted.column_names:
        return training_times(fitted)
    places = {name: place for place, name in enumerate(fitted.column_names)}
    if len(places) < len(fitted.column_names) or not set(headers) <= set(places):
        return None
    return training_times(fitted).take([places[name] for name in headers])


def _lists_channels(frame: pd.DataFrame) -> bool:
    """Recognise sktime's long tables, whose channels are dim_0, ... or var_0, ..."""
    return (
        frame.index.nlevels > 1
        and names_time(frame.index.names[-1])
        and all(re.fullmatch(r"(dim|var)_\d+", str(name)) for name in frame.columns)
    )


def _check_reading(frame: pd.DataFrame, times: Times, values: Any) -> None:
    """Warn where columns that can be times seem not to be."""
    warn_of_totals(frame)
    if check_rows_are_curves(frame, frame.columns.name, times, values):
        return
    if times.is_count or is_default(frame.columns):
        check_array(values)
        _warn_of_label_column(frame)
    elif times.are_plain_numbers and isinstance(frame.columns[0], str):
        warn_if_header_is_a_curve(times, values[..., 0])


def _warn_of_label_column(frame: pd.DataFrame) -> None:
    """Catch the labels or ids at one end of a file that has no header."""
    is_whole = np.array([dtype.kind in "iu" for dtype in frame.dtypes])
    if len(is_whole) < 6 or is_whole[2:-1].any():
        return
    varying = [i for i in np.flatnonzero(is_whole) if frame.iloc[:, i].nunique() > 1]
    for name in frame.columns[varying].tolist():
        warn_user(
            f"The column {name!r} of X holds integers and the others do not, but it "
            "is read as a reading. If it holds labels or ids, take it out: "
            f"y = X.pop({name!r}). Otherwise pass X.astype(float)."
        )


def _unless_default(columns: pd.Index, times: Times, fitted: Domain) -> Times | None:
    """Drop the times 0, 1, ... if they are only pandas' numbering of an array."""
    width = len(columns)
    grid = fitted.grid
    if not (times.are_plain_numbers and np.array_equal(times.floats, range(width))):
        return times
    has_numbers = fitted.time_type.kind == "number"
    if has_numbers and np.isin(times.floats, grid).all():
        return times
    is_unnamed = columns.name is None
    is_automatic = is_unnamed and isinstance(columns, pd.RangeIndex)
    cannot_be_times = fitted.has_default_times or (is_unnamed and not has_numbers)
    if width == fitted.n_columns and (is_automatic or cannot_be_times):
        return None
    if is_automatic and fitted.longest is not None:
        return None
    is_counted = fitted.columns is None or (np.diff(grid) == 1).all()
    may_be_array = width == fitted.n_columns or (is_automatic and not is_counted)
    if is_unnamed and has_numbers and may_be_array:
        warn_user(
            "The columns of X are 0, 1, ..., as pandas numbers an array's, and are "
            "read as times. If they stand for the training columns, pass X.to_numpy()."
            " If they are times, say so with X.rename_axis(columns='time')."
        )
    return times
