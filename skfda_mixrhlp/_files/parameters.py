"""The exact parameters of mixtures, each a row along the dimension `mixture`."""

from dataclasses import replace

import numpy as np

from .._engine.data import Design
from .._engine.paper import CommonTiming, Independent, Parameters, Powers
from .._input.arguments import LIMITS
from .errors import require
from .noises import NOISES
from .reader import Reader
from .timings import TIMINGS
from .writer import Writer


def write_mixtures(writer: Writer, mixtures: list[Parameters]) -> None:
    """Store the regimes, the noise and the timing of each mixture."""
    for mixture in mixtures:
        _write_regimes(writer, mixture)
    NOISES.write(writer, [mixture.noise for mixture in mixtures])
    TIMINGS.write(writer, [mixture.timing for mixture in mixtures])


def read_mixtures(
    reader: Reader, n_channels: int, basis: tuple[Design, int] | None
) -> list[Parameters]:
    """Read mixtures of polynomials, or on a design with so many functions."""
    rows = range(len(reader.whole("n_components")))
    require(rows, "there is no mixture")
    found = [_regimes(reader, row, n_channels, basis) for row in rows]
    noises = NOISES.read(reader, found)
    found = [replace(found[row], noise=noises[row]) for row in rows]
    timings = TIMINGS.read(reader, found)
    return [replace(found[row], timing=timings[row]) for row in rows]


def _write_regimes(writer: Writer, parameters: Parameters) -> None:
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


def _regimes(
    reader: Reader, row: int, n_channels: int, basis: tuple[Design, int] | None
) -> Parameters:
    """Return a mixture as the paper has it, without its own noise and timing."""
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
    return Parameters(
        design=design,
        weights=reader.shares("component_weights", row, n_components),
        n_regimes=reader.between(1, n_slots, "n_regimes", row, n_components),
        gate=reader.part("scaled_gate", row, n_components, n_slots, n_powers),
        coefficients=reader.part("scaled_coefficients", row, *shape, n_functions),
        covariances=covariances,
        noise=Independent(),
        timing=CommonTiming(),
    )
