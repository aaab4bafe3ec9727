"""The input layer: from what the user passes to checked curves and their labels."""

from .clock import Clock
from .dimensions import find_dimensions
from .domain import Domain
from .labelled import unpack_data_array
from .labels import read_labels
from .layout import Layout
from .names import Names
from .reader import read_curves, unpack

__all__ = [
    "Clock",
    "Domain",
    "Layout",
    "Names",
    "find_dimensions",
    "read_curves",
    "read_labels",
    "unpack",
    "unpack_data_array",
]
