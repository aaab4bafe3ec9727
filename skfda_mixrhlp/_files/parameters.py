"""The exact parameters of one mixture: a row along the dimension `mixture`."""

import numpy as np

from .._engine.blocks import Design, Powers
from .._engine.correlation import Correlation
from .._engine.parameters import Parameters
from .._input.arguments import LIMITS
from .errors import require
from .reader import Reader
from .writer import Writer


def write_parameters(writer: Writer, parameters: Parameters) -> None:
    """Append a mixture."""
    writer.append(
        n_components=parameters.n_components,
        n_regimes=parameters.n_regimes,
        n_regime_slots=parameters.gate.shape[1],
        n_gate_powers=parameters.gate.shape[2],
        n_functions=parameters.coefficients.shape[3],
        component_weights=parameters.weights,
        scaled_gate=parameters.gate,
        scaled_coefficients=parameters.coefficients,
        scaled_covariances=parameters.covariances,
    )
    if (correlation := parameters.correlation) is not None:
        writer.append(
            n_knots=len(correlation.knots),
            n_splines=len(correlation.loadings),
            n_factors=correlation.rank,
            scaled_knots=correlation.knots,
            scaled_loadings=correlation.loadings,
            serial_share=correlation.serial_share,
            scaled_serial_range=correlation.serial_range,
        )


def read_parameters(
    reader: Reader, row: int, n_channels: int, basis: tuple[Design, int] | None
) -> Parameters:
    """Read a mixture of polynomials, or on a design with so many functions."""
    n_components = reader.count("n_components", row)
    n_slots = reader.count("n_regime_slots", row)
    if basis is None:
        n_functions = reader.count("n_functions", row, most=LIMITS["degree"][1] + 1)
        design: Design = Powers(n_functions - 1)
    else:
        design, n_functions = basis
        reader.count("n_functions", row, n_functions, n_functions)
    n_powers = reader.count("n_gate_powers", row)
    shape = n_components, n_slots, n_channels

    covariances = reader.part("scaled_covariances", row, *shape, n_channels)
    require(
        np.allclose(covariances, covariances.mT)
        and (np.linalg.eigvalsh(covariances) > 0).all(),
        "scaled_covariances must be positive, or symmetric positive definite",
    )
    is_correlated = reader.has("serial_share")
    return Parameters(
        design=design,
        weights=reader.shares("component_weights", row, n_components),
        n_regimes=reader.between(1, n_slots, "n_regimes", row, n_components),
        gate=reader.part("scaled_gate", row, n_components, n_slots, n_powers),
        coefficients=reader.part("scaled_coefficients", row, *shape, n_functions),
        covariances=covariances,
        correlation=_correlation(reader, row, n_channels) if is_correlated else None,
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
