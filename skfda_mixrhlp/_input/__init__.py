"""The input layer: from what the user passes to checked curves and their labels."""

from .containers import TIME_NOTE, is_bare_array, unpack
from .domain import Domain
from .labels import read_labels
from .layout import Layout
from .marks import Marks, read_marks
from .names import Names
from .reader import read_curves
from .times import Clock
from .warn import warn_user

__all__ = [
    "TIME_NOTE",
    "Clock",
    "Domain",
    "Layout",
    "Marks",
    "Names",
    "is_bare_array",
    "read_curves",
    "read_labels",
    "read_marks",
    "unpack",
    "warn_user",
]
