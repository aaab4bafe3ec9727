"""Fit the serial noise models by EM."""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..data import TimeCells, TimeGrid
from ..regimes import Parameters
from ..runtime import checkpoint
from .switching import MIN_CURVES, Switching, pool, scheduled_gate, trimmed
from .switching_chain import run_chain


class Style(NamedTuple):
    """How a serial model remembers, starts and is regularised."""

    memories: tuple[int, ...]  # time constants of the running means, in steps
    follows_outline: bool  # or else its regimes start as even spans
    prior_points: float  # of the autoregression that all labels share
    variance_floor: float  # relative to that autoregression's variance


STYLES = (
    Style((1,), True, 1e-3, 1e-3),
    Style((1, 2, 4, 8), True, 1e-3, 1e-3),
    Style((1, 2, 4, 16), False, 1.0, 0.02),
)
STEPS = (1, 2, 4, 8)  # lattice cells that are averaged into one
MIN_CELLS = 6

_N_REGIMES = 10
_N_ITERATIONS = 6
_CELLS_PER_LABEL = 2**13


def fit_switching(
    lattice: TimeCells,
    step: int,
    style: Style,
    pasts: list[Floats],
    outlines: list[Parameters],
) -> Switching:
    """Fit a chain to each label's `history`; `outlines` have one component each."""
    n_channels, n_terms, n_cells, _ = pasts[0].shape
    n_regimes = min(_N_REGIMES, n_cells // 2)
    pasts = [trimmed(_bounded(past)) for past in pasts]
    products = [_products(past) for past in pasts]
    pooled = np.sum([each.sum(axis=2) for each in products], axis=0)
    pooled = pooled.reshape(n_channels, n_terms, n_terms)
    pooled = pooled / np.maximum(pooled[:, :1, :1], 1) + 1e-10 * np.eye(n_terms)
    pooled_variance = np.maximum(_regress(pooled)[1], 1e-10)

    grid = TimeGrid(pool(lattice.times, step) / pool(np.ones(len(lattice.times)), step))
    stay = 0.85 * np.eye(n_regimes) + 0.09 * np.eye(n_regimes, k=1) + 0.01 / n_regimes
    transitions = np.pad(stay, [(0, 0), (0, 1)], constant_values=0.02)
    transitions /= transitions.sum(axis=1, keepdims=True)
    pseudo_moves = np.append(np.full(n_regimes, 0.05), 0.5)
    schedules = [
        _schedule(outline if style.follows_outline else None, grid, past, n_regimes)
        for outline, past in zip(outlines, pasts, strict=True)
    ]
    model = Switching(
        lattice,
        step,
        style.memories,
        np.array(schedules),
        np.tile(transitions, (len(pasts), 1, 1)),
        np.empty((len(pasts), n_regimes, n_channels, n_terms - 1)),
        np.empty((len(pasts), n_regimes, n_channels)),
    )
    for label, past in enumerate(pasts):
        gate = scheduled_gate(model.schedule[label, : past.shape[2]], n_regimes)
        posterior = np.repeat(gate, past.shape[3], axis=1)
        for iteration in range(_N_ITERATIONS + 1):
            checkpoint()
            if iteration:
                posterior, moves = run_chain(*model.chain(label, past), smooth=True)
                moves += pseudo_moves
                model.transitions[label] = moves / moves.sum(axis=1, keepdims=True)
            sums = (products[label] @ posterior.reshape(n_regimes, -1).T).T
            sums = (
                sums.mT.reshape(n_regimes, *pooled.shape) + style.prior_points * pooled
            )
            model.coefficients[label], misfit = _regress(sums)
            variances = (misfit + pooled_variance) / (sums[..., 0, 0] + 1)
            model.variances[label] = variances + style.variance_floor * pooled_variance
    return model


def _bounded(past: Floats) -> Floats:
    """Keep evenly spaced curves, enough for the few parameters of a chain."""
    n_curves = past.shape[3]
    wanted = _CELLS_PER_LABEL * n_curves // max(1, int(past[:, 0].any(axis=0).sum()))
    wanted = min(n_curves, max(MIN_CURVES, wanted))
    return past[..., np.arange(wanted) * n_curves // wanted]


def _products(past: Floats) -> Floats:
    """Return (channel, pair of terms, cell and curve)."""
    n_channels, n_terms = past.shape[:2]
    return (past[:, :, None] * past[:, None]).reshape(n_channels, n_terms**2, -1)


def _regress(sums: Floats) -> tuple[Floats, Floats]:
    """Regress the last term on the others; return coefficients and squared error."""
    gram = sums[..., :-1, :-1] * (1 + 1e-12 * np.eye(sums.shape[-1] - 1))
    coefficients = np.linalg.solve(gram, sums[..., :-1, -1:])[..., 0]
    misfit = sums[..., -1, -1] - (coefficients * sums[..., -1, :-1]).sum(axis=-1)
    return coefficients, np.maximum(misfit, 0.0)


def _schedule(
    outline: Parameters | None, grid: TimeGrid, past: Floats, n_regimes: int
) -> Ints:
    """Take a label's regimes, and merge or halve them until there are so many."""
    likeliest = np.zeros(past.shape[2])
    if outline is not None:
        likeliest = outline.log_gate(grid)[0].round(9).argmax(axis=0)[: past.shape[2]]
    edges = [0, *(np.flatnonzero(np.diff(likeliest)) + 1), len(likeliest)]
    while len(edges) > n_regimes + 1:
        del edges[1 + int(np.argmin(np.subtract(edges[2:], edges[:-2])))]
    while len(edges) < n_regimes + 1:
        longest = int(np.diff(edges).argmax())
        edges.insert(longest + 1, (edges[longest] + edges[longest + 1]) // 2)
    return np.searchsorted(edges[1:-1], np.arange(len(grid.times)), side="right")
