"""What the user calls the data, its time and its channels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Names:
    """Names and units; None where the input gives none."""

    dataset: str | None = None
    argument: str | None = None
    coordinates: tuple[str | None, ...] | None = None  # one for each channel
    time_units: str | None = None
    value_units: str | None = None

    def completed_by(self, other: Names) -> Names:
        """Fill the gaps with another input's names."""
        return Names(
            self.dataset or other.dataset,
            self.argument or other.argument,
            self.coordinates or other.coordinates,
            self.time_units or other.time_units,
            self.value_units or other.value_units,
        )


def as_text(name: Any) -> str | None:
    return None if name is None else str(name)


def channel_names(names: Iterable[Any]) -> tuple[str | None, ...] | None:
    texts = tuple(map(as_text, names))
    return texts if any(texts) else None
