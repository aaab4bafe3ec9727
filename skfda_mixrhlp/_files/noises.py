"""The variables of each kind of noise, in its mixture's row."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.noise import Correlation, Independent
from .._engine.regimes import Noise
from .errors import require
from .reader import Reader
from .writer import Writer


def write_noise(writer: Writer, noise: Noise) -> None:
    """Append a mixture's noise."""
    _WRITERS[noise.name](writer, noise)


def read_noise(reader: Reader, row: int, n_channels: int) -> Noise:
    """Undo `write_noise`."""
    name = "correlated" if reader.has("serial_share") else "independent"
    return _READERS[name](reader, row, n_channels)


def _write_correlation(writer: Writer, correlation: Correlation) -> None:
    writer.append(
        n_knots=len(correlation.knots),
        n_splines=len(correlation.loadings),
        n_factors=correlation.rank,
        scaled_knots=correlation.knots,
        scaled_loadings=correlation.loadings,
        serial_share=correlation.serial_share,
        scaled_serial_range=correlation.serial_range,
    )


def _correlation(reader: Reader, row: int, n_channels: int) -> Correlation:
    n_knots, n_splines, n_factors = (
        reader.count(name, row, 0) for name in ("n_knots", "n_splines", "n_factors")
    )
    knots = reader.part("scaled_knots", row, n_knots)
    require(
        n_factors == 0
        or (n_splines < n_knots <= 2 * n_splines and (np.diff(knots) >= 0).all()),
        "scaled_knots must ascend, and be as many as n_splines needs",
    )
    return Correlation(
        knots=knots,
        loadings=reader.part("scaled_loadings", row, n_splines, n_channels, n_factors),
        serial_share=float(reader.between(0, 1, "serial_share", row)),
        serial_range=float(reader.positive("scaled_serial_range", row)),
    )


_WRITERS: dict[str, Callable[[Writer, Any], None]] = {
    "independent": lambda writer, noise: None,
    "correlated": _write_correlation,
}
_READERS: dict[str, Callable[[Reader, int, int], Noise]] = {
    "independent": lambda reader, row, n_channels: Independent(),
    "correlated": _correlation,
}
