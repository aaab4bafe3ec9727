"""A fitted model's components as scikit-fda bases."""

import numpy as np
import xarray as xr
from skfda.representation import FDataBasis
from skfda.representation.basis import VectorValuedBasis

from .._basis import RHLPBasis
from .._engine.paper import Fit
from .._input import Domain
from .labelling import model_array
from .regimes import grid_of, scaled_time_coefficients
from .variation import noise_name


def bases(fit: Fit, domain: Domain) -> list[RHLPBasis]:
    """Return each component's basis."""
    parameters, scaling = fit.parameters, fit.scaling
    return [
        RHLPBasis(
            gate[:n_regimes],
            parameters.coefficients.shape[3] - 1,
            domain_range=domain.span if np.ptp(domain.span) else None,
            origin=scaling.time_origin,
            scale=scaling.time_scale,
        )
        for gate, n_regimes in zip(parameters.gate, parameters.n_regimes, strict=True)
    ]


def mean_functions(fit: Fit, domain: Domain) -> list[FDataBasis]:
    """Return each component's mean curve in its own basis."""
    functions: list[FDataBasis] = []
    for basis, polynomials in zip(
        bases(fit, domain), scaled_time_coefficients(fit), strict=True
    ):
        by_channel = basis.combine(np.swapaxes(polynomials[: basis.n_regimes], 0, 1))
        channels = [basis] * domain.n_channels
        functions.append(
            FDataBasis(
                VectorValuedBasis(channels) if domain.has_channels else basis,
                by_channel.coefficients.ravel(),
                dataset_name=domain.names.dataset,
                argument_names=(domain.time_type.argument_name(domain.names.argument),),
                coordinate_names=domain.names.coordinates,
                sample_names=(f"component {len(functions)}",),
            )
        )
    return functions


def correlation_dataset(fit: Fit, domain: Domain) -> xr.Dataset | None:
    """Describe the correlated noise, if there is any."""
    correlation = fit.parameters.noise.correlation(grid_of(fit, domain))
    if correlation is None or noise_name([fit], domain) in ("independent", "outliers"):
        return None
    loadings, share, serial_range = correlation
    effects = np.moveaxis(loadings, 2, 0) * fit.scaling.value_scale
    dims = "factor", "time", "channel"
    return xr.Dataset(
        {
            "random_effects": model_array(
                effects, dims, domain, name=None, units="value"
            ),
            "serial_share": share,
            "serial_range": serial_range * fit.scaling.time_scale,
        }
    )
