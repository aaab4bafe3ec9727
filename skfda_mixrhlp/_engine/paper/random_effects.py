"""Factor-analysis densities, with covariance I + W W', by Woodbury's identity.

Curves are grouped by where they were observed, since that decides the rows of W:
there is one group if all have the same points, and otherwise one for each curve.
Errors are (group, value, column) and loadings (group, value, factor), both zero
where nothing was observed.
"""

import numpy as np

from ..._typing import Floats

_VALUES_PER_STEP = 32


def flat(values: Floats) -> Floats:
    """Merge the time and channel axes of (group, time, channel, column)."""
    n_groups, n_times, n_channels, n_columns = values.shape
    return values.reshape(n_groups, n_times * n_channels, n_columns)


def infer_effects(
    gram: Floats, projections: Floats, squares: Floats
) -> tuple[Floats, Floats, Floats]:
    """Infer the random effects from W'W, W'e and e'e.

    Returns their means (group, factor, column), each column's squared Mahalanobis
    norm (group, column), and the log determinant (group, 1).
    """
    precision = gram + np.eye(gram.shape[-1])
    effects = np.linalg.solve(precision, projections)
    explained = np.einsum("gqn,gqn->gn", effects, projections)
    return effects, squares - explained, np.linalg.slogdet(precision)[1][:, None]


def innovations(errors: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """Predict each value from those before it.

    Returns the squared standardised errors of the predictions, shaped as `errors`,
    and their log variances (group, value, 1).
    """
    n_groups, n_values, rank = loadings.shape
    squares, log_variances = np.empty(errors.shape), np.empty((n_groups, n_values, 1))
    gram = np.zeros((n_groups, rank, rank))
    projections = np.zeros((n_groups, rank, errors.shape[2]))
    for first in range(0, n_values, _VALUES_PER_STEP):
        span = slice(first, first + _VALUES_PER_STEP)
        rows = loadings[:, span]
        gain = np.linalg.solve(gram + np.eye(rank), rows.mT).mT
        root = np.linalg.cholesky(gain @ rows.mT + np.eye(rows.shape[1]))
        prediction_errors = errors[:, span] - gain @ projections
        squares[:, span] = np.linalg.solve(root, prediction_errors) ** 2
        log_variances[:, span, 0] = 2 * np.log(np.linalg.diagonal(root))
        gram += rows.mT @ rows
        projections += rows.mT @ errors[:, span]
    return squares, log_variances


def principal_axes(table: Floats, rank: int) -> tuple[Floats, Floats]:
    """Return the leading eigenvalues and axes (column, rank) of an uncentred PCA."""
    is_wide = table.shape[0] < table.shape[1]
    spectrum, axes = np.linalg.eigh(table @ table.T if is_wide else table.T @ table)
    spectrum, axes = spectrum[::-1][:rank], axes[:, ::-1][:, :rank]
    is_nonzero = spectrum > 1e-12 * spectrum[0] + 1e-30
    spectrum, axes = spectrum[is_nonzero], axes[:, is_nonzero]
    axes = table.T @ axes / np.sqrt(spectrum) if is_wide else axes
    return spectrum / len(table), axes
