"""Gather a model's attributes and variables, and lay them out as netCDF."""

import io
import json
from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._version import __version__
from .checksum import checksum
from .schema import FORMAT, FORMAT_VERSION, VARIABLES

_COMPRESS_FROM = 2**13  # bytes; below this, the index of chunks outweighs the gain
_PADDING = {"f": np.nan, "M": "NaT", "m": "NaT"}


class Writer:
    """Variables that share a dimension are padded to the longest of them."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._arrays: dict[str, NDArray[Any]] = {}
        self._rows: dict[str, list[NDArray[Any]]] = defaultdict(list)
        self._views: dict[str, xr.Variable] = {}

    def text(self, name: str, text: str) -> None:
        """Set an attribute."""
        self._texts[name] = text

    def json(self, name: str, value: Any) -> None:
        """Set an attribute to JSON, in which any script stays legible."""
        text = json.dumps(value, ensure_ascii=False, allow_nan=False)
        self.text(name, text.encode(errors="backslashreplace").decode())

    def put(self, **variables: Any) -> None:
        """Set whole variables."""
        for name, values in variables.items():
            self._arrays[name] = np.asarray(values, VARIABLES[name].dtype)

    def append(self, **rows: Any) -> None:
        """Add a row to each of some variables, along its first dimension."""
        for name, row in rows.items():
            self._rows[name].append(np.asarray(row, VARIABLES[name].dtype))

    def show(self, name: str, view: xr.Variable) -> None:
        """Add a variable for people, which loading ignores."""
        self._views[name] = view

    def to_netcdf(self) -> bytes:
        """Return the contents of the file."""
        arrays = self._arrays | {
            name: padded(rows) for name, rows in self._rows.items()
        }
        variables = self._views | {
            name: xr.Variable(dims, arrays[name], {"long_name": long_name})
            for name, (_, dims, long_name) in VARIABLES.items()
            if name in arrays
        }
        # To netCDF, a dimension of length 0 is an unlimited one.
        sizes: dict[Any, int] = defaultdict(lambda: 1)
        for variable in variables.values():
            for dim, size in variable.sizes.items():
                sizes[dim] = max(sizes[dim], size)
        for name, variable in variables.items():
            values = _grown(variable.values, [sizes[dim] for dim in variable.dims])
            encoding = {"zlib": values.nbytes > _COMPRESS_FROM and name in arrays}
            variables[name] = xr.Variable(
                variable.dims, values, variable.attrs, encoding
            )

        exact = {name: variables[name].values for name in arrays}
        attrs = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "written_by": f"scikit-fda-mixrhlp {__version__}",
            **self._texts,
            "checksum": checksum(self._texts, exact),
        }
        buffer = io.BytesIO()
        xr.Dataset(variables, attrs=attrs).to_netcdf(buffer, engine="h5netcdf")
        return buffer.getvalue()


def padded(rows: list[NDArray[Any]]) -> NDArray[Any]:
    """Stack arrays of different shapes."""
    shape = np.max([row.shape for row in rows], axis=0).tolist()
    return np.array([_grown(row, shape) for row in rows])


def _grown(array: NDArray[Any], shape: list[int]) -> NDArray[Any]:
    if list(array.shape) == shape:
        return array
    grown = np.full(shape, _PADDING.get(array.dtype.kind, 0), array.dtype)
    grown[tuple(map(slice, array.shape))] = array
    return grown
