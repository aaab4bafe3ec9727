"""Roughness penalties of an RHLPBasis, for scikit-fda's ``L2Regularization``.

scikit-fda's fallback, adaptive quadrature, steps over abrupt changes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from skfda.misc.operators import (
    Identity,
    LinearDifferentialOperator,
    gram_matrix_optimization,
)

from .._typing import Floats
from .quadrature import definite_gram
from .rhlp import RHLPBasis

_NEGLIGIBLE_EIGENVALUE = 1e-14


def _differential_penalty(
    linear_operator: LinearDifferentialOperator, basis: RHLPBasis
) -> Floats:
    return _penalty(linear_operator.weights, basis)


def _identity_penalty(linear_operator: Identity, basis: RHLPBasis) -> Floats:
    return _penalty([1.0], basis)


def _penalty(factors: Sequence[Any], basis: RHLPBasis) -> Floats:
    """Penalise the sum of derivatives, each times a number or a function of time."""
    u, weights = basis._quadrature(*factors)
    times = basis.origin + basis.scale * u
    length = weights.sum()
    values = np.zeros((basis.n_basis, len(u)))
    typical_penalty = 0.0
    for order, factor in enumerate(factors):
        factor_values = np.ravel(factor(times) if callable(factor) else factor)
        values += factor_values * basis._values(u, order)
        typical_penalty += np.sum(weights * factor_values**2) / length ** (2 * order)

    # Combinations that add up to the zero function would make the smoother's
    # equations singular; penalising them changes no curve. The square root suits
    # smoothing parameters from 1 to 1 / typical_penalty, in any unit of time.
    redundancy = np.sqrt(typical_penalty) * _null_projection(basis.gram_matrix())
    return definite_gram(values, weights) + redundancy


def _null_projection(gram: Floats) -> Floats:
    eigenvalues, vectors = np.linalg.eigh(gram)
    null_vectors = vectors[:, eigenvalues < _NEGLIGIBLE_EIGENVALUE * eigenvalues[-1]]
    return null_vectors @ null_vectors.T


gram_matrix_optimization.register(_differential_penalty)
gram_matrix_optimization.register(_identity_penalty)
