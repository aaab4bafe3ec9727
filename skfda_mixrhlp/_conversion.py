"""Convert between scikit-fda's curves and xarray's DataArray."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from skfda.representation import FDataGrid, FDataIrregular

from ._input import containers, unpack
from ._input.contents import Contents
from ._input.positions import default_times
from ._typing import Ints

# The attribute of an FDataGrid that keeps what it has no place for.
_SOURCE = "_skfda_mixrhlp_source"


@dataclass(frozen=True)
class _Source:
    """The labels of the DataArray that an FDataGrid was made from."""

    coords: xr.Dataset
    name: Hashable | None
    attrs: dict[Any, Any]
    original_dims: tuple[Hashable, ...]
    dims: tuple[Hashable, ...]  # in the order curve, time, channel
    fingerprint: tuple[Any, ...]  # tells whether the FDataGrid was since relabelled
    places: Ints | None = None  # where each of its times went, if they were sorted


def to_xarray(fd: FDataGrid) -> xr.DataArray:
    """Convert an FDataGrid to a DataArray.

    Parameters
    ----------
    fd : FDataGrid
        Curves: functions of one argument, with any number of channels.

    Returns
    -------
    DataArray of dimensions (curve, time) or (curve, time, channel)
        It shares its values with `fd`. The dataset name is its name, sample names
        are the `curve` coordinate, and coordinate names are the `channel`
        coordinate or, for one channel, the attribute `long_name`. The argument name
        and the domain range are attributes of `time`. If `fd` came straight from
        `from_xarray`, the original's dimensions, coordinates and attributes return.

    See Also
    --------
    from_xarray : The inverse.

    Notes
    -----
    The `interpolation` and `extrapolation` of `fd` are code, and are not kept.

    Examples
    --------
    >>> from skfda import FDataGrid
    >>> fd = FDataGrid([[1, 2, 3], [4, 5, 6]], [0, 5, 10], sample_names=["a", "b"])
    >>> array = to_xarray(fd)
    >>> array.dims
    ('curve', 'time')
    >>> array.sel(curve="b", time=5).item()
    5.0
    """
    if not isinstance(fd, FDataGrid):
        raise TypeError(
            f"fd must be an FDataGrid; got {type(fd).__name__}. Other functional data "
            "can be converted with fd.to_grid()."
        )
    source = getattr(fd, _SOURCE, None)
    if source is not None and source.fingerprint == _fingerprint(fd):
        values = fd.data_matrix if len(source.dims) == 3 else fd.data_matrix[..., 0]
        if source.places is not None:
            values = values[:, source.places]
        axes = [source.dims.index(dim) for dim in source.original_dims]
        return xr.DataArray(
            values.transpose(axes),
            source.coords.copy(deep=True).coords,
            source.original_dims,
            name=source.name,
            attrs=source.attrs,
        )

    contents = unpack(fd)
    names = contents.names
    times = contents.times
    assert times is not None
    coords: dict[str, Any] = {}
    if contents.curve_names is not None:
        coords["curve"] = list(contents.curve_names)
    time_attrs: dict[str, Any] = {}
    if names.argument is None:
        time_attrs["argument_name"] = ""  # or the dimension's name would become it
    elif names.argument != "time":
        time_attrs["long_name"] = names.argument
    time_type = times.time_type
    points = times.floats
    if fd.domain_range[0] != (points.min(), points.max()):
        # Relative for datetimes, whose origin moves to the first time on return.
        origin = points.min() if time_type.kind == "datetime" else 0.0
        time_attrs["domain_range"] = [float(end - origin) for end in fd.domain_range[0]]
    if time_type.kind != "number":
        points = time_type.to_coordinate(time_type.to_index(time_type.to_ticks(points)))
    coords["time"] = ("time", points, time_attrs)

    values = contents.values
    attrs = {}
    if fd.dim_codomain == 1:
        values = values[..., 0]
        attrs = {"long_name": names.coordinates[0]} if names.coordinates else {}
    elif names.coordinates is not None:
        coords["channel"] = list(names.coordinates)
    dims = ("curve", "time", "channel")[: values.ndim]
    return xr.DataArray(values, coords, dims, name=names.dataset, attrs=attrs)


def from_xarray(
    array: xr.DataArray,
    *,
    time_dim: Hashable | None = None,
    curve_dim: Hashable | None = None,
) -> FDataGrid:
    """Convert a DataArray to an FDataGrid.

    Parameters
    ----------
    array : DataArray
        Curves, with dimensions for curves, time and perhaps channels in any order.
        A Dask array is computed. Without a time coordinate, the grid is evenly
        spaced from 0 to 1.
    time_dim, curve_dim : str, optional
        The dimensions of time and of the curves. By default they are found from
        their names and coordinates, as the estimators do.

    Returns
    -------
    FDataGrid
        Its times ascend, as scikit-fda needs. It shares float values with `array`,
        unless they had to be sorted.
        Datetimes become seconds since the first, and timedeltas become seconds. The
        argument name says so, which lets the estimators and `to_xarray` read them
        as the times they were.

    See Also
    --------
    to_xarray : The inverse.

    Notes
    -----
    `to_xarray` restores `array` from the result, but for integers becoming floats.
    An FDataGrid *derived* from the result, by slicing, `copy` or arithmetic, keeps
    only what scikit-fda passes on: the values, the times with their type and time
    zone, the domain range, and the names of the data, the argument, the channels
    and the curves, as text. It loses other coordinates, attributes such as units,
    the names and order of the dimensions, and the resolution of datetimes.

    Examples
    --------
    >>> import pandas as pd
    >>> import xarray as xr
    >>> array = xr.DataArray(
    ...     [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]],
    ...     coords={
    ...         "station": ["north", "south"],
    ...         "time": pd.date_range("2024-03-01", periods=3, freq="min"),
    ...     },
    ... )
    >>> fd = from_xarray(array)
    >>> fd.grid_points[0]
    array([  0.,  60., 120.])
    >>> fd.argument_names
    ('time (seconds since 2024-03-01T00:00:00)',)
    >>> to_xarray(fd).identical(array)
    True
    """
    if not isinstance(array, xr.DataArray):
        raise TypeError(
            f"array must be a DataArray; got {type(array).__name__}. For a Dataset, "
            "select one variable or use to_dataarray('channel')."
        )
    dims = containers.find_dimensions(array, time_dim, curve_dim)
    contents = containers.unpack_data_array(array, time_dim, curve_dim)
    if contents.starts is not None:
        raise ValueError(
            "The curves of array each have their own times, which an FDataGrid cannot "
            "hold. Pass it to the estimators as it is, or to from_dataframe as a table."
        )
    times = contents.times
    if times is None or times.is_count:
        times = default_times(contents)
    values = np.asarray(contents.values)
    places = None
    if (np.diff(times.floats) < 0).any():
        order = np.argsort(times.floats, kind="stable")
        values = values[:, order]
        times = times.take(order)
        places = order.argsort()
    fd = to_functional(replace(contents, values=values, times=times))
    coords = array.coords.to_dataset().copy(deep=True)
    labels = coords, array.name, dict(array.attrs), array.dims
    setattr(fd, _SOURCE, _Source(*labels, dims, _fingerprint(fd), places))
    return fd


def to_functional(contents: Contents) -> FDataGrid | FDataIrregular:
    """Wrap values whose times ascend."""
    times = contents.times
    values = contents.values
    ids = contents.curve_names
    assert times is not None
    names = replace(contents.names, time_units=contents.names.time_units or times.unit)
    if ids is not None:
        pairs = zip(ids, ids.to_flat_index().isna(), strict=True)
        ids = [None if is_missing else str(name) for name, is_missing in pairs]
    ends = [times.floats.min(), times.floats.max(), *(times.domain_range or ())]
    labels = {
        "domain_range": (min(ends), max(ends)),
        "dataset_name": names.dataset,
        "argument_names": (times.time_type.argument_name(names.argument),),
        "coordinate_names": names.coordinates,
        "sample_names": ids,
    }
    values = values if values.dtype.kind == "f" else values.astype(float)
    if contents.starts is None:
        fd = FDataGrid(values, grid_points=[times.floats.copy()], **labels)
    else:
        fd = FDataIrregular(contents.starts[:-1], times.floats, values, **labels)
    containers.attach_units(fd, names)
    return fd


def _fingerprint(fd: FDataGrid) -> tuple[Any, ...]:
    return (
        fd.data_matrix.shape,
        fd.grid_points[0].tobytes(),
        fd.dataset_name,
        fd.argument_names,
        fd.coordinate_names,
        fd.sample_names,
    )
