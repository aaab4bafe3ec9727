"""Label plain arrays with the dimensions, times and names that the user knows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from skfda.representation import FDataGrid

from .._input import Domain, Layout
from .._typing import Floats, Ints


def model_array(
    values: Any,
    dims: Sequence[str],
    domain: Domain,
    *,
    name: str | None,
    coords: Mapping[str, Any] | None = None,
    units: str | None = None,
) -> xr.DataArray:
    """Label an array of a model's parameters.

    `time` is the domain's grid, and other dimensions count from 0 unless `coords`
    has them. A `channel` axis is dropped if there is only one channel. `units` is
    "value" for the units of the curves' values, or "time" for those of their times.
    """
    all_coords = dict(coords or {})
    if "time" in dims and "time" not in all_coords:
        all_coords["time"] = _time_coordinate(domain.grid, domain)
    unit_names = {None: None, "value": domain.names.value_units}
    unit_names["time"] = domain.names.time_units
    attrs = {"units": unit_names[units]} if unit_names[units] else {}
    return _labelled(values, dims, domain, all_coords, name, attrs)


def time_array(
    values: ArrayLike,
    dims: Sequence[str],
    domain: Domain,
    *,
    name: str | None,
    coords: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Label an array of float times, given back in the user's time type.

    xarray holds time zones natively in one dimension only, so times that have one
    are `pandas.Timestamp` objects, with `pandas.NaT` where absent.
    """
    times = domain.to_user_times(values)
    return model_array(times, dims, domain, name=name, coords=coords, units="time")


def curve_array(
    values: Any,
    dims: Sequence[str],
    layout: Layout,
    *,
    name: str | None,
    coords: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Label a NumPy or Dask array that has a row for each curve of an input.

    For ragged curves `time` is the position within the curve and has no index; the
    coordinate `observed_at` gives the times. A per-curve coordinate of the input
    whose name is taken, as `label` may be, gets the prefix "curve_".
    """
    domain = layout.domain
    labels = dict(coords or {})
    if "time" in dims and layout.starts is None:
        labels.setdefault("time", _time_coordinate(layout.times, domain))
    elif "time" in dims and layout.starts is not None:
        times = domain.to_user_times(_padded(layout.times, layout.starts))
        labels["observed_at"] = (("curve", "time"), times, _time_attrs(domain))
    names = layout.curve_names
    stacked = None
    taken = {"curve", *dims, *labels}
    if isinstance(names, pd.MultiIndex) and "curve" not in labels:
        keys = [
            f"level_{i}" if n is None else str(n) for i, n in enumerate(names.names)
        ]
        names = names.set_names([_unused_name(key, taken) for key in keys])
        stacked = xr.Coordinates.from_pandas_multiindex(names, "curve")
    elif names is not None:
        labels.setdefault("curve", pd.Index(names, tupleize_cols=False))
    for key, variable in layout.curve_coords.items():
        labels[_unused_name(key, taken)] = variable
    array = _labelled(values, dims, domain, labels, name, {})
    return array if stacked is None else array.assign_coords(stacked)


def to_fdatagrid(
    values: Floats,
    domain: Domain,
    *,
    sample_names: Iterable[str | None] | None = None,
    times: Floats | None = None,
) -> FDataGrid:
    """Wrap (curve, time, channel) values, by default on the domain's grid.

    An FDataGrid cannot hold datetimes or timedeltas. They stay seconds, and the
    argument name says so in words that `read_curves` and `to_xarray` understand.
    """
    points = np.array(domain.grid if times is None else times, dtype=float)
    ends = [points.min(), points.max(), *(domain.domain_range or ())]
    return FDataGrid(
        values,
        grid_points=[points],
        domain_range=(min(ends), max(ends)),
        dataset_name=domain.names.dataset,
        argument_names=(domain.time_type.argument_name(domain.names.argument),),
        coordinate_names=domain.names.coordinates,
        sample_names=sample_names,
    )


def _unused_name(key: str, taken: set[str]) -> str:
    while key in taken:
        key = f"curve_{key}"
    taken.add(key)
    return key


def _labelled(
    values: Any,
    dims: Sequence[str],
    domain: Domain,
    labels: dict[str, Any],
    name: str | None,
    attrs: dict[str, Any],
) -> xr.DataArray:
    if not domain.has_channels and "channel" in dims:
        values = values[tuple(0 if dim == "channel" else slice(None) for dim in dims)]
        dims = [dim for dim in dims if dim != "channel"]
        labels.pop("channel", None)
    channels = domain.names.coordinates
    if "channel" in dims and channels is not None:
        named = [name or str(position) for position, name in enumerate(channels)]
        labels.setdefault("channel", named)
    for dim, size in zip(dims, np.shape(values), strict=True):
        if dim != "time" and dim not in labels:
            labels[dim] = np.arange(size)
    array = xr.DataArray(values, dims=tuple(dims), coords=labels, attrs=attrs)
    # Set afterwards, or an unnamed Dask array would lend its token as the name.
    array.name = name
    return array


def _time_coordinate(times: Floats, domain: Domain) -> tuple[str, Any, dict[str, str]]:
    index = domain.time_type.to_coordinate(domain.to_user_index(times))
    return "time", index, _time_attrs(domain)


def _time_attrs(domain: Domain) -> dict[str, str]:
    attrs = {}
    if domain.names.argument not in (None, "time"):
        attrs["long_name"] = str(domain.names.argument)
    if domain.names.time_units:
        attrs["units"] = domain.names.time_units
    return attrs


def _padded(times: Floats, starts: Ints) -> Floats:
    lengths = np.diff(starts)
    table = np.full((len(lengths), lengths.max()), np.nan)
    table[np.arange(lengths.max()) < lengths[:, np.newaxis]] = times
    return table
