"""Findings: where a cycle was measured, what was usual there, and how odd it is."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._typing import Bools, Floats, Ints


class Findings(NamedTuple):
    """Rows of findings, on the scaled axes."""

    curve: Ints
    kind: NDArray[Any]  # of `Kind`
    regime: Ints  # -1 until it is looked up
    channel: Ints  # -1 for a duration
    start: Floats
    end: Floats
    usual: Floats
    found: Floats
    strength: Floats  # about a number of standard deviations
    share: Floats  # of the curve's score

    @classmethod
    def of(cls, is_kept: Bools, **columns: Any) -> Self:
        """Flatten columns that broadcast to (curve, ...)."""
        curves = np.arange(len(is_kept)).reshape(-1, *[1] * (is_kept.ndim - 1))
        columns.update(curve=curves, regime=columns.get("regime", -1))
        return cls._make(
            np.broadcast_to(columns[name], is_kept.shape)[is_kept]
            for name in cls._fields
        )

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def from_rows(cls, rows: list[tuple[Any, ...]]) -> Self:
        """Stack findings, each given as the values of its fields."""
        types = np.intp, object, np.intp, np.intp, *[float] * 6
        return cls._make(
            np.array([row[i] for row in rows], dtype) for i, dtype in enumerate(types)
        )

    @property
    def names(self) -> NDArray[Any]:
        return np.array([kind.name for kind in self.kind], str)

    @property
    def views(self) -> Ints:
        return np.array([kind.view for kind in self.kind], np.intp)

    @property
    def are_links(self) -> Bools:
        return np.char.startswith(self.names, "linked")

    def take(self, rows: Ints | Bools | slice) -> Self:
        columns: list[Any] = [column[rows] for column in self]
        return type(self)(*columns)

    def oddest_first(self) -> Self:
        """Sort each curve's findings. Rounding errors do not part equal ones."""
        return self.take(np.lexsort([-self.strength.round(6), self.curve]))
