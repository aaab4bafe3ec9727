"""The E-step for one channel, in a single pass over the curves."""

import math

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block, outlier_density
from ..runtime import exp_of_negative, kernel
from .parameters import Parameters
from .statistics import Statistics

# Each factor is at most the number of regimes, so so many cannot overflow.
_FACTORS_PER_LOG = 128
_NEGLIGIBLE_MEMBERSHIP = 1e-18


def fused_pass(
    parameters: Parameters,
    block: Block,
    outlier_rate: float = 0.0,
    hard: bool = False,
    accumulate: bool = True,
) -> tuple[Floats, Statistics]:
    """Return log densities (curve, component) and the sufficient statistics."""
    variances = parameters.covariances[..., 0, 0]
    log_heights = parameters.log_gate(block.grid)
    log_heights -= 0.5 * np.log(2 * np.pi * variances)[..., None]
    log_outliers = np.zeros(0)
    if outlier_rate:
        log_heights += np.log1p(-outlier_rate)
        log_outliers = np.log(outlier_rate * outlier_density(block.values[:, 0]))
    longest = len(block.grid.times) if block.shared else np.diff(block.starts).max()
    n_components, n_regimes = variances.shape

    log_densities = np.empty((block.n_curves, n_components))
    labels = np.empty(block.n_curves, np.int16)
    memberships = np.zeros(n_components)
    counts, residuals = np.zeros((2, *log_heights.shape))
    scatter = np.zeros(variances.shape)
    log_likelihood, classified, n_values = _fused_pass(
        block.values.reshape(-1),
        log_outliers,
        block.starts,
        block.weights,
        block.shared,
        hard,
        accumulate,
        parameters.log_weights,
        parameters.n_regimes.copy(),
        log_heights,
        parameters.regime_curves(block.grid).reshape(counts.shape),
        0.5 / variances,
        np.empty((n_components, n_regimes + 1, longest)),
        np.empty((4, max(longest, n_components))),
        log_densities,
        labels,
        memberships,
        counts,
        residuals,
        scatter,
    )
    return log_densities, Statistics(
        log_likelihood,
        classified,
        np.array([n_values]),
        memberships,
        labels,
        counts,
        residuals[:, :, None],
        scatter[:, :, None, None],
    )


@kernel
def _fused_pass(
    values: Floats,
    log_outliers: Floats,
    starts: Ints,
    weights: Floats,
    shared: bool,
    hard: bool,
    accumulate: bool,
    log_weights: Floats,
    n_regimes: Ints,
    log_heights: Floats,
    means: Floats,
    half_precisions: Floats,
    terms: Floats,
    scratch: Floats,
    log_densities: Floats,
    labels: Ints,
    memberships: Floats,
    counts: Floats,
    residuals: Floats,
    scatter: Floats,
) -> tuple[float, float, float]:
    # Every inner loop runs over contiguous times without a branch, and its indices
    # are unsigned, which spares the test for negative ones: so it is vectorised.
    n_components = len(log_weights)
    total = terms.shape[1] - 1  # the row of `terms` that sums the others
    x, seen, top, shares = scratch[0], scratch[1], scratch[2], scratch[3]
    log_likelihood = classified = n_values = 0.0

    for i in range(len(starts) - 1):
        stop = starts[i + 1]
        while stop > starts[i] and values[stop - 1] != values[stop - 1]:
            stop -= 1
        first, length = np.uintp(starts[i]), np.uintp(stop - starts[i])
        guarded = length if len(log_outliers) else np.uintp(0)
        offset = np.uintp(0) if shared else first
        for j in range(length):
            value = values[first + j]
            seen[j] = 1.0 if value == value else 0.0
            x[j] = value if value == value else 0.0
            n_values += weights[i] * seen[j]

        best, label = -np.inf, 0
        for k in range(n_components):
            for j in range(length):
                top[j] = -np.inf
                terms[k, total, j] = 0.0
            for j in range(guarded):
                top[j] = log_outliers[first + j] if seen[j] else -np.inf
            for r in range(n_regimes[k]):
                half_precision = half_precisions[k, r]
                for j in range(length):
                    error = x[j] - means[k, r, offset + j]
                    term = (
                        log_heights[k, r, offset + j] - half_precision * error * error
                    )
                    terms[k, r, j] = term
                    top[j] = term if term > top[j] else top[j]
            for r in range(n_regimes[k]):
                for j in range(length):
                    term = exp_of_negative(terms[k, r, j] - top[j])
                    terms[k, r, j] = term
                    terms[k, total, j] += term
            for j in range(guarded):
                term = log_outliers[first + j] if seen[j] else -np.inf
                terms[k, total, j] += exp_of_negative(max(term - top[j], -1e3))
            log_density = 0.0
            for run in range(0, stop - starts[i], _FACTORS_PER_LOG):
                run_stop = run + _FACTORS_PER_LOG
                product = 1.0
                for j in range(
                    np.uintp(run), length if run_stop > length else np.uintp(run_stop)
                ):
                    log_density += seen[j] * top[j]
                    product *= 1.0 + seen[j] * (terms[k, total, j] - 1.0)
                log_density += math.log(product)
            log_densities[i, k] = log_density
            shares[k] = log_density + log_weights[k]
            if shares[k] > best:
                best, label = shares[k], k

        normaliser = 0.0
        for k in range(n_components):
            shares[k] = exp_of_negative(shares[k] - best)
            normaliser += shares[k]
        labels[i] = label
        classified += weights[i] * best
        log_likelihood += weights[i] * (best + math.log(normaliser))

        for k in range(n_components if accumulate else 0):
            share = (1.0 if k == label else 0.0) if hard else shares[k] / normaliser
            if share < _NEGLIGIBLE_MEMBERSHIP:
                continue
            share *= weights[i]
            memberships[k] += share
            for j in range(length):
                top[j] = share * seen[j] / terms[k, total, j]
            for r in range(n_regimes[k]):
                squares = 0.0
                for j in range(length):
                    weight = top[j] * terms[k, r, j]
                    error = x[j] - means[k, r, offset + j]
                    counts[k, r, offset + j] += weight
                    residuals[k, r, offset + j] += weight * error
                    squares += weight * error * error
                scatter[k, r] += squares
    return log_likelihood, classified, n_values
