"""A fitted model's regimes, in the user's units."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial.polynomial import polyroots
from numpy.typing import NDArray

from .._engine.cycles import Variation, calibrated_variances
from .._engine.data import TimeGrid
from .._engine.paper import Fit, substitution
from .._input import Domain
from .._typing import Bools, Floats, Ints
from .labelling import model_array, time_array


def grid_of(fit: Fit, domain: Domain) -> TimeGrid:
    """Return the times at which results are reported, scaled."""
    return TimeGrid(fit.scaling.times(domain.grid))


def mean_curves(fit: Fit, domain: Domain) -> Floats:
    """Return (component, time, channel)."""
    means = fit.parameters.mean_curves(grid_of(fit, domain))
    return fit.scaling.user_values(_ended(means, fit, domain))


def template_curves(fit: Fit, domain: Domain) -> Floats:
    """Return the templates: the mean curves with the detail that they leave out."""
    templates = fit.parameters.noise.templates(fit.parameters, grid_of(fit, domain))
    return fit.scaling.user_values(_ended(templates, fit, domain))


def std_curves(fit: Fit, domain: Domain, aligned: bool = False) -> Floats:
    """Return (component, time, channel); if `aligned`, without what warpings add."""
    parameters, grid = fit.parameters, grid_of(fit, domain)
    aligned &= parameters.timing.varies
    term = parameters.noise if aligned else parameters.timing
    variances = term.point_variances(parameters, grid)
    if fit.observed is not None and not aligned:
        variances = calibrated_variances(fit.observed, grid.times, variances)
    return np.sqrt(_ended(variances, fit, domain)) * fit.scaling.value_scale


def template_spreads(fit: Fit, domain: Domain) -> Floats:
    """Return the standard deviation of aligned curves about the templates."""
    variances = std_curves(fit, domain, aligned=True) ** 2
    detail = template_curves(fit, domain) - mean_curves(fit, domain)
    return np.sqrt(np.maximum(variances - detail**2, 1e-6 * variances))


def is_reached(fit: Fit, domain: Domain) -> Bools:
    """Tell whether each (component, time) lies among the times of its curves."""
    times = grid_of(fit, domain).times
    firsts, lasts = np.tile([-np.inf, np.inf], (fit.parameters.n_components, 1)).T
    if fit.observed is not None:
        firsts, lasts = fit.observed.spans.T
    if fit.ends is not None:
        lasts = fit.ends
    # Some time must be reached, though the grid be coarser than the curves.
    firsts = times[(np.searchsorted(times, firsts + 1e-9) - 1).clip(0), None]
    return (firsts <= times) & (times <= np.maximum(lasts[:, None], firsts) + 1e-9)


def is_described(fit: Fit, domain: Domain) -> Bools:
    """Return `is_reached`, but that in older files the paper's formula has no end."""
    is_endless = fit.observed is None and not isinstance(
        fit.parameters.noise, Variation
    )
    return is_reached(fit, domain) | is_endless


def held_at_ends(values: Floats, fit: Fit, domain: Domain) -> Floats:
    """Hold (component, time, channel) at what it is where each component ends."""
    is_within = is_described(fit, domain)
    slots = is_within.argmax(axis=1)[:, None] + (is_within.cumsum(axis=1) - 1).clip(0)
    return np.take_along_axis(values, slots[..., None], axis=1)


def with_phases(table: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """Name the regimes of a table in a column beside theirs, if the user did."""
    if fit.phases is not None:
        names = pd.Index(fit.phases, tupleize_cols=False).take(table["regime"])
        table.insert(table.columns.get_loc("regime") + 1, "phase", names)
    return table


def phase_coordinates(fit: Fit, dims: Sequence[str]) -> dict[str, Any]:
    """Name each regime, or the one that each change leads to, if the user did."""
    if fit.phases is None:
        return {}
    names = pd.Index(fit.phases, tupleize_cols=False).to_numpy()
    if "regime" in dims:
        return {"phase": ("regime", names)}
    return {"phase": ("change", names[1:])} if "change" in dims else {}


def regime_probabilities(fit: Fit, domain: Domain) -> Floats:
    """Return (component, regime, time)."""
    return _masked(np.exp(fit.parameters.log_gate(grid_of(fit, domain))), fit)


def regime_curves(fit: Fit, domain: Domain) -> Floats:
    """Return (component, regime, time, channel)."""
    curves = fit.parameters.regime_curves(grid_of(fit, domain))
    return _masked(fit.scaling.user_values(curves.mT), fit)


def scaled_time_coefficients(fit: Fit) -> Floats:
    """Return (component, regime, channel, power): user's values, scaled time."""
    values = fit.parameters.coefficients * fit.scaling.value_scale[:, None]
    values[..., 0] += fit.scaling.value_origin
    return values


def coefficients(fit: Fit, domain: Domain) -> Floats:
    """Return (component, regime, power, channel)."""
    return _masked(_in_user_time(scaled_time_coefficients(fit), fit).mT, fit)


def variances(fit: Fit, domain: Domain) -> Floats:
    """Return (component, regime, channel, channel)."""
    scale = fit.scaling.value_scale
    return _masked(fit.parameters.covariances * np.outer(scale, scale), fit)


def gate(fit: Fit, domain: Domain) -> Floats:
    """Return (component, regime, power)."""
    return _masked(_in_user_time(fit.parameters.gate, fit), fit)


def regime_segments(fit: Fit, domain: Domain, component: int) -> tuple[Floats, Ints]:
    """Return the edges of the spans with one most probable regime, and that regime."""
    parameters = fit.parameters.component(component)
    start, stop = grid_of(fit, domain).times[[0, -1]]
    pairs = combinations(parameters.gate[0, : parameters.n_regimes[0]], 2)
    roots = np.concatenate([[], *(polyroots(one - other) for one, other in pairs)])
    roots = roots.real[(roots.imag == 0) & (start < roots.real) & (roots.real < stop)]
    edges = np.concatenate([[start], np.unique(roots), [stop]])
    middles = TimeGrid((edges[:-1] + edges[1:]) / 2)
    segment_regimes = parameters.log_gate(middles)[0].argmax(axis=0)
    firsts = np.flatnonzero(np.diff(segment_regimes, prepend=-1))
    changes = fit.scaling.user_times(edges[firsts[1:]])
    return np.r_[domain.grid[0], changes, domain.grid[-1]], segment_regimes[firsts]


def change_points(fit: Fit, domain: Domain) -> Floats:
    """Return (component, change)."""
    n_components, n_regimes = fit.parameters.present.shape
    changes = [regime_segments(fit, domain, k)[0][1:-1] for k in range(n_components)]
    return padded_stack([*changes, np.zeros(n_regimes - 1)])[:-1]


def padded_stack(arrays: list[Floats]) -> Floats:
    """Stack arrays of different shapes, with NaN where one is smaller."""
    stacked = np.full((len(arrays), *np.max([a.shape for a in arrays], axis=0)), np.nan)
    for index, array in enumerate(arrays):
        stacked[index][tuple(map(slice, array.shape))] = array
    return stacked


def labelled(
    describe: Callable[[Fit, Domain], Floats],
    fits: list[Fit],
    domain: Domain,
    classes: NDArray[Any] | None,
) -> xr.DataArray:
    """Label one description of a mixture, or of each label's if given `classes`."""
    name = describe.__name__
    values = padded_stack([describe(fit, domain) for fit in fits])
    dims = ["label", "component", *_DIMS[name]]
    coords = {"label": classes}
    if classes is None:
        values, dims, coords = values[0], dims[1:], {}
    coords |= phase_coordinates(fits[0], dims)
    if describe is change_points:
        return time_array(values, dims, domain, name=name, coords=coords)
    units = "value" if describe is regime_curves else None
    array = model_array(values, dims, domain, name=name, coords=coords, units=units)
    if describe is not variances:
        return array
    if domain.has_channels:
        return array.assign_coords(other_channel=array["channel"].values)
    return array.isel(other_channel=0, drop=True)


_DIMS = {
    "regime_probabilities": ["regime", "time"],
    "regime_curves": ["regime", "time", "channel"],
    "coefficients": ["regime", "power", "channel"],
    "variances": ["regime", "channel", "other_channel"],
    "gate": ["regime", "power"],
    "change_points": ["change"],
}


def _ended(values: Floats, fit: Fit, domain: Domain) -> Floats:
    """Put NaN in (component, time, channel) where it had no curves.

    A model of format 3 or earlier holds its last value there, as it did when saved.
    """
    if fit.parameters.timing.is_complete or fit.observed is not None:
        return np.where(is_reached(fit, domain)[..., None], values, np.nan)
    return held_at_ends(values, fit, domain)


def _masked(values: Floats, fit: Fit) -> Floats:
    values = values.copy()
    values[~fit.parameters.present] = np.nan
    return values


def _in_user_time(polynomials: Floats, fit: Fit) -> Floats:
    origin, scale = fit.scaling.time_origin, fit.scaling.time_scale
    return polynomials @ substitution(polynomials.shape[-1], -origin / scale, 1 / scale)
