"""The table of measures: a row for each cycle, and what each column means."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...._typing import Bools, Floats, Ints

_LARGEST_LOG = 300.0


class View(IntEnum):
    """Measures of one view are pooled into one part of the score."""

    SHAPES = 0
    DURATIONS = 1
    LEVELS = 2
    ROUGHNESS = 3
    PEAKS = 4
    BAND = 5  # not scored
    SENSORS = 6


class Scale(Enum):
    """The transform under which a measure is about normal, and so is compared."""

    LINEAR = auto()
    LOG = auto()
    ROOT = auto()
    INDICATOR = auto()  # of an event, 0 or 1


@dataclass(frozen=True)
class Kind:
    """A kind of finding."""

    name: str
    aspect: Literal["duration", "level", "shape", "texture"]
    unit: Literal["time", "value", "spread", "share"]  # a spread has no origin
    detail: str  # what was measured, for the user
    view: View
    scale: Scale = Scale.LINEAR
    weight: float = 0.0  # of its size as an alarm's cause; 0 if no owner could see it


@dataclass(frozen=True)
class Columns:
    """What each column measures. In order: shapes, phases, the band and sensors."""

    kinds: NDArray[Any]  # of `Kind`
    channels: Ints  # -1 for a duration
    components: Ints  # -1 if the cycles of all components have it
    segments: Ints  # of that component's time; or -1
    resolutions: Floats  # the sampling step or the roughness, which limit a spread
    least_spreads: Floats
    groups: Ints  # local shapes that make one finding have one number

    @classmethod
    def of(cls, kinds: Any, channels: Any, **fields: Any) -> Self:
        """Flatten fields that broadcast to one shape."""
        unset = {
            "components": -1,
            "segments": -1,
            "resolutions": 0.0,
            "least_spreads": 0.0,
            "groups": -1,
        }
        arrays = np.broadcast_arrays(kinds, channels, *(unset | fields).values())
        return cls(*(array.ravel() for array in arrays))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        fields = zip(*map(cls._fields, parts), strict=True)
        return cls(*map(np.concatenate, fields))

    def take(self, columns: slice | Ints | Bools) -> Self:
        return type(self)(*(field[columns] for field in self._fields()))

    def __len__(self) -> int:
        return len(self.kinds)

    @cached_property
    def names(self) -> NDArray[Any]:
        return np.array([kind.name for kind in self.kinds])

    @cached_property
    def views(self) -> Ints:
        return np.array([kind.view for kind in self.kinds], np.intp)

    @cached_property
    def n_views(self) -> int:
        """How many are pooled. A monitor may have no peaks."""
        return int(self.views[self.views < View.BAND].max()) + 1

    @cached_property
    def is_mean(self) -> Bools:
        """Whether each is a mean of errors, which louder noise moves farther."""
        means = "level", "part level", "linked level", "linked spread"
        return np.isin(self.names, means)

    @cached_property
    def is_continuous(self) -> Bools:
        """Whether each can be moved by conditions and by drift."""
        return self.views != View.SENSORS

    @cached_property
    def first_of_kind(self) -> dict[Kind, int]:
        return {kind: i for i, kind in reversed(list(enumerate(self.kinds)))}

    def continuous_only(self, offsets: Floats) -> Floats:
        return np.where(self.is_continuous, offsets, 0)

    def unscaled(self, values: Floats) -> Floats:
        """Undo each column's `Scale`."""
        is_log, is_root = self.scales == Scale.LOG, self.scales == Scale.ROOT
        exponentials = np.exp(np.minimum(values * is_log, _LARGEST_LOG))
        return np.where(is_log, exponentials, np.where(is_root, values**2, values))

    @cached_property
    def scales(self) -> NDArray[Any]:
        return np.array([kind.scale for kind in self.kinds], object)

    @cached_property
    def shapes(self) -> slice:
        return slice(0, int((self.views == View.SHAPES).sum()))

    @cached_property
    def group_starts(self) -> Ints:
        """The first column of each group of local shapes."""
        return np.flatnonzero(np.diff(self.groups[self.shapes], prepend=-1))

    @cached_property
    def phases(self) -> slice:
        return slice(self.shapes.stop, int((self.views < View.BAND).sum()))

    @cached_property
    def band(self) -> slice:
        return slice(self.phases.stop, int((self.views != View.SENSORS).sum()))

    @cached_property
    def sensors(self) -> slice:
        return slice(self.band.stop, len(self))

    @cached_property
    def of_phases(self) -> Self:
        return self.take(self.phases)

    @cached_property
    def roughness_columns(self) -> Ints:
        """The column with the roughness of each one's phase and channel; or -1."""
        places = list(zip(self.components, self.segments, self.channels, strict=True))
        rough = {places[i]: i for i in np.flatnonzero(self.names == "roughness")}
        return np.array([rough.get(place, -1) for place in places], np.intp)

    def _fields(self) -> list[NDArray[Any]]:
        return [getattr(self, name) for name in self.__dataclass_fields__]


class MeasureTable(NamedTuple):
    """Measures are NaN where too little was read, and for another component's."""

    values: Floats  # (curve, column), on each kind's scale; a sensor's statistic
    readings: Floats  # (curve, column of phases): 0 for a duration that was cut off
    components: Ints  # (curve,)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def less(self, offsets: Floats) -> Self:
        return self._replace(values=self.values - offsets)

    def take(self, rows: slice | Ints | Bools) -> Self:
        return type(self)(self.values[rows], self.readings[rows], self.components[rows])
