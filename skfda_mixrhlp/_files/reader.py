"""Read a file's attributes and variables, trusting none of them.

This uses h5py, since xarray would load coordinates before their sizes are checked.
"""

import json
from typing import Any, TypeAlias

import h5py
import numpy as np
from numpy.typing import NDArray

from .checksum import checksum
from .errors import UnusableFileError, require
from .schema import FORMAT, FORMAT_VERSION, LONGEST, VARIABLES

Row: TypeAlias = int | tuple[int, ...] | None  # along the first dimensions

_BEST_COMPRESSION = 1100  # zlib cannot exceed 1032


class Reader:
    """Checks each variable's type and size, and remembers it for the checksum."""

    def __init__(self, file: h5py.Group, n_bytes: int) -> None:
        self._file = file
        self._n_bytes = n_bytes
        self._texts: dict[str, str] = {}
        self._arrays: dict[str, NDArray[Any]] = {}
        self._sizes: dict[str, int] = {}
        self._groups: dict[str, Reader] = {}
        self.version = FORMAT_VERSION

    def check_format(self) -> None:
        """Refuse a foreign file, and one from a later release."""
        if self._attribute("format") != FORMAT:
            raise UnusableFileError(
                f"is not a model file: its format attribute is not {FORMAT!r}. Pass a "
                "file that save_model wrote; xarray.open_dataset reads other netCDF."
            )
        version = self._attribute("format_version")
        require(type(version) is int and version > 0, f"format_version is {version!r}")
        if version > FORMAT_VERSION:
            raise UnusableFileError(
                f"has format version {version}, newer than the {FORMAT_VERSION} that "
                "this release reads. Upgrade scikit-fda-mixrhlp."
            )
        self.version = version

    def check_checksum(self) -> None:
        """Make sure that all that was read is what was saved."""
        require(
            self._attribute("checksum") == self._checksum(),
            "its contents do not match its checksum, so they changed after saving",
        )

    def group(self, name: str) -> "Reader":
        """Return a reader of a nested model."""
        link = self._file.get(name, getlink=True)
        stored = self._file[name] if isinstance(link, h5py.HardLink) else None
        require(isinstance(stored, h5py.Group), f"the group {name} is missing")
        self._groups[name] = nested = Reader(stored, self._n_bytes)
        nested.version = self.version
        return nested

    def has(self, name: str) -> bool:
        """Tell whether there is such a variable or attribute."""
        is_variable = self._file.get(name, getlink=True) is not None
        return is_variable or name in self._file.attrs

    def text(self, name: str) -> str:
        """Return an attribute."""
        text = self._attribute(name)
        require(isinstance(text, str), f"the attribute {name} is missing or not text")
        self._texts[name] = text
        return text

    def json(self, name: str, kind: type) -> Any:
        """Return an attribute that holds a JSON list or dict."""
        try:
            value = json.loads(self.text(name))
        except json.JSONDecodeError as error:
            raise ValueError(f"the attribute {name} is not JSON") from error
        require(isinstance(value, kind), f"{name} must hold a {kind.__name__}")
        return value

    def whole(self, name: str) -> NDArray[Any]:
        """Return a variable with its padding."""
        if name not in self._arrays:
            self._arrays[name] = self._load(name)
        return self._arrays[name]

    def part(
        self, name: str, row: Row, *shape: int, finite: bool = True
    ) -> NDArray[Any]:
        """Return an array of some shape from a variable, or from a row of it."""
        array = self.whole(name)
        for index in () if row is None else np.atleast_1d(row):
            require(0 <= index < len(array), f"{name} has no row {index}")
            array = array[index]
        array = np.array(array[tuple(map(slice, shape))], order="C")
        require(array.shape == shape, f"{name} has shape {array.shape}, not {shape}")
        if finite:
            require(np.isfinite(array).all(), f"{name} has a NaN or infinite value")
        return array

    def _checksum(self) -> str:
        groups = {f"{name}/": group._checksum() for name, group in self._groups.items()}
        return checksum(self._texts | groups, self._arrays)

    def _attribute(self, name: str) -> Any:
        value = self._file.attrs.get(name)
        # The netCDF C library writes numbers as arrays, and text as bytes.
        if isinstance(value, np.ndarray | np.generic):
            value = value.item() if value.size == 1 else None
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    def _load(self, name: str) -> NDArray[Any]:
        dtype, dims, _ = VARIABLES[name]
        link = self._file.get(name, getlink=True)
        stored = self._file[name] if isinstance(link, h5py.HardLink) else None
        require(isinstance(stored, h5py.Dataset), f"the variable {name} is missing")
        assert stored is not None
        require(
            not stored.is_virtual and not stored.external,
            f"{name} refers to another file",
        )
        require(
            stored.dtype.kind == np.dtype(dtype).kind and stored.ndim == len(dims),
            f"{name} must hold {dtype.__name__}s along {dims}",
        )
        for dim, size in zip(dims, stored.shape, strict=True):
            most = LONGEST.get(dim, size)
            known = self._sizes.setdefault(dim, size)
            require(size <= most, f"{dim} has length {size}, past the limit of {most}")
            require(size == known, f"{name} has {size} along {dim}, not {known}")
        require(
            stored.nbytes <= _BEST_COMPRESSION * self._n_bytes,
            f"{name} has shape {stored.shape}, more than so small a file can hold",
        )
        return np.asarray(stored[()], dtype)
