"""Unpack one item of a list of curves."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from ..domain import Domain
from ..names import as_text
from ..times import is_monotonic, time_coordinate
from ..vocabulary import names_axis, names_ids, names_time
from .arrays import as_array, real_values
from .cells import numbers_in, without_empty_columns
from .dimensions import find_dimensions
from .indexes import is_default
from .other_frames import as_pandas


@dataclass(frozen=True, eq=False)
class Recording:
    """One curve, and what its container says of it."""

    values: Any  # (time, channel)
    index: pd.Index | None = None
    channels: list[str] | None = None
    name: Any = None
    time_units: str | None = None
    value_units: str | None = None


def is_labelled(item: Any) -> bool:
    return isinstance(item, pd.Series | xr.DataArray) or hasattr(item, "columns")


def read_recording(item: Any, position: int, fitted: Domain | None) -> Recording:
    """Read a curve that has time down its rows."""
    subject = f"item {position} of X"
    item = as_pandas(item)
    if isinstance(item, pd.Series):
        values = numbers_in(item.to_frame(), subject)
        return Recording(values, _time_level(item.index), name=item.name)
    if isinstance(item, pd.DataFrame):
        if _is_all_channels(item, fitted):
            return Recording(numbers_in(item, subject), _time_level(item.index))
        return _read_frame(without_empty_columns(item), subject)
    if isinstance(item, xr.DataArray) and item.ndim in (1, 2):
        return _read_data_array(item)
    values = as_array(item)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"Item {position} of X has shape {values.shape}, but must be (time,) or "
            "(time, channel). Join sets of curves with np.concatenate."
        )
    values = real_values(values)
    return Recording(values if values.ndim == 2 else values[:, None])


def _is_all_channels(frame: pd.DataFrame, fitted: Domain | None) -> bool:
    """Tell whether a model was fitted on arrays of these columns, a time among them."""
    if fitted is None or fitted.names.coordinates or not fitted.has_default_times:
        return False
    is_numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    return is_numeric and frame.shape[1] == fitted.n_channels


def _read_frame(frame: pd.DataFrame, subject: str) -> Recording:
    index = _time_level(frame.index)
    name = None
    time_columns = [key for key, column in frame.items() if _holds_times(column)]
    has_time_index = index.dtype.kind not in "iu" or names_axis(index.name)
    if len(time_columns) == 1 and frame.shape[1] > 1 and not has_time_index:
        frame = frame.dropna(how="all")
        index = pd.Index(frame[time_columns[0]])
        frame = frame.drop(columns=time_columns)
    # groupby leaves its key in each piece.
    for key in filter(names_ids, frame.columns):
        if frame[key].nunique() == 1 and frame.shape[1] > 1:
            name = frame[key].iloc[0]
            frame = frame.drop(columns=key)
    channels = None if is_default(frame.columns) else list(map(str, frame.columns))
    return Recording(numbers_in(frame, subject), index, channels, name)


def _holds_times(column: pd.Series) -> bool:
    if column.dtype.kind in "mM" or str(column.name).lower() == "time":
        return True
    # A "reaction_time" that goes up and down is a channel.
    is_text = column.dtype.kind in "OU"
    return names_time(column.name) and (is_text or is_monotonic(column))


def _time_level(index: pd.Index) -> pd.Index:
    """Drop the levels of an index that only say whose rows these are."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    varying = [level for level in levels[:-1] if level.nunique() > 1]
    if not varying:
        return levels[-1]
    return varying[0] if len(varying) == levels[-1].nunique() == 1 else index


def _read_data_array(array: xr.DataArray) -> Recording:
    whole = array.drop_vars("curve", errors="ignore").expand_dims("curve")
    _, time, *channel = find_dimensions(whole, curve_dim="curve")
    coordinate = time_coordinate(whole, time)
    index = None if coordinate is None else coordinate.to_index()
    channels = None
    if channel and channel[0] in array.coords:
        channels = list(map(str, array[channel[0]].values))
    values = real_values(array.transpose(time, *channel).to_numpy())
    return Recording(
        values if channel else values[:, None],
        index,
        channels,
        array["curve"].item() if "curve" in array.coords else array.name,
        None if coordinate is None else as_text(coordinate.attrs.get("units")),
        as_text(array.attrs.get("units")),
    )
