"""What is measured on a cycle, and how it compares with good ones."""

from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints


class Kind(IntEnum):
    """The kinds of finding."""

    DURATION = 0
    TOTAL = auto()
    SKIPPED = auto()
    UNREACHED = auto()
    LEVEL = auto()
    TEXTURE = auto()
    BUMP = auto()
    LINKED_LEVEL = auto()
    LINKED_SPREAD = auto()
    MEAN = auto()
    HIGHEST = auto()
    LOWEST = auto()
    SIZE = auto()
    SHARE = auto()
    FILL = auto()
    STUCK = auto()
    SILENT = auto()
    MOVED = auto()


# Each kind's aspect, the unit of what was found, and its description.
KINDS = {
    Kind.DURATION: ("duration", "time", "length of the phase"),
    Kind.TOTAL: ("duration", "time", "length of the whole cycle"),
    Kind.SKIPPED: ("duration", "time", "phase skipped"),
    Kind.UNREACHED: ("duration", "time", "cycle stopped before this phase"),
    Kind.LEVEL: ("level", "value", "mean"),
    Kind.TEXTURE: ("texture", "spread", "mean jitter between readings"),
    Kind.BUMP: ("shape", "value", "mean, given the rest of the phase"),
    Kind.LINKED_LEVEL: ("level", "value", "mean, given the other channels"),
    Kind.LINKED_SPREAD: ("shape", "spread", "movement apart from the other channels"),
    Kind.MEAN: ("level", "value", "mean"),
    Kind.HIGHEST: ("level", "value", "highest reading"),
    Kind.LOWEST: ("level", "value", "lowest reading"),
    Kind.SIZE: ("shape", "spread", "size of {shape} over {width} readings"),
    Kind.SHARE: ("shape", "share", "time share of a {shape} over {width} readings"),
    Kind.FILL: ("level", "value", "fill value"),
    Kind.STUCK: ("texture", "time", "dead sensor: time stuck at one value"),
    Kind.SILENT: ("texture", "time", "dead sensor: time without a reading"),
    Kind.MOVED: ("level", "value", "a constant channel moved"),
}


class Findings(NamedTuple):
    """Rows of findings, on the scaled axes."""

    curve: Ints
    kind: Ints
    regime: Ints  # -1 until it is looked up
    channel: Ints  # -1 for a duration
    start: Floats
    end: Floats
    usual: Floats
    found: Floats
    strength: Floats  # about a number of standard deviations
    share: Floats  # of the curve's score
    shape: Ints  # of a local shape: its row in `SHAPES`,
    width: Ints  # and the readings that it spans

    @classmethod
    def of(cls, is_kept: Any, **columns: Any) -> "Findings":
        """Flatten columns that broadcast to (curve, ...)."""
        curves = np.arange(len(is_kept)).reshape(-1, *[1] * (is_kept.ndim - 1))
        every: dict[str, Any] = {"curve": curves, "regime": -1, "shape": 0, "width": 0}
        every |= columns
        return cls(
            **{k: np.broadcast_to(v, is_kept.shape)[is_kept] for k, v in every.items()}
        )

    def take(self, rows: Ints | slice) -> "Findings":
        columns: list[Any] = [column[rows] for column in self]
        return Findings(*columns)

    @classmethod
    def join(cls, parts: list["Findings"]) -> "Findings":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))
