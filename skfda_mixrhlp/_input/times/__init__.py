"""The one place that reads times, whatever holds them. Start at `reading.py`."""

from .axis import Times, is_monotonic
from .conversion import to_time_type
from .coordinate import dtype_kind, time_coordinate
from .dates import read_in_calendar
from .elapsed import elapsed_times
from .numbers import are_counting_names, seconds_in
from .reading import describe_bad_entry, parse_times, read_times, spelling_of
from .unwrapping import unwrap

__all__ = [
    "Times",
    "are_counting_names",
    "describe_bad_entry",
    "dtype_kind",
    "elapsed_times",
    "is_monotonic",
    "parse_times",
    "read_in_calendar",
    "read_times",
    "seconds_in",
    "spelling_of",
    "time_coordinate",
    "to_time_type",
    "unwrap",
]
