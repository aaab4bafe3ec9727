"""Share passages between docstrings."""

from collections.abc import Callable, Mapping
from textwrap import indent
from typing import TypeVar

Documented = TypeVar("Documented")


def with_passages(passages: Mapping[str, str]) -> Callable[[Documented], Documented]:
    """Make a decorator that replaces each line `$name` of a docstring by a passage."""

    def documented(target: Documented) -> Documented:
        lines = (target.__doc__ or "").splitlines()
        for index, line in enumerate(lines):
            margin, dollar, name = line.partition("$")
            if dollar and not margin.strip():
                lines[index] = indent(passages[name], margin)
        target.__doc__ = "\n".join(lines)
        return target

    return documented
