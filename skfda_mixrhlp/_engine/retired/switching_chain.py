"""The forward algorithm of the Markov-switching model, across many curves at once."""

import numpy as np

from ..._typing import Floats
from ..runtime import exp_of_negative, kernel


def run_chain(terms: Floats, transitions: Floats, gate: Floats) -> Floats:
    """Return each cell's log density given the earlier ones, (cell, curve).

    `terms` are log densities (regime, cell, curve), and are overwritten.
    `transitions` has one column more than regimes: the probability of drawing the
    next regime afresh from `gate` (regime, cell), as the paper always does.
    """
    n_regimes, n_cells, n_curves = terms.shape
    peaks = terms.max(axis=0)
    totals = np.zeros((n_cells, n_curves))
    posterior = np.empty(terms.shape)
    predicted = np.zeros((n_regimes + 1, n_curves))
    transitions, gate = np.array(transitions, order="C"), np.array(gate, order="C")
    _forward(terms, peaks, transitions, gate, predicted, totals, posterior)
    return peaks + np.log(totals)


@kernel
def _forward(
    terms: Floats,
    peaks: Floats,
    transitions: Floats,
    gate: Floats,
    predicted: Floats,
    totals: Floats,
    posterior: Floats,
) -> None:
    """Fill in the filtered `posterior`, like `terms`, and its normalisers `totals`.

    `peaks` (cell, curve) are the largest `terms`; `predicted` is work space.
    """
    n_regimes, n_cells, n_curves = terms.shape
    for j in range(n_cells):
        for r in range(n_regimes + 1):
            first = 1.0 if j == 0 and r == n_regimes else 0.0
            for i in range(n_curves):
                predicted[r, i] = first
            for q in range(n_regimes if j else 0):
                probability = transitions[q, r]
                for i in range(n_curves):
                    predicted[r, i] += probability * posterior[q, j - 1, i]
        for r in range(n_regimes):
            afresh = gate[r, j]
            for i in range(n_curves):
                terms[r, j, i] = exp_of_negative(terms[r, j, i] - peaks[j, i])
            for i in range(n_curves):
                prior = predicted[r, i] + afresh * predicted[n_regimes, i]
                posterior[r, j, i] = joint = prior * terms[r, j, i]
                totals[j, i] += joint
        for r in range(n_regimes):
            for i in range(n_curves):
                posterior[r, j, i] /= totals[j, i]
