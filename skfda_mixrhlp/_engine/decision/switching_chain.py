"""Forward-backward for regimes that persist, run across many curves at once."""

import numpy as np

from ..._typing import Floats
from ..runtime import exp_of_negative, kernel


def run_chain(
    terms: Floats, transitions: Floats, gate: Floats, smooth: bool = False
) -> tuple[Floats, Floats]:
    """Return each cell's log density given the earlier ones, (cell, curve), first.

    If `smooth`, return the regimes' posterior and the expected transitions instead.
    `terms` are log densities (regime, cell, curve), and are overwritten.
    `transitions` has one column more than regimes: the chance of drawing the next
    regime afresh from `gate` (regime, cell), as the paper always does.
    """
    n_regimes, n_cells, n_curves = terms.shape
    tops, totals = terms.max(axis=0), np.zeros((n_cells, n_curves))
    posterior, moves = np.empty(terms.shape), np.zeros(transitions.shape)
    work = np.zeros((2, n_regimes + 1, n_curves))
    transitions, gate = np.array(transitions, order="C"), np.array(gate, order="C")
    _forward(terms, tops, transitions, gate, work[0], totals, posterior)
    if not smooth:
        return tops + np.log(totals), posterior
    work[1] = 1.0
    _backward(terms, totals, transitions, gate, work[0], work[1], posterior, moves)
    return posterior, moves * transitions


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


@kernel
def _backward(
    terms: Floats,
    totals: Floats,
    transitions: Floats,
    gate: Floats,
    arriving: Floats,
    behind: Floats,
    posterior: Floats,
    moves: Floats,
) -> None:
    n_regimes, n_cells, n_curves = terms.shape
    for back in range(n_cells):
        j = n_cells - 1 - back
        for i in range(n_curves):
            arriving[n_regimes, i] = 0.0
        for r in range(n_regimes):
            afresh = gate[r, j]
            for i in range(n_curves):
                posterior[r, j, i] *= behind[r, i]
                arriving[r, i] = behind[r, i] * terms[r, j, i] / totals[j, i]
            for i in range(n_curves):
                arriving[n_regimes, i] += afresh * arriving[r, i]
                behind[r, i] = 0.0
        for q in range(n_regimes if j else 0):
            for r in range(n_regimes + 1):
                chance, count = transitions[q, r], 0.0
                for i in range(n_curves):
                    behind[q, i] += chance * arriving[r, i]
                    count += posterior[q, j - 1, i] * arriving[r, i]
                moves[q, r] += count
