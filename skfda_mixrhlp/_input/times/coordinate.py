"""Find the coordinate of a DataArray that holds its times."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from ..calendars import calendar_of
from ..vocabulary import names_axis, names_time
from ..warn import warn_user
from .axis import is_monotonic


def dtype_kind(coordinate: xr.DataArray) -> str:
    """Return a dtype's kind, with periods and cftime's dates among the datetimes."""
    if coordinate.ndim != 1:
        return coordinate.dtype.kind
    index = coordinate.to_index()
    is_dated = isinstance(index, pd.PeriodIndex) or calendar_of(index)
    return "M" if is_dated else index.dtype.kind


def time_coordinate(array: xr.DataArray, dim: Hashable) -> xr.DataArray | None:
    """Return a dimension's own coordinate, or a better one if that only counts.

    One that differs from curve to curve has two dimensions.
    """
    index_coord = array[dim] if dim in array.coords else None
    if index_coord is not None and not _only_counts(index_coord):
        return index_coord
    along = [c for name, c in array.coords.items() if dim in c.dims and name != dim]
    named = [c for c in along if names_time(c.name) or c.name == "observed_at"]
    if index_coord is not None:
        is_stacked = isinstance(index_coord.to_index(), pd.MultiIndex)
        if is_stacked or (names_axis(dim) and str(dim).lower() != "step"):
            return index_coord
        return named[0] if len(named) == 1 else index_coord
    candidates = (
        named
        or [c for c in along if dtype_kind(c) in "mM"]
        or [c for c in along if c.ndim == 1 and _is_axis(c)]
    )
    if len(candidates) > 1:
        names = [c.name for c in candidates]
        warn_user(
            f"Several coordinates of X could be its times, {names}, so it is read by "
            f"position. Choose one with X.swap_dims({{{dim!r}: {names[0]!r}}})."
        )
    return candidates[0] if len(candidates) == 1 else None


def _only_counts(coordinate: xr.DataArray) -> bool:
    is_whole = dtype_kind(coordinate) in "iu"
    return is_whole and np.array_equal(coordinate, np.arange(coordinate.size))


def _is_axis(coordinate: xr.DataArray) -> bool:
    if dtype_kind(coordinate) not in "iuf":
        return False
    index = coordinate.to_index()
    return index.is_unique and is_monotonic(index)
