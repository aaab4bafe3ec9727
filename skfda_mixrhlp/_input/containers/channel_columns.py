"""Read a wide table that has a column for each time and channel, such as "0.5_speed".

These are the names that the transformers give, and so is the note of the time type.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ..domain import Domain
from ..time_type import split_argument_name
from ..times import Times, parse_times, read_in_calendar, spelling_of
from ..vocabulary import names_axis

# In a DataFrame's attrs: what names cannot say, as `TimeType.argument_name` spells it.
TIME_NOTE = "skfda_mixrhlp_time"


@dataclass(frozen=True, eq=False)
class ChannelColumns:
    """The time and the channel of each column."""

    stems: tuple[str, ...]  # the names of the times
    suffixes: tuple[str, ...]  # the names of the channels
    slots: Ints
    channels: Ints

    @property
    def names(self) -> tuple[str, ...] | None:
        """The names of the channels, unless they only count."""
        is_count = self.suffixes == tuple(map(str, range(len(self.suffixes))))
        return None if is_count else self.suffixes

    def arrange(self, values: Any) -> Floats:
        """Lay (curve, column) values out as (curve, time, channel)."""
        table = np.full((len(values), len(self.stems), len(self.suffixes)), np.nan)
        table[:, self.slots, self.channels] = values
        return table


def split_channels(headers: tuple[str, ...]) -> ChannelColumns | None:
    """Split each name into a time and a channel, either of which may hold a "_"."""
    for underscore in re.finditer("_", headers[0]):
        stem = headers[0][: underscore.start()]
        start = headers[0][: underscore.end()]
        rests = [name.removeprefix(start) for name in headers if name.startswith(start)]
        suffixes = [r for r in dict.fromkeys(rests) if not r.startswith("duplicated_")]
        if len(suffixes) < 2 or not _is_time(stem) or _may_be_time(stem, suffixes):
            continue
        if columns := _split(headers, suffixes):
            return columns
    return None


def times_of_columns(names: pd.Index, note: Any, fitted: Domain | None) -> Times | None:
    """Read the names of times, in the calendar and time zone that a note gives."""
    noted = split_argument_name(note, np.empty(0))[1]
    calendar = noted.calendar
    if calendar is None and fitted is not None and fitted.column_names:
        calendar = fitted.time_type.calendar
    times = read_in_calendar(names, calendar) if calendar else None
    times = times or parse_times(names, "columns of X", fitted)
    times = times or read_in_calendar(names)
    if times is None or not noted.kind == times.time_type.kind == "datetime":
        return times
    zone = times.time_type.time_zone and (noted.time_zone or times.time_type.time_zone)
    time_type = replace(times.time_type, time_zone=zone, period=noted.period)
    return replace(times, time_type=time_type)


def _is_time(stem: str) -> bool:
    """Tell a time from what numbers something else, as "regime_0" and "sensor1" do."""
    word = re.fullmatch(r"(?:.*__)?(\D*?)[-+]?[\d.]+", stem)
    if word is not None and word[1] not in ("", "x"):
        return names_axis(word[1])
    return bool(spelling_of(stem) or re.match(r"\d{4}-\d\d-\d\d ", stem))


def _may_be_time(stem: str, suffixes: list[str]) -> bool:
    """Tell whether digits may be more of the time, as in "31.01.2024_08.30"."""
    is_whole = re.fullmatch(r"x\d+|-?\d+\.\d+|.*\d:\d\d:\d\d.*", stem)
    is_count = suffixes == list(map(str, range(len(suffixes))))
    return all(s[:1].isdigit() for s in suffixes) and not (is_whole or is_count)


def _split(headers: tuple[str, ...], suffixes: list[str]) -> ChannelColumns | None:
    longest_first = sorted(suffixes, key=len, reverse=True)
    seen: Counter[str] = Counter()
    places: dict[tuple[str, int], int] = {}
    slots, channels = [], []
    for name in headers:
        suffix = next((s for s in longest_first if name.endswith(f"_{s}")), None)
        if suffix is None:
            return None
        seen[name] += 1  # a time may be repeated
        key = name.removesuffix(f"_{suffix}"), seen[name]
        slots.append(places.setdefault(key, len(places)))
        channels.append(suffixes.index(suffix))
    stems = tuple(stem for stem, _ in places)
    return ChannelColumns(stems, tuple(suffixes), np.array(slots), np.array(channels))
