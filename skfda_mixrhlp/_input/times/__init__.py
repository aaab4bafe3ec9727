"""The one place that reads times, whatever holds them. Start at `reading.py`."""

from .axis import Times, is_monotonic
from .cycles import in_sequence
from .numbers import counted, seconds_in
from .reading import parse_times, read_times, spelling_of
from .training import on_clock

__all__ = [
    "Times",
    "counted",
    "in_sequence",
    "is_monotonic",
    "on_clock",
    "parse_times",
    "read_times",
    "seconds_in",
    "spelling_of",
]
