"""Read a model's parameters as the paper writes them, in the user's units."""

from typing import Any

import numpy as np

from .._engine.data import Scaling
from .._engine.paper import CommonTiming, Independent, Parameters, Powers, substitution
from .._typing import Floats
from .arguments import integer
from .domain import Domain


def read_parameters(
    weights: Any, gate: Any, coefficients: Any, variances: Any, grid_points: Any
) -> tuple[Parameters, Scaling, Domain]:
    """Check and scale the arguments of `MixRHLP.from_parameters`."""
    weights = _numbers("weights", weights, 1)
    gate = _numbers("gate", gate, 3)
    coefficients = _numbers("coefficients", coefficients, 3, 4)
    variances = _numbers("variances", variances, 2, 4)
    if coefficients.ndim == 3 and variances.ndim == 2:
        coefficients, variances = coefficients[..., None], variances[..., None, None]
    n_channels = coefficients.shape[-1]
    shape = (len(weights), gate.shape[1])
    if not (
        gate.shape[:2] == coefficients.shape[:2] == shape
        and coefficients.ndim == 4
        and variances.shape == (*shape, n_channels, n_channels)
    ):
        raise ValueError(
            "The shapes disagree. They must be weights (component,), gate (component, "
            "regime, power), coefficients (component, regime, power) and variances "
            "(component, regime); with channels, coefficients has one more axis and "
            "variances two."
        )
    integer("n_components", shape[0])
    integer("n_regimes", shape[1])
    integer("gate_degree", gate.shape[2] - 1)
    degree = integer("degree", coefficients.shape[2] - 1)
    if not (weights >= 0).all() or abs(weights.sum() - 1) > 1e-6:
        raise ValueError(f"weights must be 0 or more and sum to 1; got {weights}.")

    n_regimes = (~np.isnan(variances).all(axis=(2, 3))).sum(axis=1)
    present = np.arange(shape[1]) < n_regimes[:, None]
    arrays = {"gate": gate, "coefficients": coefficients, "variances": variances}
    for name, array in arrays.items():
        if n_regimes.min() == 0 or not np.isfinite(array[present]).all():
            raise ValueError(
                f"{name} must be finite. Only the regimes after a component's last "
                "may be NaN, in variances too."
            )
    gate[~present], coefficients[~present] = 0.0, 0.0
    variances[~present] = np.eye(n_channels)
    is_symmetric = np.allclose(variances, variances.mT, atol=0)
    if not is_symmetric or (np.linalg.eigvalsh(variances) <= 0).any():
        raise ValueError(
            "variances must be positive; with channels, symmetric positive definite."
        )

    if isinstance(grid_points, list | tuple) and np.ndim(grid_points) == 2:
        (grid_points,) = grid_points  # as FDataGrid.grid_points gives them
    domain = Domain.from_grid(grid_points, n_channels)
    half_span = float(np.ptp(domain.grid)) / 2
    spread = np.sqrt(np.linalg.diagonal(variances[present]).mean(axis=0))
    scaling = Scaling(
        float(domain.grid[0]) + half_span,
        half_span or 1.0,
        np.zeros(n_channels),
        spread,
    )
    axis = scaling.time_origin, scaling.time_scale
    parameters = Parameters(
        Powers(degree),
        weights / weights.sum(),
        n_regimes,
        gate @ substitution(gate.shape[2], *axis),
        (coefficients / spread).mT @ substitution(degree + 1, *axis),
        variances / np.outer(spread, spread),
        Independent(),
        CommonTiming(),
    )
    return parameters, scaling, domain


def _numbers(name: str, value: Any, *ndims: int) -> Floats:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.ndim not in ndims or array.size == 0:
        raise ValueError(
            f"{name} must have {ndims[0]} axes, none empty; its shape is {array.shape}."
        )
    return array
