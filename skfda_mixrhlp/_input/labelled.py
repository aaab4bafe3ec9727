"""Unpack the containers of pandas and xarray."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .arrays import curve_values
from .contents import Contents
from .dimensions import find_dimensions
from .domain import Domain
from .names import Names, as_text, channel_names
from .times import read_times


def unpack_data_frame(frame: pd.DataFrame, fitted: Domain | None) -> Contents:
    """Read a row for each curve and a column for each time."""
    times = None
    if not _stands_for_bare_array(frame.columns, fitted):
        times = read_times(
            frame.columns,
            "columns",
            "Name each column by its time, or pass X.to_numpy() if the columns are "
            "evenly spaced. Channels need a 3-D array or a DataArray.",
        )
    index, coords = frame.index, {}
    if isinstance(index, pd.MultiIndex):
        for level, name in enumerate(index.names):
            key = f"level_{level}" if name is None else str(name)
            coords[key] = xr.Variable("curve", index.get_level_values(level))
    elif index.name not in (None, "curve"):
        coords[str(index.name)] = xr.Variable("curve", index)
    curve_names = None if _is_default(index) else _flat(index)
    values = frame.to_numpy()
    if values.dtype == object and all(dtype.kind in "biuf" for dtype in frame.dtypes):
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    names = Names(argument=as_text(frame.columns.name))
    return Contents(
        curve_values(values, curve_names), times, names, curve_names, coords
    )


def unpack_data_array(
    array: xr.DataArray,
    time_dim: Hashable | None = None,
    curve_dim: Hashable | None = None,
) -> Contents:
    """Read dimensions for curves, time and perhaps channels, in any order."""
    curve, time, *channel = dims = find_dimensions(array, time_dim, curve_dim)
    times, time_attrs = None, {}
    if time in array.coords:
        time_attrs = array[time].attrs
        times = read_times(
            array[time].to_index(),
            f"{time!r} coordinates",
            "Assign numbers, datetimes or timedeltas with X.assign_coords.",
        )
    has_numbers = times is None or times.clock.kind == "number"
    argument = time_attrs.get("long_name", None if time == "dim_1" else time)
    names = Names(
        dataset=as_text(array.name),
        argument=as_text(time_attrs.get("argument_name", argument)) or None,
        coordinates=_channel_names(array, channel[0] if channel else None),
        time_units=as_text(time_attrs.get("units")) if has_numbers else None,
        value_units=as_text(array.attrs.get("units")),
    )
    curve_names = _flat(array[curve].to_index()) if curve in array.coords else None
    is_stacked = isinstance(array.indexes.get(curve), pd.MultiIndex)
    coords = {
        str(name): _along_curves(coord)
        for name, coord in array.coords.items()
        if coord.dims == (curve,)
        and not (name == curve and (is_stacked or name == "curve"))
    }
    values = curve_values(array.variable.transpose(*dims).data, curve_names)
    return Contents(values, times, names, curve_names, coords)


def _along_curves(coord: xr.DataArray) -> xr.Variable:
    variable = coord.variable
    is_zoned_index = isinstance(variable, xr.IndexVariable) and getattr(
        variable.to_index(), "tz", None
    )
    data = variable.to_index() if is_zoned_index else variable.data
    return xr.Variable("curve", data, variable.attrs)


def _channel_names(
    array: xr.DataArray, dim: Hashable | None
) -> tuple[str | None, ...] | None:
    if dim is None:
        return channel_names([array.attrs.get("long_name")])
    if dim not in array.coords:
        return None
    names = array[dim].to_index().tolist()
    if names == list(range(len(names))):
        return None
    return channel_names(None if pd.isna(name) else name for name in names)


def _flat(index: pd.Index) -> Any:
    return index.to_flat_index().rename(None)


def _is_default(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)


def _stands_for_bare_array(columns: pd.Index, fitted: Domain | None) -> bool:
    """Tell `DataFrame(array)`, given to a model that was fitted on such an array."""
    return (
        fitted is not None
        and fitted.columns is not None
        and _is_default(columns)
        and np.array_equal(fitted.columns, np.linspace(0, 1, len(columns)))
    )
