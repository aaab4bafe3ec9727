"""What results about one particular input are labelled with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._typing import Floats, Ints
from .domain import Domain


@dataclass(frozen=True, eq=False)
class Layout:
    """The domain, times and curve names of one input."""

    domain: Domain
    n_curves: int
    times: Floats  # those of the curves: (time,), or (point,) when ragged
    starts: Ints | None = None  # (curve + 1,) when ragged
    curve_names: Any = None  # a tuple, a pandas Index or None
    curve_coords: Mapping[str, Any] = field(default_factory=dict)  # xarray Variables

    @property
    def sample_names(self) -> tuple[str | None, ...] | None:
        """The curve names as scikit-fda wants them."""
        if self.curve_names is None:
            return None
        return tuple(None if name is None else str(name) for name in self.curve_names)
