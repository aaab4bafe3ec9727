"""Unpack an xarray DataArray."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..contents import Contents
from ..domain import Domain
from ..names import Names, as_text, channel_names
from ..times import Times, read_times, time_coordinate, unwrap
from .arrays import curve_values
from .dimensions import find_dimensions, warn_of_doubtful_roles
from .orientation import check_array

_REMEDY = "Assign numbers, datetimes or timedeltas with X.assign_coords."


def unpack_data_array(
    array: xr.DataArray,
    time_dim: Hashable | None = None,
    curve_dim: Hashable | None = None,
    fitted: Domain | None = None,
) -> Contents:
    """Read dimensions for curves, time and perhaps channels, in any order."""
    curve, time, *channel = dims = find_dimensions(array, time_dim, curve_dim)
    curve_names = _names_along(array, curve)
    values = curve_values(array.variable.transpose(*dims).data, curve_names)
    coordinate = time_coordinate(array, time)
    if _was_fitted_without(coordinate, array, time, fitted):
        coordinate = array.coords.get(time) if time in array.indexes else None
    if fitted is None and time_dim is None:
        warn_of_doubtful_roles(array, dims)
        if coordinate is None and time == "dim_1":
            check_array(values)

    contents = Contents(values)
    attrs = {} if coordinate is None else coordinate.attrs
    argument = None if time == "dim_1" else time
    if coordinate is not None:
        if coordinate.name != time:
            argument = coordinate.name
        if coordinate.ndim == 1:
            times = _read_times(coordinate.to_index(), coordinate.name, None, fitted)
            times = _with_range(times, attrs.get("domain_range"))
            contents = Contents(values, times, may_be_array=coordinate.name != time)
        else:
            contents = _with_ragged_times(values, coordinate, (curve, time), fitted)
    has_numbers = contents.times is None or contents.times.time_type.kind == "number"
    names = Names(
        dataset=as_text(array.name),
        argument=as_text(attrs.get("argument_name", attrs.get("long_name", argument)))
        or None,
        coordinates=_channel_names(array, channel[0] if channel else None),
        time_units=as_text(attrs.get("units")) if has_numbers else None,
        value_units=as_text(array.attrs.get("units")),
    )
    in_names = curve_names.names if isinstance(curve_names, pd.MultiIndex) else []
    coords = {
        str(name): _along_curves(coord)
        for name, coord in array.coords.items()
        if coord.dims == (curve,)
        and name not in in_names
        and not (name == curve and (in_names or name == "curve"))
    }
    return replace(contents, names=names, curve_names=curve_names, curve_coords=coords)


def _was_fitted_without(
    coordinate: Any, array: xr.DataArray, dim: Hashable, fitted: Domain | None
) -> bool:
    """Tell whether a model counts time along the dimension, not by this coordinate."""
    if coordinate is None or fitted is None or coordinate.name == dim:
        return False
    is_counted = np.array_equal(fitted.grid, np.arange(array.sizes[dim]))
    is_alike = is_counted if dim in array.indexes else fitted.has_default_times
    return is_alike and fitted.names.argument == str(dim)


def _read_times(
    index: pd.Index, name: Any, starts: Any, fitted: Domain | None
) -> Times:
    source = f"{name!r} coordinates of X"
    # Results would no longer align with X if its numbers became dates.
    keeps_numbers = index.dtype.kind in "iuf"
    times = read_times(index, source, _REMEDY, fitted, keeps_numbers=keeps_numbers)
    return unwrap(times, fitted, starts)


def _with_range(times: Times, ends: Any) -> Times:
    """Add the domain range that `to_xarray` notes."""
    if np.shape(ends) != (2,) or np.asarray(ends).dtype.kind not in "iuf":
        return times
    return replace(times, domain_range=(float(ends[0]), float(ends[1])))


def _with_ragged_times(
    values: Any, coordinate: xr.DataArray, dims: Any, fitted: Domain | None
) -> Contents:
    """Read curves whose times are in a coordinate of two dimensions."""
    if set(coordinate.dims) != set(dims) or not isinstance(values, np.ndarray):
        raise ValueError(
            f"The times of X, in {coordinate.name!r}, must be the same for every "
            "channel, and for every curve of a Dask array. Call X.compute(), or read "
            f"by position with X.drop_vars({coordinate.name!r})."
        )
    table = coordinate.transpose(*dims).to_numpy()
    # Padding has neither time nor value.
    kept = ~(pd.isna(table) & np.isnan(values).all(axis=2))
    starts = np.append(0, np.cumsum(kept.sum(axis=1)))
    times = _read_times(pd.Index(table[kept]), coordinate.name, starts, fitted)
    return Contents(values[kept], replace(times, is_count=False), starts=starts)


def _names_along(array: xr.DataArray, dim: Hashable) -> pd.Index | None:
    if dim not in array.coords:
        return None
    index = array[dim].to_index()
    return index if isinstance(index, pd.MultiIndex) else index.rename(None)


def _along_curves(coord: xr.DataArray) -> xr.Variable:
    variable = coord.variable
    index = variable.to_index() if isinstance(variable, xr.IndexVariable) else None
    data = index if getattr(index, "tz", None) else variable.data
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
