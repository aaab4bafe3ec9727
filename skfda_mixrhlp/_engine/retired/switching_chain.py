"""The forward pass for regimes that persist, run across many curves at once."""

import numpy as np

from ..._typing import Floats
from ..runtime import exp_of_negative, kernel


def run_chain(terms: Floats, transitions: Floats, gate: Floats) -> Floats:
    """Return each cell's log density given the earlier ones, (cell, curve).

    `terms` are log densities (regime, cell, curve), and are overwritten.
    `transitions` has one column more than regimes: the chance of drawing the next
    regime afresh from `gate` (regime, cell), as the paper always does.
    """
    n_regimes, n_cells, n_curves = terms.shape
    tops, totals = terms.max(axis=0), np.zeros((n_cells, n_curves))
    posterior, ahead = np.empty(terms.shape), np.zeros((n_regimes + 1, n_curves))
    transitions, gate = np.array(transitions, order="C"), np.array(gate, order="C")
    _forward(terms, tops, transitions, gate, ahead, totals, posterior)
    return tops + np.log(totals)


@kernel
def _forward(
    terms: Floats,
    tops: Floats,
    transitions: Floats,
    gate: Floats,
    ahead: Floats,
    totals: Floats,
    posterior: Floats,
) -> None:
    n_regimes, n_cells, n_curves = terms.shape
    for j in range(n_cells):
        for r in range(n_regimes + 1):
            first = 1.0 if j == 0 and r == n_regimes else 0.0
            for i in range(n_curves):
                ahead[r, i] = first
            for q in range(n_regimes if j else 0):
                chance = transitions[q, r]
                for i in range(n_curves):
                    ahead[r, i] += chance * posterior[q, j - 1, i]
        for r in range(n_regimes):
            afresh = gate[r, j]
            for i in range(n_curves):
                terms[r, j, i] = exp_of_negative(terms[r, j, i] - tops[j, i])
            for i in range(n_curves):
                joint = (ahead[r, i] + afresh * ahead[n_regimes, i]) * terms[r, j, i]
                posterior[r, j, i] = joint
                totals[j, i] += joint
        for r in range(n_regimes):
            for i in range(n_curves):
                posterior[r, j, i] /= totals[j, i]
