"""The one place that reads times, whatever holds them. Start at `reading.py`."""

from .as_at_fit import on_clock
from .axis import Times, is_monotonic
from .coordinate import kind_of, time_coordinate
from .dates import read_in_calendar
from .elapsed import from_first
from .numbers import counted, seconds_in
from .positions import default_times, times_by_position, times_of_rows, training_times
from .reading import fault_in, parse_times, read_times, spelling_of
from .sequence import in_sequence
from .time_type import BILLION, TICKS_PER_SECOND, TimeType, split_argument_name

__all__ = [
    "BILLION",
    "TICKS_PER_SECOND",
    "TimeType",
    "Times",
    "counted",
    "default_times",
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
    "split_argument_name",
    "time_coordinate",
    "times_by_position",
    "times_of_rows",
    "training_times",
]
