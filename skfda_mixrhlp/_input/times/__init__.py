"""The one place that reads times, whatever holds them. Start at `reading.py`."""

from .axis import Times, is_monotonic
from .conversion import on_clock
from .coordinate import kind_of, time_coordinate
from .dates import read_in_calendar
from .elapsed import from_first
from .numbers import counted, seconds_in
from .reading import fault_in, parse_times, read_times, spelling_of
from .unwrapping import in_sequence

__all__ = [
    "Times",
    "counted",
    "fault_in",
    "from_first",
    "in_sequence",
    "is_monotonic",
    "kind_of",
    "on_clock",
    "parse_times",
    "read_in_calendar",
    "read_times",
    "seconds_in",
    "spelling_of",
    "time_coordinate",
]
