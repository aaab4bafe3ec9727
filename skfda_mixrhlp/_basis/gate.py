"""Calculus of the regime probabilities: their derivatives, and where they vary."""

from itertools import combinations
from math import comb

import numpy as np
from numpy.polynomial.polynomial import polyder, polyroots, polysub, polyval
from scipy.special import softmax

from .._typing import Floats

# Between two of these a logistic function is as smooth as a low-degree
# polynomial, and beyond the last it is constant to machine precision.
_LOG_ODDS_LEVELS = (-44, -28, -16, -8, -4, -2, 0, 2, 4, 8, 16, 28, 44)


def probability_derivatives(gate: Floats, u: Floats, order: int) -> Floats:
    """Differentiate the regime probabilities from 0 to ``order`` times.

    The result has shape (order + 1, n_regimes, n_points).
    """
    logits = np.array([polyval(u, polyder(gate.T, n)) for n in range(order + 1)])
    # Odds against the leading regime neither overflow nor, once differentiated,
    # leave the rounding error of a steep slope where all is flat.
    leader = logits[0].argmax(axis=0)
    logits -= np.take_along_axis(logits, leader[None, None], axis=1)

    # Leibniz's rule on odds' = logit' * odds, and on odds = total * probability.
    odds = np.empty_like(logits)
    odds[0] = np.exp(logits[0])
    for n in range(order):
        odds[n + 1] = sum(
            comb(n, k) * logits[k + 1] * odds[n - k] for k in range(n + 1)
        )
    total = odds.sum(axis=1)
    probabilities = np.empty_like(logits)
    for n in range(order + 1):
        known = sum(comb(n, k) * probabilities[k] * total[n - k] for k in range(n))
        probabilities[n] = (odds[n] - known) / total[0]
    return probabilities


def pool_proportional_regimes(gate: Floats) -> tuple[Floats, Floats]:
    """Pool the regimes whose probabilities keep a fixed ratio, in the first of them.

    Returns the matrix that takes the regimes' probabilities to the pools', and
    each regime's share of its pool. Usually these are the identity and ones.
    """
    proportional = (gate[:, None, 1:] == gate[:, 1:]).all(axis=-1)
    pooling = np.eye(len(gate))[:, proportional.argmax(axis=0)]
    shares = softmax(np.where(proportional, gate[:, 0], -np.inf), axis=1).diagonal()
    return pooling, shares


def transition_points(gate: Floats) -> Floats:
    """Find points between which the probabilities are smooth, however steep."""
    # A complex root's real part marks where two regimes come near but do not cross.
    roots = [
        polyroots(polysub(first - second, [level])).real
        for first, second in combinations(gate, 2)
        for level in _LOG_ODDS_LEVELS
    ]
    return np.concatenate([np.empty(0), *roots])
