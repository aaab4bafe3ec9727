"""Weighted least squares and covariance updates, from sufficient statistics."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from ..runtime import kernel

# A regressor is dropped when the earlier ones leave less than this of its square.
_COLLINEAR = 1e-18
EMPTY = 1e-10  # a count below it is no data
LEAST_VARIANCE = 1e-10


@dataclass(frozen=True)
class Powers:
    """The design of a polynomial."""

    degree: int

    def __call__(self, times: Floats) -> Floats:
        return np.vander(times, self.degree + 1, increasing=True).T


def substitution(n_powers: int, origin: float, scale: float) -> Floats:
    """Return the matrix that takes coefficients of p(x) to p(origin + scale * y)."""
    matrix = np.eye(n_powers)
    for power in range(1, n_powers):
        matrix[power] = np.convolve(matrix[power - 1], [origin, scale])[:n_powers]
    return matrix


def least_squares(
    design: Floats, counts: Floats, sums: Floats
) -> tuple[Floats, Floats]:
    """Solve many weighted regressions on one design.

    `counts` is (..., time) and `sums` (..., channel, time). Returns coefficients
    (..., channel, function) and the explained scatter (..., channel, channel).
    Coefficients that the data do not determine are zero.
    """
    *shape, n_channels, n_times = sums.shape
    n_functions = len(design)
    counts = np.ascontiguousarray(counts).reshape(-1, n_times)
    coefficients = np.zeros((len(counts), n_channels, n_functions))
    explained = np.zeros((len(counts), n_channels, n_channels))
    _gram_schmidt(
        design,
        counts,
        np.ascontiguousarray(sums).reshape(-1, n_channels, n_times),
        np.empty(design.shape),
        np.empty((n_functions, n_functions)),
        coefficients,
        explained,
    )
    return (
        coefficients.reshape(*shape, n_channels, n_functions),
        explained.reshape(*shape, n_channels, n_channels),
    )


def update_covariances(
    old: Floats, scatter: Floats, counts: Floats, floor: float
) -> Floats:
    """Return covariances that fit a scatter at least as well as the old ones."""
    has_data = (counts > EMPTY)[..., None, None]
    counts = np.maximum(counts, EMPTY)[..., None, None]
    empirical = scatter / counts
    n_channels = scatter.shape[-1]
    if n_channels == 1:
        return np.where(has_data, np.maximum(empirical, floor), old)

    # Correlations are shrunk as if by one uncorrelated point for each channel.
    shrinkage = np.where(np.eye(n_channels), 1, counts / (counts + n_channels))
    spectrum, axes = np.linalg.eigh(empirical * shrinkage)
    new = (axes * np.maximum(spectrum, floor)[..., None, :]) @ axes.mT
    new = (new + new.mT) / 2
    is_better = _gaussian_deviance(new, empirical) <= _gaussian_deviance(old, empirical)
    return np.where(has_data & is_better[..., None, None], new, old)


def _gaussian_deviance(covariances: Floats, empirical: Floats) -> Floats:
    spread = np.linalg.trace(np.linalg.solve(covariances, empirical))
    return np.linalg.slogdet(covariances)[1] + spread


@kernel
def _gram_schmidt(
    design: Floats,
    counts: Floats,
    sums: Floats,
    orthogonal: Floats,
    triangle: Floats,
    coefficients: Floats,
    explained: Floats,
) -> None:
    """Do `least_squares` by modified Gram-Schmidt, with one leading axis of problems.

    `orthogonal` (function, time) and `triangle` (function, function) are work space.
    Normal equations would square a condition number that is already large for a
    polynomial on a short regime.
    """
    n_functions, n_times = design.shape
    n_channels = sums.shape[1]
    for i in range(len(counts)):
        for a in range(n_functions):
            initial_square = 0.0
            for j in range(n_times):
                orthogonal[a, j] = design[a, j]
                initial_square += counts[i, j] * design[a, j] * design[a, j]
            square = 0.0
            for b in range(a + 1):
                square = 0.0  # in the end, that of what is left
                for j in range(n_times):
                    square += counts[i, j] * orthogonal[a, j] * orthogonal[b, j]
                if b < a:
                    triangle[b, a] = overlap = square * triangle[b, b]
                    for j in range(n_times):
                        orthogonal[a, j] -= overlap * orthogonal[b, j]
            usable = square > _COLLINEAR * initial_square and square > 1e-30
            triangle[a, a] = 1.0 / square if usable else 0.0
            for c in range(n_channels):
                overlap = 0.0
                for j in range(n_times):
                    overlap += sums[i, c, j] * orthogonal[a, j]
                coefficients[i, c, a] = overlap * triangle[a, a]
                for d in range(c + 1):
                    explained[i, c, d] += overlap * coefficients[i, d, a]
                    explained[i, d, c] = explained[i, c, d]
        for c in range(n_channels):
            for back in range(n_functions):
                a = n_functions - 1 - back
                for b in range(a + 1, n_functions):
                    coefficients[i, c, a] -= triangle[a, b] * coefficients[i, c, b]
