"""The format's name, its version and its limits; see docs/file_format.rst."""

from typing import NamedTuple

from .._input.arguments import LIMITS, MOST_CHANNELS

FORMAT = "scikit-fda-mixrhlp model"
FORMAT_VERSION = 4

LONGEST = {
    "component": LIMITS["n_components"][1],
    "trial_component": LIMITS["n_components"][1],
    "regime": LIMITS["n_regimes"][1],
    "gate_power": LIMITS["gate_degree"][1] + 1,
    "function": LIMITS["n_basis"][1],
    "channel": MOST_CHANNELS,
    "other_channel": MOST_CHANNELS,
    "chain_regime": LIMITS["n_regimes"][1],
}


class Layout(NamedTuple):
    """How one variable appears in a file."""

    dtype: type
    dims: tuple[str, ...]
    long_name: str


# Each `Variable` enters itself here. Its name is a promise to every file written.
VARIABLES: dict[str, Layout] = {}
