"""The E-step in NumPy, for any number of channels.

A point with only some channels observed counts through their marginal density,
and gives the M-step the conditional moments of the others. A `rate` of the points
are outliers.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, outlier_density
from .parameters import Parameters
from .statistics import Statistics, summarise

_TERMS_AT_ONCE = 2**19


def _small_blocks(parameters: Parameters, block: Block) -> list[Block]:
    """Split a block so that a number for each of its terms takes little memory."""
    return block.split(_TERMS_AT_ONCE // parameters.coefficients[..., 0].size)


def point_densities(parameters: Parameters, block: Block, rate: float) -> Floats:
    """Return log densities (component, point), which are zero where unobserved."""
    parts = _small_blocks(parameters, block)
    return np.hstack(
        [_densities(parameters, p, _errors(parameters, p), rate)[0] for p in parts]
    )


def point_posterior(component: Parameters, block: Block, rate: float = 0.0) -> Floats:
    """Return (regime, point), which leaves out the probability of an outlier.

    An unobserved point has the gate as its posterior.
    """
    return _densities(component, block, _errors(component, block), rate)[1][0]


def pointwise_pass(
    parameters: Parameters, block: Block, rate: float, hard: bool
) -> Statistics:
    """Return the sufficient statistics of a block."""
    parts = [
        _statistics(parameters, b, rate, hard) for b in _small_blocks(parameters, block)
    ]
    if block.shared:
        return Statistics.join(parts)
    nothing = np.zeros(0)
    return replace(
        Statistics.join([replace(p, counts=nothing, residuals=nothing) for p in parts]),
        counts=np.concatenate([part.counts for part in parts], axis=-1),
        residuals=np.concatenate([part.residuals for part in parts], axis=-1),
    )


def _errors(parameters: Parameters, block: Block) -> Floats:
    """Return residuals (component, regime, channel, point), with zero for NaN."""
    means = parameters.regime_curves(block.grid)
    values = np.ascontiguousarray(np.nan_to_num(block.values).T)
    values = values.reshape(block.n_channels, -1, len(block.grid.times))
    return (values - means[..., None, :]).reshape(*means.shape[:3], -1)


def _missing_patterns(block: Block) -> Iterator[tuple[Bools, Ints]]:
    """Yield each proper subset of channels that was observed, with its points."""
    seen = ~np.isnan(block.values)
    partial = np.flatnonzero(block.observed & ~seen.all(axis=1))
    if len(partial):
        patterns, which = np.unique(seen[partial], axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns):
            yield pattern, partial[which.ravel() == index]


def _log_normal(covariances: Floats, errors: Floats) -> Floats:
    roots = np.linalg.cholesky(covariances)
    white = np.linalg.inv(roots) @ errors
    scales = np.sqrt(2 * np.pi) * np.diagonal(roots, axis1=-2, axis2=-1)
    squares = np.einsum("krcp,krcp->krp", white, white)
    return -0.5 * squares - np.log(scales).sum(axis=-1)[..., None]


def _densities(
    parameters: Parameters, block: Block, errors: Floats, rate: float
) -> tuple[Floats, Floats]:
    """Return log densities (component, point) and the posterior of the regimes."""
    terms = _log_normal(parameters.covariances, errors)
    terms[..., ~block.observed] = 0.0
    for seen, points in _missing_patterns(block):
        marginal = parameters.covariances[..., seen, :][..., seen]
        terms[..., points] = _log_normal(marginal, errors[..., points][:, :, seen])
    terms += parameters.log_gate(block.grid)[..., block.slot_of_point]
    outlier_terms = np.full(len(block.values), -np.inf)
    if rate:
        terms += np.log1p(-rate) * block.observed
        log_outliers = np.nansum(np.log(outlier_density(block.values)), axis=1)
        outlier_terms[block.observed] = log_outliers[block.observed] + np.log(rate)
    peak = np.maximum(terms.max(axis=1, keepdims=True), outlier_terms)
    terms = np.exp(terms - peak, out=terms)
    total = terms.sum(axis=1, keepdims=True)
    total += np.exp(outlier_terms - peak) if rate else 0
    return (peak + np.log(total))[:, 0] * block.observed, terms / total


def _statistics(
    parameters: Parameters, block: Block, rate: float, hard: bool
) -> Statistics:
    errors = _errors(parameters, block)
    log_densities, weights = _densities(parameters, block, errors, rate)
    joint = block.sum_by_curve(log_densities).T + parameters.log_weights
    memberships, totals = summarise(joint, block.channel_counts, block.weights, hard)
    weights *= (memberships.T[:, block.curve_of_point] * block.observed)[:, None]

    covariances = parameters.covariances
    scatter = np.zeros(covariances.shape)
    for seen, points in _missing_patterns(block):
        cross = covariances[..., seen, :]
        gain = np.linalg.solve(cross[..., seen], cross).mT
        errors[..., points] = gain @ errors[..., points][:, :, seen]
        count = weights[..., points].sum(axis=-1)
        scatter += count[..., None, None] * (covariances - gain @ cross)
    weighted = errors * weights[:, :, None]
    return Statistics(
        **vars(totals),
        counts=block.sum_by_time(weights),
        residuals=block.sum_by_time(weighted),
        scatter=scatter + weighted @ errors.mT,
    )
