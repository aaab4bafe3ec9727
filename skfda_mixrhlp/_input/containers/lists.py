"""Unpack a list with an array, a Series, a DataFrame or a DataArray for each curve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..contents import Contents
from ..domain import Domain
from ..messages import listed
from ..names import Names, as_text, channel_names
from ..positions import times_of_rows
from ..ragged import MOST_CELLS_PER_POINT, are_apart
from ..times import Times, describe_bad_entry, parse_times, unwrap
from ..warn import warn_user
from .arrays import curve_values, unpack_array
from .indexes import is_default
from .orientation import check_array
from .recordings import Recording, is_labelled, read_recording


def is_curve(item: Any) -> bool:
    """Tell whether an item of a list holds several values."""
    if isinstance(item, str | bytes | np.generic):
        return False
    is_array = hasattr(item, "__array__") and getattr(item, "ndim", 1) > 0
    return is_array or isinstance(item, list | tuple | range)


def unpack_list(items: Sequence[Any], fitted: Domain | None) -> Contents:
    """Read curves that may differ in length, each with its own times if it has any."""
    for position, item in enumerate(items):
        if not is_curve(item):
            raise TypeError(
                f"Item {position} of X is a {type(item).__name__}, but item 0 holds a "
                "curve. Give each curve an array, a Series or a DataFrame."
            )
    is_plain = not any(map(is_labelled, items))
    if is_plain and not (fitted and fitted.longest) and _have_one_shape(items):
        return unpack_array(list(items), fitted)
    recordings = [read_recording(item, at, fitted) for at, item in enumerate(items)]
    curves = _with_same_channels(recordings, fitted)
    starts = np.cumsum([0, *map(len, curves)])
    times = _times(recordings, starts, fitted)
    if times is None:
        contents = _by_position(curves, starts, fitted)
        if fitted is None and all(map(_is_numbered_series, items)):
            contents = replace(contents, counts_rows=True)
    elif len(times.floats) < starts[-1] or len(curves) == 1:
        values = curve_values(np.stack(curves))
        contents = Contents(values, times, may_be_array=True)
    elif _are_windows(times, starts, fitted):
        warn_user(
            "The items of X have one length but different stretches of time, so they "
            "are read by position. To time each from its start, subtract its first "
            "time from its index."
        )
        contents = _by_position(curves, starts, fitted)
    else:
        contents = Contents(np.concatenate(curves), times, starts=starts)
    return _named(contents, recordings, fitted)


def _is_numbered_series(item: Any) -> bool:
    return isinstance(item, pd.Series) and is_default(item.index)


def _have_one_shape(items: Sequence[Any]) -> bool:
    shapes = {
        (len(item), np.shape(item[:1]))
        if isinstance(item, list | tuple)
        else np.shape(item)
        for item in items
    }
    return len(shapes) == 1


def _with_same_channels(
    recordings: list[Recording], fitted: Domain | None
) -> list[Any]:
    """Return each curve's (time, channel) values, in the first one's channels."""
    first = recordings[0]
    curves = [recording.values for recording in recordings]
    heights, widths = np.array([curve.shape for curve in curves]).T
    are_arrays = all(recording.index is None for recording in recordings)
    if are_arrays and len(set(heights)) == 1:
        # As in aeon: only the second axis can be time.
        is_uneven = len(set(widths)) > 1 and heights[0] < np.median(widths)
        if is_uneven or (fitted and heights[0] == fitted.n_channels != widths[0]):
            return [curve.T for curve in curves]
    for position, recording in enumerate(recordings):
        given, expected = recording.channels, first.channels
        is_named = given is not None and expected is not None and given != expected
        if widths[position] != widths[0] or (
            is_named and sorted(given or ()) != sorted(set(expected or ()))
        ):
            raise ValueError(
                f"Item {position} of X has channels {given or widths[position]}, but "
                f"item 0 has {expected or widths[0]}. Give each the same channels, as "
                "its columns; one that was not recorded may be NaN."
            )
        if is_named and given and expected:
            curves[position] = recording.values[:, list(map(given.index, expected))]
    return curves


def _times(recordings: list[Recording], starts: Any, fitted: Any) -> Times | None:
    """Return the times that all curves share, or else those of every point."""
    indexes = [recording.index for recording in recordings]
    if _only_number_rows(indexes, fitted):
        return None
    for position, index in enumerate(indexes):
        if index is None:
            raise ValueError(
                f"Item {position} of X has no times, but others do. Make each item a "
                "Series or a DataFrame whose index holds its times."
            )
    first, *rest = (index for index in indexes if index is not None)
    is_shared = all(first.equals(index) for index in rest)
    if getattr(first, "tz", None) is not None:
        rest = [i.tz_convert(first.tz) if getattr(i, "tz", None) else i for i in rest]
    joined = first if is_shared else first.append([i for i in rest if len(i)])
    if fitted is not None and fitted.has_default_times and _are_parts(indexes, fitted):
        return times_of_rows(joined.to_numpy(), fitted)
    times = parse_times(joined, "indexes of the items of X", fitted)
    if times is not None:
        times = times if is_shared else replace(times, is_count=False)
        return unwrap(times, fitted, None if is_shared else starts)
    problem = (
        f"The indexes of the items of X ({listed(joined)}) are neither all numbers nor "
        "all times of one kind"
    )
    remedy = "Index each by its times, or pass each one's to_numpy()."
    if not is_shared:
        raise ValueError(f"{problem}. {describe_bad_entry(joined)}{remedy}")
    warn_user(f"{problem}, so they are read by position. {remedy}")
    return None


def _may_number_rows(index: pd.Index | None) -> bool:
    return index is not None and index.dtype.kind in "iu" and index.name is None


def _only_number_rows(indexes: list[Any], fitted: Domain | None) -> bool:
    """Tell whether the indexes are pandas' own, or left from a table cut in pieces."""
    given = [index for index in indexes if index is not None]
    if not all(map(_may_number_rows, given)):
        return False
    if fitted is not None and not fitted.is_positional:
        # Such a model may have been fitted on these very numbers.
        may_be_times = fitted.time_type.kind == "number" and len(given) == len(indexes)
        are_full = all(len(index) == fitted.n_columns for index in given)
        if may_be_times and not are_full:
            return False
    if all(map(is_default, given)):
        return True
    rows = np.concatenate(given)
    are_unbroken = all((np.diff(index) == 1).all() for index in given)
    if fitted is not None and fitted.is_positional:
        if _are_parts(indexes, fitted):
            return False
        if are_unbroken:
            return True
    if fitted is not None and np.isin(rows, fitted.grid).all():
        return False
    are_disjoint = len(given) > 1 and len(np.unique(rows)) == len(rows)
    return are_disjoint and (are_unbroken or np.ptp(rows) < 4 * len(rows))


def _are_parts(indexes: list[Any], fitted: Domain) -> bool:
    """Tell whether indexes say which points of the training curves the items hold."""
    if not all(_may_number_rows(index) and len(index) for index in indexes):
        return False
    n_rows = fitted.longest or len(fitted.grid)
    rows = np.concatenate(indexes)
    if rows.min() < 0 or max(index.min() for index in indexes) >= n_rows:
        return False
    if rows.max() < n_rows:
        return True
    # Beyond the end, they are a table's pieces if no two share a row, and windows of
    # one record if each is as long as the arrays that a model was fitted on.
    are_pieces = len(indexes) > 1 and len(np.unique(rows)) == len(rows)
    are_windows = fitted.has_default_times and {*map(len, indexes)} == {n_rows}
    return not (are_pieces or are_windows)


def _are_windows(times: Times, starts: Any, fitted: Domain | None) -> bool:
    """Recognise equal pieces of a longer record, which only positions can compare."""
    length, *others = set(np.diff(starts))
    if others:
        return False
    if fitted is None:
        return are_apart(times.floats, starts, times.time_type.kind == "datetime")
    is_within = times.time_type.kind == "number" and (
        fitted.counts_rows or times.floats.max() <= 1
    )
    return fitted.is_positional and length == fitted.n_columns and not is_within


def _by_position(curves: list[Any], starts: Any, fitted: Domain | None) -> Contents:
    lengths = np.diff(starts)
    if lengths.min() == lengths.max():
        values = curve_values(np.stack(curves))
        if fitted is None:
            check_array(values)
        return Contents(values)
    points = np.concatenate(curves)
    if lengths.max() * len(curves) > MOST_CELLS_PER_POINT * len(points):
        return Contents(points, starts=starts, lengths_differ=True)
    padded = np.full((len(curves), lengths.max(), points.shape[1]), np.nan)
    padded[np.arange(lengths.max()) < lengths[:, np.newaxis]] = points
    return Contents(padded, lengths_differ=True)


def _named(
    contents: Contents, recordings: list[Recording], fitted: Domain | None
) -> Contents:
    """Name the curves if the items' names differ, and else their one channel."""
    first = recordings[0]
    names = [recording.name for recording in recordings]
    for units in "time_units", "value_units":
        distinct = {getattr(recording, units) for recording in recordings} - {None}
        if len(distinct) > 1:
            raise ValueError(
                f"The items of X are in different units: {sorted(distinct)}. Convert "
                "them to one."
            )
    channels = first.channels
    is_shared = len(set(names)) == 1
    if channels is None and is_shared and len(names) > 1 and fitted is None:
        channels = [names[0]] if first.values.shape[1] == 1 else None
    labels = Names(
        argument=as_text(getattr(first.index, "name", None)),
        coordinates=channel_names(channels or ()),
        time_units=first.time_units,
        value_units=first.value_units,
    )
    is_named = None not in names and len(set(names)) == len(names)
    curve_names = pd.Index(names) if is_named else None
    return replace(contents, names=labels, curve_names=curve_names)
