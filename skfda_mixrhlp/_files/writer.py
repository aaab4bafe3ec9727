"""Gather a model's attributes and variables, and lay them out as netCDF."""

import io
import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._version import __version__
from .checksum import checksum
from .schema import FORMAT, FORMAT_VERSION, VARIABLES

_COMPRESS_FROM = 2**13  # bytes; below this, the index of chunks outweighs the gain
_PADDING = {"f": np.nan, "M": "NaT", "m": "NaT"}
_Rows = dict[tuple[int, ...], NDArray[Any]]  # by index along the first dimensions


class Writer:
    """Variables that share a dimension are padded to the longest of them."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._rows: dict[str, _Rows] = defaultdict(dict)
        self._lists: dict[str, list[str]] = defaultdict(list)
        self._views: dict[str, xr.Variable] = {}
        self._groups: dict[str, Writer] = {}

    def text(self, name: str, text: str) -> None:
        """Set an attribute."""
        self._texts[name] = text

    def json(self, name: str, value: Any) -> None:
        """Set an attribute to JSON, in which any script stays legible."""
        text = json.dumps(value, ensure_ascii=False, allow_nan=False)
        self.text(name, text.encode(errors="backslashreplace").decode())

    def enlist(self, name: str, entry: str) -> list[str]:
        """Add an entry to an attribute that holds a JSON list, and return the list."""
        self._lists[name].append(entry)
        self.json(name, self._lists[name])
        return self._lists[name]

    def part(self, name: str, row: tuple[int, ...], values: Any) -> None:
        """Set a row of a variable, or with the row () all of it."""
        self._rows[name][row] = np.asarray(values, VARIABLES[name].dtype)

    def show(self, name: str, view: xr.Variable) -> None:
        """Add a variable for people, which loading ignores."""
        self._views[name] = view

    def group(self, name: str) -> "Writer":
        """Return the writer of a nested model, whose names and lengths are its own."""
        return self._groups.setdefault(name, Writer())

    def to_netcdf(self) -> bytes:
        """Return the contents of the file."""
        groups = {name: group._dataset() for name, group in self._groups.items()}
        root = self._dataset(groups)
        buffer = io.BytesIO()
        root.to_netcdf(buffer, engine="h5netcdf")
        for name, dataset in groups.items():
            dataset.to_netcdf(buffer, mode="a", group=name, engine="h5netcdf")
        return buffer.getvalue()

    def _dataset(self, groups: dict[str, xr.Dataset] | None = None) -> xr.Dataset:
        digests = {f"{k}/": v.attrs["checksum"] for k, v in (groups or {}).items()}
        # To netCDF, a dimension of length 0 is an unlimited one.
        sizes: dict[Any, int] = defaultdict(lambda: 1)
        for dim, size in self._extents():
            sizes[dim] = max(sizes[dim], size)

        variables = {}
        for name, view in self._views.items():
            values = _padded({(): view.values}, [sizes[dim] for dim in view.dims])
            variables[name] = xr.Variable(view.dims, values, view.attrs)
        arrays = {}
        for name, rows in self._rows.items():
            _, dims, long_name = VARIABLES[name]
            arrays[name] = values = _padded(rows, [sizes[dim] for dim in dims])
            encoding = {"zlib": values.nbytes > _COMPRESS_FROM}
            variables[name] = xr.Variable(
                dims, values, {"long_name": long_name}, encoding
            )
        attrs = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "written_by": f"scikit-fda-mixrhlp {__version__}",
            **self._texts,
            "checksum": checksum(self._texts | digests, arrays),
        }
        return xr.Dataset(variables, attrs=attrs)

    def _extents(self) -> Iterator[tuple[Any, int]]:
        """Yield how far each view and each row reaches along its dimensions."""
        for view in self._views.values():
            yield from view.sizes.items()
        for name, rows in self._rows.items():
            for row, values in rows.items():
                ends = *(index + 1 for index in row), *values.shape
                yield from zip(VARIABLES[name].dims, ends, strict=True)


def _padded(rows: _Rows, shape: list[int]) -> NDArray[Any]:
    dtype = next(iter(rows.values())).dtype
    array = np.full(shape, _PADDING.get(dtype.kind, 0), dtype)
    for row, values in rows.items():
        index: Any = *row, *map(slice, values.shape)
        array[index] = values
    return array
