"""Store values of several classes, each by a writer and a reader of its own."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

from .errors import require
from .reader import Reader
from .writer import Writer

Value = TypeVar("Value")


class Kind(NamedTuple):
    """A class, and how its values are stored."""

    cls: type
    write: Callable[..., None]  # (writer, value, *context) appends a row
    read: Callable[..., Any]  # (reader, row, context) returns the value


class Kinds(Generic[Value]):
    """An attribute lists the values' kinds; each takes the next row of its kind."""

    def __init__(self, attribute: str, **kinds: Kind) -> None:
        self.attribute, self._kinds = attribute, kinds

    def write(self, writer: Writer, values: Iterable[Value], *context: Any) -> None:
        """Store all the values that a file has of these kinds."""
        by_class = {kind.cls: name for name, kind in self._kinds.items()}
        names = []
        for value in values:
            if type(value) not in by_class:
                raise TypeError(f"A model file cannot hold a {type(value).__name__}.")
            names.append(by_class[type(value)])
            self._kinds[names[-1]].write(writer, value, *context)
        writer.json(self.attribute, names)

    def read(self, reader: Reader, contexts: list[Any]) -> list[Value]:
        """Undo `write`, given what the reader of each value needs to know."""
        names = reader.json(self.attribute, list)
        require(
            len(names) == len(contexts),
            f"{self.attribute} must have {len(contexts)} entries",
        )
        values, n_read = [], Counter[str]()
        for name, context in zip(names, contexts, strict=True):
            require(
                isinstance(name, str) and name in self._kinds,
                f"{self.attribute} has the unknown kind {name!r}",
            )
            values.append(self._kinds[name].read(reader, n_read[name], context))
            n_read[name] += 1
        return values
