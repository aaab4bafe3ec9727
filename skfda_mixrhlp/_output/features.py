"""Fit regimes to each curve on its own, and describe them by a row of numbers."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander, poly2leg

from .._engine.cycles import fit_mixtures
from .._engine.data import Block, GridCurves, Piece, Scaling
from .._engine.paper import (
    Fit,
    IndependentSteps,
    Settings,
    Sizes,
    Stopping,
    substitution,
)
from .._engine.runtime import parallel_map
from .._typing import Bools, Floats
from .readings import coarse_channels, scaling_for, without_spikes
from .warping import curve_by_curve

# The times, beyond its degree, that the starting segmentation wants for a regime.
_SPARE_TIMES = 4
_MAX_ITER = 200


@dataclass(frozen=True)
class FeatureSettings:
    """What is fitted to each curve."""

    n_regimes: int
    degree: int
    shared_variance: bool
    tol: float


def describe_curves(settings: FeatureSettings, piece: Piece) -> Floats:
    """Return a row for each curve: its changes, then (regime, channel, term).

    The terms are the Legendre coefficients, then the noise.
    """
    curves = curve_by_curve(piece)
    return np.array(parallel_map(lambda curve: _describe(settings, *curve), curves))


def _describe(settings: FeatureSettings, times: Floats, values: Floats) -> Floats:
    observed = ~np.isnan(values).all(axis=1)
    times, values = times[observed], values[observed].astype(float)
    changes = np.full(settings.n_regimes - 1, times[-1])
    terms = np.zeros((settings.n_regimes, values.shape[1], settings.degree + 2))

    values = np.column_stack([without_spikes(channel) for channel in values.T])
    # A flat channel has no regimes, and would only add its floor as noise.
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    terms[..., 0] = np.nan_to_num(lowest)
    varies = lowest < highest
    if varies.any():
        observed = ~np.isnan(values[:, varies]).all(axis=1)
        times, values = times[observed], values[observed][:, varies]
        curve = GridCurves(times, values[None])
        is_coarse = coarse_channels(values)
        fit = _fit(settings, curve, scaling_for(curve, is_coarse))
        scaled_changes, fitted_terms = _regimes(fit, curve, is_coarse, settings)
        inside = fit.scaling.user_times(scaled_changes).clip(times[0], times[-1])
        changes[: len(scaled_changes)] = inside
        terms[:, varies] = fitted_terms
    return np.concatenate([changes, terms.ravel()])


def _fit(settings: FeatureSettings, curve: GridCurves, scaling: Scaling) -> Fit:
    block = Block.of(curve, scaling)
    n_times = len(block.observed_times)
    n_regimes = min(settings.n_regimes, n_times // (settings.degree + _SPARE_TIMES))
    em_settings = Settings(
        sizes=Sizes([1], [max(n_regimes, 1)], [min(settings.degree, n_times - 1)]),
        design=None,
        gate_degree=1,
        shared_variance=settings.shared_variance,
        steps=IndependentSteps,
        hard=False,
        criterion="bic",
        n_init=1,  # the optimal segmentation, which is deterministic
        stopping=Stopping(_MAX_ITER, settings.tol),
        seed=0,
    )
    return fit_mixtures([curve], [block], scaling, [em_settings])[0]


def _regimes(
    fit: Fit, curve: GridCurves, is_coarse: Bools, settings: FeatureSettings
) -> tuple[Floats, Floats]:
    """Return the scaled change times, and (regime, channel, term) in user's units."""
    parameters = fit.parameters
    block = Block.of(curve, fit.scaling)
    times = block.grid.times
    gate, coefficients = parameters.gate[0], parameters.coefficients[0]
    # Lines sorted by slope lead in order; the maximum only guards against rounding.
    segment_regimes = np.maximum.accumulate(
        (gate[:, :1] + gate[:, 1:] * times).argmax(axis=0)
    )
    regimes, firsts = np.unique(segment_regimes, return_index=True)
    lasts = np.append(firsts[1:], len(times)) - 1
    offsets, slopes = np.diff(gate[regimes], axis=0).T
    crossings = np.divide(-offsets, slopes, times[firsts[1:]], where=slopes > 0)

    terms = np.zeros((settings.n_regimes, parameters.n_channels, settings.degree + 2))
    n_powers = coefficients.shape[2]
    n_found = len(regimes)
    to_legendre = _legendre_of_powers(n_powers)
    for of_regime, regime, start, stop in zip(
        terms, regimes, times[firsts], times[lasts], strict=False
    ):
        to_span = substitution(n_powers, (start + stop) / 2, (stop - start) / 2)
        of_regime[:, :n_powers] = coefficients[regime] @ to_span @ to_legendre
        of_regime[:, -1] = np.sqrt(parameters.covariances[0, regime].diagonal())
        # The fit gave a coarse channel the noise of its rounding, which it may lack.
        for channel in np.flatnonzero(is_coarse):
            values = block.values[:, channel]
            seen = (segment_regimes == regime) & ~np.isnan(values)
            if seen.any():
                places = (2 * times[seen] - start - stop) / (stop - start or 1)
                of_regime[channel] = _legendre_fit(
                    places, values[seen], settings.degree
                )
    # Regimes that were not found have no length, and stay where the curve ended.
    terms[n_found:, :, 0] = terms[n_found - 1, :, :-1].sum(axis=1)
    terms[n_found:, :, -1] = terms[n_found - 1, :, -1]
    if settings.shared_variance:
        lengths = lasts - firsts + 1
        squares = terms[:n_found, is_coarse, -1] ** 2
        terms[:, is_coarse, -1] = np.sqrt(lengths @ squares / len(times))
    terms *= fit.scaling.value_scale[:, None]
    terms[..., 0] += fit.scaling.value_origin
    return crossings.clip(times[lasts[:-1]], times[firsts[1:]]), terms


def _legendre_fit(places: Floats, values: Floats, degree: int) -> Floats:
    """Return the terms of one channel in one regime, whose span is from -1 to 1."""
    design = legvander(places, min(degree, len(np.unique(places)) - 1))
    terms = np.zeros(degree + 2)
    coefficients = np.linalg.lstsq(design, values)[0]
    terms[: len(coefficients)] = coefficients
    terms[-1] = np.std(values - design @ coefficients)
    return terms


@cache
def _legendre_of_powers(n_powers: int) -> Floats:
    matrix = np.zeros((n_powers, n_powers))
    for power in range(n_powers):
        matrix[power, : power + 1] = poly2leg(np.eye(power + 1)[power])
    return matrix
