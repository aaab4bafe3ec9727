"""The times, channels and names of the training curves."""

from .._input import Domain
from .._input.arguments import MOST_CHANNELS
from .errors import require
from .fields import Scope, floats, ints
from .reader import Reader
from .records import OrNone, Record
from .writer import Writer

_GRIDS = Record(
    dict,
    {"time": None, "column": None},
    grid=floats("grid(time)", "times at which results are reported, as numbers"),
    grid_ticks=OrNone(ints("grid_ticks(time)", "grid, in ticks of time_resolution")),
    columns=OrNone(floats("column_times(column)", "time of each training column")),
)
# The checksum covers the order of these keys.
_KEYS = (
    "n_channels",
    "time_kind",
    "time_origin",
    "time_resolution",
    "time_zone",
    "ragged_step",
    "dataset_name",
    "argument_name",
    "coordinate_names",
    "time_units",
    "value_units",
)
_OPTIONAL_KEYS = (
    "time_period",
    "time_calendar",
    "domain_range",
    "column_names",
    "longest",
)


def write_domain(writer: Writer, domain: Domain) -> None:
    """Store what a model remembers of its input."""
    entries = domain.to_dict()
    given = [key for key in _OPTIONAL_KEYS if entries[key] is not None]
    writer.json("domain", {key: entries[key] for key in [*_KEYS, *given]})
    _GRIDS.write(writer, entries, Scope())


def read_domain(reader: Reader) -> Domain:
    """Undo `write_domain`."""
    entries = reader.json("domain", dict) | _GRIDS.read(reader, Scope())
    domain = Domain.from_dict(entries)
    require(
        domain.n_channels <= MOST_CHANNELS,
        f"n_channels is past the limit of {MOST_CHANNELS}",
    )
    return domain
