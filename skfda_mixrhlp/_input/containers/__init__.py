"""A file for each container, which reduces it to `Contents`."""

from .arrays import is_dask
from .channel_columns import TIME_NOTE
from .choice import is_bare_array, unpack
from .data_array import unpack_data_array
from .dimensions import find_dimensions
from .functional import attach_units
from .long_table import unpack_long_table

__all__ = [
    "TIME_NOTE",
    "attach_units",
    "find_dimensions",
    "is_bare_array",
    "is_dask",
    "unpack",
    "unpack_data_array",
    "unpack_long_table",
]
