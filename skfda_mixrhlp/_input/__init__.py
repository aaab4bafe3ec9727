"""The input layer: from what the user passes to checked curves and their labels."""

from .clock import Clock
from .dimensions import find_dimensions
from .domain import Domain
from .labelled import unpack_data_array
from .labels import read_labels
from .layout import Layout
from .names import Names
from .reader import is_bare_array, read_curves, unpack
from .warn import warn_user

__all__ = [
    "Clock",
    "Domain",
    "Layout",
    "Names",
    "find_dimensions",
    "is_bare_array",
    "read_curves",
    "read_labels",
    "unpack",
    "unpack_data_array",
    "warn_user",
]
