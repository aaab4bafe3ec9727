"""A fitted model's components as scikit-fda bases, and curves projected on them."""

import numpy as np
import xarray as xr
from skfda.representation import FDataBasis
from skfda.representation.basis import VectorValuedBasis

from .._basis import RHLPBasis
from .._engine.data import Block, TimeGrid
from .._engine.fitting import Fit
from .._engine.regimes import likeliest_components
from .._input import Domain
from .._typing import Floats
from .labelling import model_array
from .regimes import grid_of, scaled_time_coefficients

# Where a curve was not observed, it is drawn this weakly to its component's mean.
_PULL_IN_GAPS = 1e-4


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
    found: list[FDataBasis] = []
    for basis, own in zip(
        bases(fit, domain), scaled_time_coefficients(fit), strict=True
    ):
        by_channel = basis.combine(np.swapaxes(own[: basis.n_regimes], 0, 1))
        channels = [basis] * domain.n_channels
        found.append(
            FDataBasis(
                VectorValuedBasis(channels) if domain.has_channels else basis,
                by_channel.coefficients.ravel(),
                dataset_name=domain.names.dataset,
                argument_names=(domain.clock.argument_name(domain.names.argument),),
                coordinate_names=domain.names.coordinates,
                sample_names=(f"component {len(found)}",),
            )
        )
    return found


def correlation_dataset(fit: Fit, domain: Domain) -> xr.Dataset | None:
    """Describe the correlated noise, if there is any."""
    correlation = fit.parameters.noise.correlation(grid_of(fit, domain))
    if correlation is None:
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


def project(fit: Fit, bases: list[RHLPBasis], times: Floats, block: Block) -> Floats:
    """Return (curve, time, channel): least squares in each curve's own basis."""
    parameters, scaling = fit.parameters, fit.scaling
    components = likeliest_components(parameters, block)
    errors = parameters.residuals(block, components)
    found = parameters.mean_curves(TimeGrid(scaling.times(times)))[components]
    is_complete = block.shared and not np.isnan(errors).any()
    for k in np.unique(components):
        members = np.flatnonzero(components == k)
        shown = bases[k](scaling.user_times(scaling.times(times)))[..., 0].T
        axes, sizes, turn = np.linalg.svd(shown, full_matrices=False)
        rank = int(np.count_nonzero(sizes > 1e-10 * sizes[0]))
        axes, to_axes = axes[:, :rank], turn[:rank].T / sizes[:rank]
        if is_complete:
            found[members] += axes @ (axes.T @ errors.reshape(found.shape)[members])
            continue
        design = bases[k](scaling.user_times(block.grid.times))[..., 0].T @ to_axes
        for curve in members:
            points = slice(*block.starts[curve : curve + 2])
            rows = design[block.slot_of_point[points]]
            for channel, values in enumerate(errors[points].T):
                seen = ~np.isnan(values)
                gram = rows[seen].T @ rows[seen]
                gram = (1 - _PULL_IN_GAPS) * gram + _PULL_IN_GAPS * np.eye(rank)
                shift = np.linalg.solve(gram, values[seen] @ rows[seen])
                found[curve, :, channel] += axes @ shift
    return scaling.user_values(found)
