"""Fit regimes to each curve on its own, and describe them by a row of numbers."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander, poly2leg

from .._engine.cycles import fit_mixtures
from .._engine.data import Block, GridCurves, Piece, RaggedCurves, Scaling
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

# The times, beyond its degree, that the starting segmentation wants for a regime.
_SPARE_TIMES = 4
_MAX_ITER = 200


@dataclass(frozen=True)
class Recipe:
    """What is fitted to each curve."""

    n_regimes: int
    degree: int
    shared_variance: bool
    tol: float


def describe_curves(recipe: Recipe, piece: Piece) -> Floats:
    """Return a row for each curve: its changes, then (regime, channel, term).

    The terms are the Legendre coefficients, then the noise.
    """

    def describe(row: int) -> Floats:
        if isinstance(piece, RaggedCurves):
            points = slice(*piece.starts[row : row + 2])
            return _describe(recipe, piece.times[points], piece.values[points])
        return _describe(recipe, piece.times, np.asarray(piece.values[row], float))

    return np.array(parallel_map(describe, range(piece.n_curves)))


def _describe(recipe: Recipe, times: Floats, values: Floats) -> Floats:
    observed = ~np.isnan(values).all(axis=1)
    times, values = times[observed], values[observed]
    changes = np.full(recipe.n_regimes - 1, times[-1])
    terms = np.zeros((recipe.n_regimes, values.shape[1], recipe.degree + 2))

    values = np.column_stack([without_spikes(own) for own in values.T])
    # A flat channel has no regimes, and would only add its floor as noise.
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    terms[..., 0] = np.nan_to_num(lowest)
    varies = lowest < highest
    if varies.any():
        observed = ~np.isnan(values[:, varies]).all(axis=1)
        times, values = times[observed], values[observed][:, varies]
        curve, is_coarse = GridCurves(times, values[None]), coarse_channels(values)
        fit = _fit(recipe, curve, scaling_for(curve, is_coarse))
        found, own = _regimes(fit, curve, is_coarse, recipe)
        inside = fit.scaling.user_times(found).clip(times[0], times[-1])
        changes[: len(found)], terms[:, varies] = inside, own
    return np.concatenate([changes, terms.ravel()])


def _fit(recipe: Recipe, curve: GridCurves, scaling: Scaling) -> Fit:
    block = Block.of(curve, scaling)
    n_times = len(block.observed_times)
    n_regimes = min(recipe.n_regimes, n_times // (recipe.degree + _SPARE_TIMES))
    settings = Settings(
        sizes=Sizes([1], [max(n_regimes, 1)], [min(recipe.degree, n_times - 1)]),
        design=None,
        gate_degree=1,
        shared_variance=recipe.shared_variance,
        steps=IndependentSteps,
        hard=False,
        criterion="bic",
        n_init=1,  # the optimal segmentation, which involves no chance
        stopping=Stopping(_MAX_ITER, recipe.tol),
        seed=0,
    )
    return fit_mixtures([curve], [block], scaling, [settings])[0]


def _regimes(
    fit: Fit, curve: GridCurves, is_coarse: Bools, recipe: Recipe
) -> tuple[Floats, Floats]:
    """Return the scaled change times, and (regime, channel, term) in user's units."""
    parameters, block = fit.parameters, Block.of(curve, fit.scaling)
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

    terms = np.zeros((recipe.n_regimes, parameters.n_channels, recipe.degree + 2))
    n_powers, n_found = coefficients.shape[2], len(regimes)
    to_legendre = _legendre_of_powers(n_powers)
    for own, regime, start, stop in zip(
        terms, regimes, times[firsts], times[lasts], strict=False
    ):
        to_span = substitution(n_powers, (start + stop) / 2, (stop - start) / 2)
        own[:, :n_powers] = coefficients[regime] @ to_span @ to_legendre
        own[:, -1] = np.sqrt(parameters.covariances[0, regime].diagonal())
        # The fit gave a coarse channel the noise of its rounding, which it may lack.
        for channel in np.flatnonzero(is_coarse):
            values = block.values[:, channel]
            seen = (segment_regimes == regime) & ~np.isnan(values)
            if seen.any():
                places = (2 * times[seen] - start - stop) / (stop - start or 1)
                own[channel] = _measured(places, values[seen], recipe.degree)
    # Regimes that were not found have no length, and stay where the curve ended.
    terms[n_found:, :, 0] = terms[n_found - 1, :, :-1].sum(axis=1)
    terms[n_found:, :, -1] = terms[n_found - 1, :, -1]
    if recipe.shared_variance:
        lengths = lasts - firsts + 1
        squares = terms[:n_found, is_coarse, -1] ** 2
        terms[:, is_coarse, -1] = np.sqrt(lengths @ squares / len(times))
    terms *= fit.scaling.value_scale[:, None]
    terms[..., 0] += fit.scaling.value_origin
    return crossings.clip(times[lasts[:-1]], times[firsts[1:]]), terms


def _measured(places: Floats, values: Floats, degree: int) -> Floats:
    """Return the terms of one channel in one regime, whose span is from -1 to 1."""
    design = legvander(places, min(degree, len(np.unique(places)) - 1))
    terms, coefficients = np.zeros(degree + 2), np.linalg.lstsq(design, values)[0]
    terms[: len(coefficients)] = coefficients
    terms[-1] = np.std(values - design @ coefficients)
    return terms


@cache
def _legendre_of_powers(n_powers: int) -> Floats:
    matrix = np.zeros((n_powers, n_powers))
    for power in range(n_powers):
        matrix[power, : power + 1] = poly2leg(np.eye(power + 1)[power])
    return matrix
