"""Read one long recording, without copying it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..._engine.logs import Recording
from ..._typing import Floats, Ints
from ..arguments import MOST_CHANNELS
from ..messages import listed
from ..names import Names, as_text, channel_names
from ..time_type import TimeType
from ..times import parse_times, read_times, unwrap
from ..vocabulary import names_time
from ..warn import warn_user
from .cells import is_unnamed, numbers_in
from .indexes import is_default
from .log_rows import as_list, field_of, find_column, is_blank
from .orientation import has_times
from .other_frames import as_pandas

ROWS_AT_ONCE = 2**18


class _Columns:
    """Gives rows of some columns as a (row, channel) array."""

    def __init__(self, columns: list[NDArray[Any]]) -> None:
        self._columns = columns

    def __len__(self) -> int:
        return len(self._columns[0])

    def __getitem__(self, rows: slice | Ints) -> Floats:
        return np.stack([column[rows] for column in self._columns], 1, dtype=float)


class _Seconds:
    """Gives some of an index's times as floats."""

    def __init__(self, index: pd.Index, time_type: TimeType) -> None:
        self._index = index
        self._time_type = time_type

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, rows: slice | Ints) -> Floats:
        if self._time_type.kind == "number":
            return self._index[rows].to_numpy(dtype=float)
        return self._time_type.to_seconds(self._index.array.asi8[rows])


@dataclass(frozen=True, eq=False)
class Log:
    """A checked log, in the order of its times."""

    recording: Recording
    index: pd.Index  # the times, in the user's type
    time_type: TimeType
    channels: tuple[Any, ...] | None  # the columns, if they have names
    names: Names
    steps: pd.Index | None


def read_log(log: Any, time: Any, values: Any, step: Any) -> Log:
    """Check a table, a Series, a DataArray or an array. None is each default."""
    frame, units = _as_frame(log, time, step), {}
    if isinstance(log, xr.DataArray):
        units = {"value_units": as_text(log.attrs.get("units"))}
    for role, name in ("time", time), ("step", step):
        if not pd.api.types.is_hashable(name):
            raise ValueError(f"{role} must name one column; got {name!r}.")
    time = _implied_time(frame) if time is None else find_column(frame, "time", time)
    step = None if step is None else find_column(frame, "step", step)
    if values is None:
        channels = _implied_channels(frame, [time, step])
    else:
        channels = [find_column(frame, "values", name) for name in as_list(values)]
    if not channels or len({*channels} - {time, step}) < len(channels):
        raise ValueError("time, values and step must name different columns.")
    if len(channels) > MOST_CHANNELS:
        raise ValueError(
            f"The log has {len(channels)} channels and {len(frame)} rows. Time must "
            f"run down its rows; or choose at most {MOST_CHANNELS} with values=."
        )

    stamps = frame.index if time is None else field_of(frame, time)
    columns = [_numbers(frame[name]) for name in channels]
    steps = None if step is None else field_of(frame, step)
    rows = _timed_rows(stamps, columns)
    index, time_type, seconds = _read_times(stamps[rows])
    if (order := _time_order(index)) is not None:
        rows = np.arange(len(frame))[rows][order]
        index, seconds = index[order], seconds[order]
    is_named = isinstance(log, pd.DataFrame) or not is_default(frame.columns)
    is_named &= not (isinstance(log, pd.Series) and log.name is None)
    names = Names(
        argument=stamps.name if isinstance(stamps.name, str) else None,
        coordinates=channel_names(channels) if is_named else None,
        **units,
    )
    return Log(
        Recording(seconds, _Columns([column[rows] for column in columns])),
        index,
        time_type,
        tuple(channels) if is_named else None,
        names,
        None if steps is None else steps[rows],
    )


def _as_frame(log: Any, time: Any, step: Any) -> pd.DataFrame:
    if isinstance(log, xr.Dataset) and len(log.dims) == 1:
        log = log.to_dataframe()
    if isinstance(log, xr.DataArray) and log.ndim in (1, 2):
        log = _frame_of_array(log, time, step)
    if isinstance(log, pd.Series):
        log = log.to_frame()
    if isinstance(log, np.ma.MaskedArray):
        log = np.ma.filled(log.astype(float), np.nan)
    frame = as_pandas(log)
    if isinstance(log, np.ndarray | list | tuple) and np.ndim(log) in (1, 2):
        frame = pd.DataFrame(np.asarray(log), copy=False)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            "log must be one recording: a table, a Series, or a DataArray or array of "
            f"(row, channel); got {type(log).__name__}"
            + (f" of shape {log.shape}" if hasattr(log, "shape") else "")
            + ". Cycles that are already cut go straight to the other estimators."
        )
    if frame.empty:
        raise ValueError("The log is empty. Check how its rows were selected.")
    return frame


def _frame_of_array(array: xr.DataArray, time: Any, step: Any) -> pd.DataFrame:
    """Put time down the rows, and keep the coordinates that the arguments name."""
    if time in array.coords and array[time].ndim == 1:
        dim = array[time].dims[0]
    else:
        timed = [
            d for d in array.dims if names_time(d) or has_times(array.get_index(d))
        ]
        dim = timed[0] if timed else array.dims[0]
    table = array.transpose(dim, ...).to_pandas()
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    for name in time, step:
        if name in array.coords and name != dim and array[name].dims == (dim,):
            frame[name] = array[name].to_numpy()
    return frame


def _implied_time(frame: pd.DataFrame) -> Any:
    """Return the column of times if the index only counts rows; None for the index."""
    if frame.index.nlevels > 1:
        raise ValueError(
            f"The log's index has several levels ({listed(list(frame.index.names))}). "
            "Select one machine's rows, and name the level of the times with time=."
        )
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        return None
    timed = [
        name
        for name, column in frame.items()
        if has_times(pd.Index(column[:1].array))
        or (names_time(name) and column.is_monotonic_increasing)
    ]
    if len(timed) > 1:
        raise ValueError(
            f"The columns {listed(timed)} of the log may each hold its times. Name one "
            "with time=, and the readings with values=."
        )
    return timed[0] if timed else None


def _implied_channels(frame: pd.DataFrame, taken: list[Any]) -> list[Any]:
    """Return the columns of numbers. Others, such as remarks, are left out."""
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()]
        raise ValueError(f"The log has several columns {listed(twice)}. Rename them.")
    channels = []
    for name, column in frame.items():
        if name in taken or (is_unnamed(name) and frame.shape[1] > 1):
            continue
        if column.dtype.kind not in "biufc":
            # Numbers as text are kept, to be refused with a remedy.
            cells = column[:1000].dropna().astype(str).str.replace(",", "")
            if not pd.to_numeric(cells, errors="coerce").notna().mean() > 0.5:
                continue
        channels.append(name)
    if not channels:
        raise ValueError(
            f"The log ({listed(frame.columns, 10)}) has no column of readings. Convert "
            "them to numbers, and name them with values=."
        )
    return channels


def _numbers(column: pd.Series) -> NDArray[Any]:
    numbers = numbers_in(column.to_frame(), "the log")[:, 0]
    for first in range(0, len(numbers), ROWS_AT_ONCE):
        if np.isinf(numbers[first : first + ROWS_AT_ONCE]).any():
            raise ValueError(
                f"The column {column.name!r} of the log holds infinity. Replace it "
                "with NaN."
            )
    return numbers


def _timed_rows(stamps: pd.Index, columns: list[NDArray[Any]]) -> Any:
    """Return what selects the rows that have a time; the others must be empty."""
    firsts = range(0, len(stamps), ROWS_AT_ONCE)
    if not any(
        is_blank(stamps[first : first + ROWS_AT_ONCE]).any() for first in firsts
    ):
        return slice(None)
    untimed = np.flatnonzero(is_blank(stamps))
    lost = untimed[~np.isnan(_Columns(columns)[untimed]).all(axis=1)]
    if len(lost) or len(untimed) == len(stamps):
        raise ValueError(
            f"The log has no time in {len(untimed)} row(s), such as at position "
            f"{(lost if len(lost) else untimed)[0]}. Drop them, or give them times."
        )
    return np.delete(np.arange(len(stamps)), untimed)


def _read_times(stamps: pd.Index) -> tuple[pd.Index, TimeType, Any]:
    """Return the times as an index, their type, and their floats."""
    source = "times of the log"
    if stamps.dtype.kind == "f" and not np.isfinite([stamps.min(), stamps.max()]).all():
        raise ValueError(f"The {source} include infinity. Drop those rows.")
    is_date = isinstance(stamps, pd.DatetimeIndex | pd.TimedeltaIndex)
    if is_date or stamps.dtype.kind in "iuf":
        # Digits may spell dates; otherwise the first rows tell all about the type.
        head = parse_times(stamps[:1000], source)
        if head is not None and (is_date or head.time_type.kind == "number"):
            return stamps, head.time_type, _Seconds(stamps, head.time_type)
    remedy = "Name their column with time=, or convert them with pd.to_datetime."
    times = unwrap(read_times(stamps, source, remedy, None), None)
    if times.time_type.kind == "number":
        return pd.Index(times.floats), times.time_type, times.floats
    ticks = (
        times.time_type.to_ticks(times.floats) if times.ticks is None else times.ticks
    )
    return times.time_type.to_index(ticks), times.time_type, times.floats


def _time_order(index: pd.Index) -> Ints | None:
    """Return what sorts the times; None if they are in order."""
    if index.is_monotonic_increasing:
        return None
    n_repeats = 0 if index.is_monotonic_decreasing else index.duplicated().sum()
    if n_repeats > 0.4 * len(index):
        raise ValueError(
            "The log passes the same times again and again. If its time restarts, use "
            "one that runs on. If it holds several machines or tags, select one, or "
            "pivot the tags into columns. If rows were exported twice, drop the copies."
        )
    if n_repeats:
        warn_user(
            f"The log goes back in time, and {n_repeats} of its times come twice. Its "
            "rows are sorted, which interleaves them. If they are copies, drop them; "
            "if summer time ended there, give the times a zone with tz_localize."
        )
    if index.is_monotonic_decreasing:
        return np.arange(len(index))[::-1]
    return index.argsort(kind="stable")
