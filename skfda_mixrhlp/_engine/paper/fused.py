"""The E-step for one channel, fused into a single compiled pass over the curves."""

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
    """Return the log-likelihood, its classified form and the number of values.

    In: `values` (point,), cut into curves by `starts` (curve + 1,), with `weights`
    (curve,); `log_outliers` (point,), the log of rate times density, or empty;
    `log_heights`, the log of gate times peak density, and `means`, both (component,
    regime, time); `half_precisions` (component, regime). Unless the grid is `shared`,
    each point has a time of its own. `terms` and `scratch` are work space.

    Out: `log_densities` (curve, component) and `labels` (curve,); if `accumulate`,
    also the other four arrays of `Statistics`, without their axes of channels.
    """
    # Every inner loop runs over contiguous times without a branch, and its indices
    # are unsigned, which spares the test for negative ones: so it is vectorised.
    n_components = len(log_weights)
    sum_row = terms.shape[1] - 1  # the row of `terms` that sums the others
    x, seen, peak, joint = scratch[0], scratch[1], scratch[2], scratch[3]
    scales = peak  # its room is free again once the densities are known
    log_likelihood = classified = n_values = 0.0

    for i in range(len(starts) - 1):
        stop = starts[i + 1]
        while stop > starts[i] and values[stop - 1] != values[stop - 1]:
            stop -= 1
        first, length = np.uintp(starts[i]), np.uintp(stop - starts[i])
        n_guarded = length if len(log_outliers) else np.uintp(0)
        offset = np.uintp(0) if shared else first
        for j in range(length):
            value = values[first + j]
            seen[j] = 1.0 if value == value else 0.0
            x[j] = value if value == value else 0.0
            n_values += weights[i] * seen[j]

        best, label = -np.inf, 0
        for k in range(n_components):
            for j in range(length):
                peak[j] = -np.inf
                terms[k, sum_row, j] = 0.0
            for j in range(n_guarded):
                peak[j] = log_outliers[first + j] if seen[j] else -np.inf
            for r in range(n_regimes[k]):
                half_precision = half_precisions[k, r]
                for j in range(length):
                    error = x[j] - means[k, r, offset + j]
                    term = (
                        log_heights[k, r, offset + j] - half_precision * error * error
                    )
                    terms[k, r, j] = term
                    peak[j] = term if term > peak[j] else peak[j]
            for r in range(n_regimes[k]):
                for j in range(length):
                    term = exp_of_negative(terms[k, r, j] - peak[j])
                    terms[k, r, j] = term
                    terms[k, sum_row, j] += term
            for j in range(n_guarded):
                term = log_outliers[first + j] if seen[j] else -np.inf
                terms[k, sum_row, j] += exp_of_negative(max(term - peak[j], -1e3))
            log_density = 0.0
            for run in range(0, stop - starts[i], _FACTORS_PER_LOG):
                run_stop = run + _FACTORS_PER_LOG
                product = 1.0
                for j in range(
                    np.uintp(run), length if run_stop > length else np.uintp(run_stop)
                ):
                    log_density += seen[j] * peak[j]
                    product *= 1.0 + seen[j] * (terms[k, sum_row, j] - 1.0)
                log_density += math.log(product)
            log_densities[i, k] = log_density
            joint[k] = log_density + log_weights[k]
            if joint[k] > best:
                best, label = joint[k], k

        normaliser = 0.0
        for k in range(n_components):
            joint[k] = exp_of_negative(joint[k] - best)
            normaliser += joint[k]
        labels[i] = label
        classified += weights[i] * best
        log_likelihood += weights[i] * (best + math.log(normaliser))

        for k in range(n_components if accumulate else 0):
            membership = (1.0 if k == label else 0.0) if hard else joint[k] / normaliser
            if membership < _NEGLIGIBLE_MEMBERSHIP:
                continue
            membership *= weights[i]
            memberships[k] += membership
            for j in range(length):
                scales[j] = membership * seen[j] / terms[k, sum_row, j]
            for r in range(n_regimes[k]):
                squares = 0.0
                for j in range(length):
                    weight = scales[j] * terms[k, r, j]
                    error = x[j] - means[k, r, offset + j]
                    counts[k, r, offset + j] += weight
                    residuals[k, r, offset + j] += weight * error
                    squares += weight * error * error
                scatter[k, r] += squares
    return log_likelihood, classified, n_values
