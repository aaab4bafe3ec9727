"""A file for each container, which reduces it to `Contents`."""

from .arrays import is_dask
from .channel_columns import TIME_NOTE
from .choice import is_bare_array, unpack
from .data_array import unpack_data_array
from .dimensions import find_dimensions
from .functional import attach_units
from .indexes import is_default
from .log_rows import Rows, as_whole_numbers, is_blank, read_rows, warn_of_similar_names
from .long_table import unpack_long_table
from .other_frames import as_pandas
from .uncut_log import ROWS_AT_ONCE, Log, read_log

__all__ = [
    "ROWS_AT_ONCE",
    "TIME_NOTE",
    "Log",
    "Rows",
    "as_pandas",
    "as_whole_numbers",
    "attach_units",
    "find_dimensions",
    "is_bare_array",
    "is_blank",
    "is_dask",
    "is_default",
    "read_log",
    "read_rows",
    "unpack",
    "unpack_data_array",
    "unpack_long_table",
    "warn_of_similar_names",
]
