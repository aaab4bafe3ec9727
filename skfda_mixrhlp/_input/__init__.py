"""The input layer: from what the user passes to checked curves and their labels."""

from .containers import TIME_NOTE, is_bare_array, unpack
from .domain import Domain
from .labels import read_labels
from .layout import Layout
from .names import Names
from .phase_starts import PhaseStarts, read_phase_starts
from .reader import read_curves
from .row_matching import match_rows
from .time_type import TimeType
from .warn import warn_user

__all__ = [
    "TIME_NOTE",
    "Domain",
    "Layout",
    "Names",
    "PhaseStarts",
    "TimeType",
    "is_bare_array",
    "match_rows",
    "read_curves",
    "read_labels",
    "read_phase_starts",
    "unpack",
    "warn_user",
]
