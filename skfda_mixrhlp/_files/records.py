"""Declarations that are made of others: objects, lists, alternatives and defaults."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from .checks import between
from .errors import require
from .fields import Field, Lengths, Names, Scope, Variable
from .reader import Reader
from .writer import Writer


class Record(Field):
    """An object, as one field for each of its attributes.

    Parameters
    ----------
    cls : callable
        A dataclass, a named tuple or `dict`. It is called with the attributes.
    lengths : dict, optional
        The length of each dimension, for these fields and those within them:

        - a `count` that stores it, and is written from the arrays' shapes;
        - a number, or a function of the `Scope`;
        - None, for all that the file has. It cannot be 0, or differ between rows.
    check : callable, optional
        It is given the object, and refuses attributes that do not fit together.
    **fields : Field
        They are read in this order, and each finds the earlier ones in its scope.
    """

    def __init__(
        self,
        cls: Callable[..., Any],
        lengths: Mapping[str, Any] | None = None,
        /,
        check: Callable[[Any], None] | None = None,
        **fields: Field,
    ) -> None:
        self.cls = cls
        self.lengths = lengths or {}
        self.check = check
        self.fields = fields

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        lengths: Lengths = {}
        for name, stored in self.fields.items():
            attribute = value[name] if isinstance(value, dict) else getattr(value, name)
            lengths = stored.write(writer, attribute, scope) | lengths
        for dim, length in self.lengths.items():
            if isinstance(length, Field):
                length.write(writer, lengths.pop(dim, 0), scope)
        return lengths

    def read(self, reader: Reader, scope: Scope) -> Any:
        scope = replace(scope, lengths={**scope.lengths}, values={**scope.values})
        for dim, length in self.lengths.items():
            if isinstance(length, Field):
                length = length.read(reader, scope)
            # A function is called late, when the attributes that it needs are known.
            scope.lengths[dim] = partial(length, scope) if callable(length) else length
        for name, stored in self.fields.items():
            scope.values[name] = stored.read(reader, scope)
        value = self.cls(**{name: scope.values[name] for name in self.fields})
        if self.check is not None:
            self.check(value)
        return value


@dataclass(frozen=True)
class Rows(Field):
    """A list, whose items each take a row along a dimension. Short rows are padded."""

    dim: str
    item: Field
    container: type = list

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        for row, item in enumerate(value):
            self.item.write(writer, item, scope.at(self.dim, row))
        return {self.dim: len(value)}

    def read(self, reader: Reader, scope: Scope) -> Any:
        rows = range(scope.length(self.dim))
        return self.container(
            self.item.read(reader, scope.at(self.dim, row)) for row in rows
        )


class Stacked(Field):
    """A tuple of many named tuples, as one array along `dim` for each of their fields.

    `length` stores their number. Nothing else is stored if that is 0.
    """

    def __init__(
        self, cls: Callable[..., Any], dim: str, length: Variable, /, **fields: Field
    ) -> None:
        self.cls = cls
        self.dim = dim
        self.length = length
        self.fields = fields

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        self.length.write(writer, len(value), scope)
        for name, stored in self.fields.items() if value else ():
            stored.write(writer, [getattr(item, name) for item in value], scope)
        return {}

    def read(self, reader: Reader, scope: Scope) -> Any:
        length = self.length.read(reader, scope)
        scope = replace(scope, lengths=scope.lengths | {self.dim: length})
        columns = [
            stored.read(reader, scope) for stored in self.fields.values() if length
        ]
        columns = [c.tolist() if getattr(c, "ndim", 0) == 1 else c for c in columns]
        return tuple(self.cls(*item) for item in zip(*columns, strict=True))


@dataclass(frozen=True)
class OneOf(Field):
    """An object of one of several classes, in each of the `Rows` along `dim`.

    The file's attribute `name` lists the rows' kinds. Each object takes the next row
    of its own kind's dimension, which is called as the kind unless `dims` has it.
    """

    name: str
    dim: str
    kinds: dict[str, Record]
    dims: dict[str, str] = field(default_factory=dict)

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        for kind, record in self.kinds.items():
            if record.cls is type(value):
                *earlier, _ = writer.enlist(self.name, kind)
                record.write(writer, value, self._scope_of(kind, earlier, scope))
                return {}
        raise TypeError(f"A model file cannot hold a {type(value).__name__}.")

    def read(self, reader: Reader, scope: Scope) -> Any:
        listed = reader.json(self.name, list)
        n_rows = scope.length(self.dim)
        require(len(listed) == n_rows, f"{self.name} must have {n_rows} entries")
        *earlier, kind = listed[: scope.rows[self.dim] + 1]
        require(kind in list(self.kinds), f"{self.name} has the unknown kind {kind!r}")
        return self.kinds[kind].read(reader, self._scope_of(kind, earlier, scope))

    def _scope_of(self, kind: str, earlier: list[str], scope: Scope) -> Scope:
        return scope.at(self.dims.get(kind, kind), earlier.count(kind))


@dataclass(frozen=True)
class OrNone(Field):
    """A value that may be None.

    A `flag` of `bools` stores whether it is there. A `Variable` or `Names` of which a
    file has only one needs no flag: it is left out.
    """

    stored: Field
    flag: Variable | None = None

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        if self.flag is not None:
            self.flag.write(writer, value is not None, scope)
        return {} if value is None else self.stored.write(writer, value, scope)

    def read(self, reader: Reader, scope: Scope) -> Any:
        if self.flag is not None:
            is_there = self.flag.read(reader, scope)
        else:
            assert isinstance(self.stored, Variable | Names), "OrNone needs a flag"
            is_there = reader.has(self.stored.name)
        return self.stored.read(reader, scope) if is_there else None


@dataclass(frozen=True)
class Since(Field):
    """A value that came with some version of the format."""

    version: int
    stored: Field
    before: Any  # the value for earlier files, or the `Field` that reads it from them

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        return self.stored.write(writer, value, scope)

    def read(self, reader: Reader, scope: Scope) -> Any:
        source = self.stored if reader.version >= self.version else self.before
        return source.read(reader, scope) if isinstance(source, Field) else source


@dataclass(frozen=True)
class Converted(Field):
    """A value that has another form in the file than in memory."""

    stored: Field
    to_file: Callable[[Any], Any] = lambda value: value
    from_file: Callable[[Any], Any] = lambda value: value

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        return self.stored.write(writer, self.to_file(value), scope)

    def read(self, reader: Reader, scope: Scope) -> Any:
        return self.from_file(self.stored.read(reader, scope))


def as_tuple(vector: Variable) -> Field:
    """Declare a tuple of numbers."""
    return Converted(vector, from_file=lambda values: tuple(values.tolist()))


@dataclass(frozen=True)
class References(Field):
    """Some objects from a list in the scope's values, stored as their positions."""

    among: str
    positions: Variable

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        ids = [id(item) for item in scope.values[self.among]]
        return self.positions.write(
            writer, [ids.index(id(item)) for item in value], scope
        )

    def read(self, reader: Reader, scope: Scope) -> list[Any]:
        items = scope.values[self.among]
        positions = self.positions.read(reader, scope)
        between(0, len(items) - 1)(self.positions.name, positions, scope.length)
        return [items[position] for position in positions]
