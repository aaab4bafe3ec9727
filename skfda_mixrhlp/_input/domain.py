"""What a fitted model remembers of its training input."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._typing import Floats
from .calendars import CALENDARS
from .names import Names
from .time_type import (
    NUMBERS,
    TICKS_PER_SECOND,
    Ticks,
    TimeType,
    is_period,
    is_time_zone,
)


@dataclass(frozen=True, eq=False)
class Domain:
    """The times, channels, names and units of a set of curves."""

    grid: Floats  # ascending and distinct: results are reported here
    n_channels: int
    columns: Floats | None  # the time of each input column; None for ragged input
    time_type: TimeType = NUMBERS
    names: Names = field(default_factory=Names)
    grid_ticks: Ticks | None = None  # the grid's exact datetimes or timedeltas
    ragged_step: float | None = None  # a short step between one curve's times
    domain_range: tuple[float, float] | None = None  # if it is wider than the grid
    column_names: tuple[str, ...] | None = None  # of a table, if they were all text
    # The most points in a curve, if they went by position and may be any number.
    longest: int | None = None

    @classmethod
    def from_grid(cls, times: ArrayLike, n_channels: int = 1) -> Domain:
        """Describe unnamed curves whose columns are at the given numeric times."""
        columns = _finite_times(times, "The grid points")
        return cls(np.unique(columns), n_channels, columns)

    @property
    def n_columns(self) -> int | None:
        return None if self.columns is None else len(self.columns)

    @property
    def has_channels(self) -> bool:
        return self.n_channels > 1

    @property
    def span(self) -> tuple[float, float]:
        """The interval on which the curves live: scikit-fda's domain range."""
        return self.domain_range or (float(self.grid[0]), float(self.grid[-1]))

    @property
    def counts_rows(self) -> bool:
        """Whether the times are pandas' own index of Series: 0, 1, 2, ..."""
        return self.longest is not None and bool(
            self.grid[-1] > 1 and (np.diff(self.grid) >= 1).all()
        )

    @property
    def has_default_times(self) -> bool:
        """Whether the times are those given to curves that come without any."""
        if self.longest is not None:
            return not self.counts_rows
        is_plain = self.time_type.kind == "number" and self.columns is not None
        default = np.linspace(0, 1, self.n_columns or 0)
        return is_plain and np.array_equal(self.grid, default)

    @property
    def is_positional(self) -> bool:
        """Whether the times only stand for the positions of the readings."""
        return self.has_default_times or self.counts_rows

    def to_user_index(self, floats: Floats) -> pd.Index:
        """Return 1-D float times as an index of the user's time type."""
        if self.time_type.kind == "number":
            return pd.Index(floats, copy=True)
        ticks = self.time_type.to_ticks(floats)
        if self.grid_ticks is not None:
            near = np.searchsorted(self.grid, floats).clip(max=len(self.grid) - 1)
            ticks = np.where(self.grid[near] == floats, self.grid_ticks[near], ticks)
        return self.time_type.to_index(ticks)

    def to_user_times(self, floats: ArrayLike) -> NDArray[Any]:
        """Return float times of any shape in the user's time type.

        NaN gives NaT. NumPy has no time zones, so times that have one come back as
        an object array of `pandas.Timestamp`.
        """
        times = np.array(floats, dtype=float)
        if self.time_type.kind == "number":
            return times
        return np.array(self.to_user_index(times.ravel())).reshape(times.shape)

    def to_texts(self, floats: Floats) -> list[str]:
        """Spell 1-D float times for a message, in the user's time type."""
        times = self.to_user_index(floats)
        return [f"{t:.12g}" if isinstance(t, float) else str(t) for t in times]

    def to_dict(self) -> dict[str, Any]:
        """Return JSON-safe values, and arrays or None for the three grids."""
        coordinates = self.names.coordinates
        return {
            "grid": self.grid,
            "columns": self.columns,
            "grid_ticks": self.grid_ticks,
            "ragged_step": self.ragged_step,
            "n_channels": int(self.n_channels),
            "time_kind": self.time_type.kind,
            "time_origin": self.time_type.format(self.time_type.origin),
            "time_resolution": self.time_type.resolution,
            "time_zone": self.time_type.time_zone,
            "dataset_name": self.names.dataset,
            "argument_name": self.names.argument,
            "coordinate_names": None if coordinates is None else list(coordinates),
            "time_units": self.names.time_units,
            "value_units": self.names.value_units,
            "time_period": self.time_type.period,
            "time_calendar": self.time_type.calendar,
            "domain_range": self.domain_range and list(self.domain_range),
            "column_names": self.column_names and list(self.column_names),
            "longest": self.longest,
        }

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any]) -> Domain:
        """Undo `to_dict`. Entries that were None may be absent."""
        try:
            return _checked_domain(entries)
        except KeyError as error:
            raise ValueError(f"The domain has no entry {error}.") from error
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"The domain is not valid: {error}") from error


def _checked_domain(entries: Mapping[str, Any]) -> Domain:
    grid = _finite_times(entries["grid"], "grid")
    _require((grid[1:] > grid[:-1]).all(), "grid must be ascending and distinct.")
    n_channels = entries["n_channels"]
    _require(
        isinstance(n_channels, int | np.integer) and n_channels > 0,
        "n_channels must be a positive integer.",
    )
    if (columns := entries.get("columns")) is not None:
        columns = _finite_times(columns, "columns")
        _require(np.array_equal(np.unique(columns), grid), "columns must match grid.")
    time_type = _checked_time_type(entries)
    if (ticks := entries.get("grid_ticks")) is not None:
        ticks = np.array(ticks)
        _require(
            ticks.dtype == np.int64
            and np.array_equal(time_type.to_seconds(ticks), grid),
            "grid_ticks must be 64-bit integers that match grid.",
        )
    if (step := entries.get("ragged_step")) is not None:
        step = float(step)
        _require(0 < step < np.inf, "ragged_step must be positive and finite.")
    names = _checked_names(entries, int(n_channels))
    domain = Domain(grid, int(n_channels), columns, time_type, names, ticks, step)
    return _with_checked_extent(domain, entries)


def _with_checked_extent(domain: Domain, entries: Mapping[str, Any]) -> Domain:
    if (ends := entries.get("domain_range")) is not None:
        first, last = ends = tuple(_finite_times(ends, "domain_range").tolist())
        _require(
            first <= domain.grid[0] and domain.grid[-1] <= last,
            "domain_range must hold the grid.",
        )
    if (headers := entries.get("column_names")) is not None:
        _require(
            isinstance(headers, list | tuple)
            and len(headers) == domain.n_columns
            and all(isinstance(name, str) for name in headers),
            "column_names must hold a text for each column.",
        )
        headers = tuple(headers)
    longest = entries.get("longest")
    _require(
        longest is None or (isinstance(longest, int) and 1 < longest < 2**53),
        "longest must be an integer above 1.",
    )
    return replace(domain, domain_range=ends, column_names=headers, longest=longest)


def _checked_time_type(entries: Mapping[str, Any]) -> TimeType:
    kind = entries["time_kind"]
    resolution = entries["time_resolution"]
    zone = entries.get("time_zone")
    _require(kind in ("number", "datetime", "timedelta"), f"time_kind is {kind!r}.")
    _require(resolution in TICKS_PER_SECOND, f"time_resolution is {resolution!r}.")
    _require(
        zone is None or (kind == "datetime" and is_time_zone(zone)),
        f"time_zone is {zone!r}.",
    )
    period = entries.get("time_period")
    calendar = entries.get("time_calendar")
    _require(
        period is None or (kind == "datetime" and is_period(period)),
        f"time_period is {period!r}.",
    )
    _require(
        calendar is None
        or (isinstance(calendar, str) and calendar in CALENDARS and not zone),
        f"time_calendar is {calendar!r}.",
    )
    time_type = TimeType(kind, 0, resolution, zone, period, calendar)
    origin = time_type.parse(entries["time_origin"])
    _require(kind == "datetime" or origin == 0, "only datetimes have a time_origin.")
    return replace(time_type, origin=origin)


def _checked_names(entries: Mapping[str, Any], n_channels: int) -> Names:
    coordinates = entries.get("coordinate_names")
    if coordinates is not None:
        _require(
            isinstance(coordinates, list | tuple) and len(coordinates) == n_channels,
            "coordinate_names must list one name for each channel.",
        )
        coordinates = tuple(coordinates)
    keys = ("dataset_name", "argument_name", "time_units", "value_units")
    dataset, argument, *units = texts = [entries.get(key) for key in keys]
    _require(
        all(isinstance(text, str | None) for text in [*texts, *(coordinates or ())]),
        "names and units must be text.",
    )
    return Names(dataset, argument, coordinates, *units)


def _finite_times(times: ArrayLike, subject: str) -> Floats:
    array = np.asarray(times)
    _require(
        array.dtype.kind in "iuf"
        and array.ndim == 1
        and array.size > 0
        and np.isfinite(array).all(),
        f"{subject} must be a non-empty 1-D array of finite numbers.",
    )
    return array.astype(float)


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise ValueError(message)
