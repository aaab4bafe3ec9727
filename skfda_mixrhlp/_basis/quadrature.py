"""Integration of functions that are smooth between known points."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from .._typing import Floats

_NODES, _WEIGHTS = leggauss(16)


def piecewise_gauss(
    start: float, stop: float, breakpoints: Floats, n_even_pieces: int
) -> tuple[Floats, Floats]:
    """Place nodes and weights on even pieces, cut again at the breakpoints."""
    edges = np.union1d(
        np.linspace(start, stop, n_even_pieces + 1), breakpoints.clip(start, stop)
    )
    half_widths = np.diff(edges)[:, None] / 2
    nodes = edges[:-1, None] + half_widths * (1 + _NODES)
    return nodes.ravel(), (half_widths * _WEIGHTS).ravel()


def definite_gram(values: Floats, weights: Floats) -> Floats:
    """Integrate the products of the rows, to a positive definite matrix.

    scikit-fda takes Cholesky factors of Gram matrices, so the diagonal is raised
    by its own rounding error, in case the functions are dependent or vanish.
    """
    weighted = values * np.sqrt(weights)
    gram = weighted @ weighted.T
    diagonal = gram.diagonal()
    eps = np.finfo(float).eps
    return gram + np.diag(len(gram) * eps * diagonal + eps**3 * diagonal.max())
