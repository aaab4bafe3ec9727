"""Declarations of stored values, from which writing, reading and checking follow.

A `Field` declares how one value is stored. Those here hold an array, a text or JSON;
those in records.py combine them, as in::

    INTERVAL = Record(
        Interval,
        {"sample": count("n_samples", "number of samples", least=0)},
        samples=floats("samples(sample, channel)", "what was measured"),
        width=Since(4, floats("width", "width of the interval", POSITIVE), before=1.0),
    )
    INTERVAL.write(writer, interval, Scope())
    interval = INTERVAL.read(reader, Scope(lengths={"channel": 3}))

The keywords are the attributes of the class. The dict says how long each dimension is.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from .checks import Check, between
from .errors import require
from .reader import Reader
from .schema import VARIABLES, Layout
from .values import decode, encode_names
from .writer import Writer


@dataclass(frozen=True)
class Scope:
    """What the declarations around a field have settled."""

    lengths: dict[str, Any] = field(default_factory=dict)  # by dimension; see `Record`
    values: dict[str, Any] = field(default_factory=dict)  # the attributes read so far
    rows: dict[str, int] = field(default_factory=dict)  # by dimension; see `Rows`

    def length(self, dim: str) -> int:
        """Return the length of a dimension, without its padding."""
        require(dim in self.lengths, f"no Record declares the length of {dim}")
        length = self.lengths[dim]
        return length() if callable(length) else length

    def at(self, dim: str, row: int) -> "Scope":
        """Return the scope of one row."""
        return replace(self, rows=self.rows | {dim: row})


Lengths: TypeAlias = dict[str, int]


class Field:
    """How one value is stored."""

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        """Store a value, and return the lengths of its dimensions."""
        return {}

    def read(self, reader: Reader, scope: Scope) -> Any:
        """Return the value, or raise ValueError if it is not valid."""
        raise NotImplementedError


@dataclass(frozen=True)
class Variable(Field):
    """A number or an array, as a netCDF variable. `Group` makes them."""

    name: str
    dtype: type
    dims: tuple[str, ...]
    checks: tuple[Check, ...]
    finite: bool

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        row = self._row(scope)
        writer.part(self.name, row, value)
        return dict(zip(self.dims[len(row) :], np.shape(value), strict=True))

    def read(self, reader: Reader, scope: Scope) -> Any:
        row = self._row(scope)
        for dim, size in zip(self.dims, reader.whole(self.name).shape, strict=True):
            if dim in scope.lengths and scope.lengths[dim] is None:
                require(size > 0, f"{self.name} is empty")
                scope.lengths[dim] = size
        shape = map(scope.length, self.dims[len(row) :])
        values = reader.part(self.name, row, *shape, finite=self.finite)
        for check in self.checks:
            check(self.name, values, scope.length)
        return (
            values.astype(self.dtype, copy=False) if values.ndim else self.dtype(values)
        )

    def _row(self, scope: Scope) -> tuple[int, ...]:
        return tuple(scope.rows[dim] for dim in self.dims if dim in scope.rows)


@dataclass(frozen=True)
class Group:
    """Declares variables whose names and dimensions begin alike.

    `dims` are those of the `Rows` or `OneOf` that the variables are in. A variable
    that lacks such a dimension is shared by the rows.
    """

    prefix: str = ""
    dims: str = ""

    def floats(
        self,
        signature: str,
        meaning: str,
        *checks: Check,
        finite: bool = True,
        dtype: type = float,
    ) -> Variable:
        """Declare the variable "name" or "name(dim, ...)", as ncdump would show it.

        The meaning is its ``long_name``, and goes into the manual. Kernels check no
        bounds, so the checks must. NaN and infinities need ``finite=False``.
        """
        name, *dims = re.findall(r"\w+", self.prefix + signature)
        all_dims = (*self.dims.split(), *dims)
        require(name not in VARIABLES, f"{name} is declared twice")
        VARIABLES[name] = Layout(float if dtype is float else int, all_dims, meaning)
        return Variable(name, dtype, all_dims, checks, finite)

    def ints(self, signature: str, meaning: str, *checks: Check) -> Variable:
        """Declare integers."""
        return self.floats(signature, meaning, *checks, dtype=int)

    def bools(self, signature: str, meaning: str) -> Variable:
        """Declare booleans, which are stored as 0 and 1."""
        return self.floats(signature, meaning, between(0, 1), dtype=bool)

    def count(
        self, signature: str, meaning: str, least: int = 1, most: float | str = np.inf
    ) -> Variable:
        """Declare a number of things, such as the length of a dimension."""
        return self.ints(signature, meaning, between(least, most))


floats = Group().floats
ints = Group().ints
bools = Group().bools
count = Group().count


@dataclass(frozen=True)
class Names(Field):
    """A tuple of a user's names, of any types, as a JSON attribute of the file."""

    name: str

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        writer.json(self.name, encode_names(value))
        return {}

    def read(self, reader: Reader, scope: Scope) -> tuple[Any, ...]:
        return tuple(decode(reader.json(self.name, list)))


@dataclass(frozen=True)
class Computed(Field):
    """A value that is not stored, since it follows from what was read before."""

    compute: Callable[[Scope], Any]

    def read(self, reader: Reader, scope: Scope) -> Any:
        return self.compute(scope)
