"""The common form to which every container is reduced before it is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._typing import Ints
from .names import Names
from .times import Times


@dataclass(frozen=True, eq=False)
class Contents:
    """Real values and their labels, in the container's own order."""

    values: Any  # (curve, time, channel); (point, channel) when there are starts
    times: Times | None = None  # None if the container does not say
    names: Names = field(default_factory=Names)
    curve_names: Any = None
    curve_coords: Mapping[str, Any] = field(default_factory=dict)
    starts: Ints | None = None  # (curve + 1,)
    column_names: tuple[str, ...] | None = None
    lengths_differ: bool = False  # among curves that have no times
    counts_rows: bool = False  # Series indexed 0, 1, ..., whose positions are times
    may_be_array: bool = False  # NumPy would give the values, and drop the times
