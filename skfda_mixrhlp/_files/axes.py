"""The times, channels and names of the training curves, and their scaling."""

from .._engine.data import Scaling
from .._input import Domain
from .._input.arguments import MOST_CHANNELS
from .errors import require
from .reader import Reader
from .writer import Writer

_ARRAYS = {"grid": "grid", "grid_ticks": "grid_ticks", "column_times": "columns"}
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
    for name, key in _ARRAYS.items():
        if entries[key] is not None:
            writer.put(**{name: entries[key]})


def read_domain(reader: Reader) -> Domain:
    """Undo `write_domain`."""
    entries = reader.json("domain", dict)
    for name, key in _ARRAYS.items():
        entries[key] = reader.whole(name) if reader.has(name) else None
    domain = Domain.from_dict(entries)
    require(
        domain.n_channels <= MOST_CHANNELS,
        f"n_channels is past the limit of {MOST_CHANNELS}",
    )
    return domain


def write_scaling(writer: Writer, scaling: Scaling) -> None:
    """Store the map from the user's units to those of the parameters."""
    writer.put(
        time_origin=scaling.time_origin,
        time_scale=scaling.time_scale,
        value_origin=scaling.value_origin,
        value_scale=scaling.value_scale,
    )


def read_scaling(reader: Reader, domain: Domain) -> Scaling:
    """Undo `write_scaling`."""
    return Scaling(
        time_origin=float(reader.part("time_origin", None)),
        time_scale=float(reader.positive("time_scale", None)),
        value_origin=reader.part("value_origin", None, domain.n_channels),
        value_scale=reader.positive("value_scale", None, domain.n_channels),
    )
