"""Regimes that persist, each an autoregression: noise that is serially correlated.

The paper draws each point's regime from the gate alone. Here the regime also
depends on the one before, so its timing may differ from curve to curve, and each
regime predicts a value from the curve's recent past.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from ..._typing import Bools, Floats, Ints
from ..blocks import Block, TimeGrid
from ..lattice import Lattice
from ..parallel import checkpoint
from ..parameters import Parameters
from .chain import filter_regimes, smooth_regimes
from .member import Variant

STEPS = (1, 2, 4, 8)  # lattice cells that are averaged into one
MEMORIES = ((1,), (1, 2, 4, 8))  # time constants of the running means, in steps
MIN_CELLS = 6

_N_REGIMES = 10
_N_ITERATIONS = 6
_CELLS_PER_LABEL = 2**13
_MIN_CURVES = 32
_GATE_SLACK = 0.02
# The log density of a scaled value that nothing explains. It is the same for all
# labels, so such a value favours none.
_BACKGROUND = -5.0
_PRIOR_POINTS = 1e-3
_VARIANCE_FLOOR = 1e-3  # relative to the pooled autoregression's variance
_CELLS_AT_ONCE = 2**14


@dataclass(frozen=True)
class Serial:
    """One chain of regimes for each label."""

    lattice: Lattice
    step: int
    memories: tuple[int, ...]
    schedule: Ints  # (label, cell): the regime that the gate favours
    transitions: Floats  # (label, regime, regime + 1)
    coefficients: Floats  # (label, regime, channel, 1 + memory)
    variances: Floats  # (label, regime, channel)

    @property
    def variants(self) -> list[Variant]:
        return [Variant("serial", f"step {self.step}, memory {max(self.memories)}")]

    def log_densities(self, block: Block) -> Floats:
        past = history(block, self.lattice, self.step, self.memories)
        return self.score(past).sum(axis=1).T[None]

    def evidence(self, block: Block, variant: int) -> Floats:
        by_step = self.score(history(block, self.lattice, self.step, self.memories))
        source = self.lattice.nearest(block)
        curves, cells = np.nonzero(source >= 0)
        steps = cells // self.step
        n_sharing = _pool(source >= 0, self.step)[curves, steps]
        found = np.zeros((len(by_step), len(block.values)))
        found[:, source[curves, cells]] = by_step[:, steps, curves] / n_sharing
        return found

    def score(self, past: Floats) -> Floats:
        """Return log predictive densities (label, cell, curve) of a `history`."""
        n_cells, n_curves = past.shape[2:]
        found = np.zeros((len(self.schedule), n_cells, n_curves))
        size = max(_MIN_CURVES, _CELLS_AT_ONCE // n_cells)
        for first in range(0, n_curves, size):
            part = _trimmed(past[..., first : first + size])
            for label, each in enumerate(found):
                chain = self.chain(label, part)
                each[: part.shape[2], first : first + size] = filter_regimes(*chain)
        n_predicted = past[:, 0].sum(axis=0)
        return np.logaddexp(found, _BACKGROUND * n_predicted) * (n_predicted > 0)

    def chain(self, label: int, past: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a label's log density terms, transitions and gate."""
        variances = self.variances[label]
        n_regimes, n_channels = variances.shape
        rows = past.reshape(n_channels, past.shape[1], -1)
        weights = np.dstack([self.coefficients[label], -np.ones(variances.shape)])
        weights /= np.sqrt(2 * variances)[..., None]
        terms = -0.5 * np.log(2 * np.pi * variances) @ rows[:, 0]
        for channel in range(n_channels):
            errors = weights[:, channel] @ rows[channel]
            terms -= np.square(errors, out=errors)
        gate = _gate(self.schedule[label], n_regimes)
        return terms.reshape(-1, *past.shape[2:]), self.transitions[label], gate


def history(
    block: Block, lattice: Lattice, step: int, memories: tuple[int, ...]
) -> Floats:
    """Return (channel, term, cell, curve): one, the running means, then the value.

    All are zero unless the cell and the one before it were both observed, so a
    value after a gap serves as a predictor but is not itself predicted. The
    running means cross gaps on straight lines.
    """
    seen = _pool(~np.isnan(lattice.sample(block, block.values)), step) > 0
    values = _pool(lattice.interpolate(block, block.values), step)
    values /= _pool(np.ones(len(lattice.times)), step)
    start = values[..., :1]
    means = [lfilter([1 / n], [1, 1 / n - 1], values - start) + start for n in memories]

    past = np.zeros((len(memories) + 2, *values.shape))
    past[0], past[-1] = 1.0, values
    past[1:-1, ..., 1:] = np.array(means)[..., :-1]
    past[..., 0] = 0.0
    past[..., 1:] *= seen[..., 1:] & seen[..., :-1]
    return np.ascontiguousarray(past.transpose(2, 0, 3, 1))


def fit_serial(
    lattice: Lattice,
    step: int,
    memories: tuple[int, ...],
    pasts: list[Floats],
    outlines: list[Parameters],
) -> Serial:
    """Fit by EM, from the regimes of each label's one-component model."""
    n_channels, n_terms, n_cells, _ = pasts[0].shape
    n_regimes = min(_N_REGIMES, n_cells // 2)
    pasts = [_trimmed(_bounded(past)) for past in pasts]
    products = [_products(past) for past in pasts]
    pooled = np.sum([each.sum(axis=2) for each in products], axis=0)
    pooled = pooled.reshape(n_channels, n_terms, n_terms)
    pooled = pooled / np.maximum(pooled[:, :1, :1], 1) + 1e-10 * np.eye(n_terms)
    pooled_variance = np.maximum(_regress(pooled)[1], 1e-10)

    grid = TimeGrid(
        _pool(lattice.times, step) / _pool(np.ones(len(lattice.times)), step)
    )
    stay = 0.85 * np.eye(n_regimes) + 0.09 * np.eye(n_regimes, k=1) + 0.01 / n_regimes
    transitions = np.pad(stay, [(0, 0), (0, 1)], constant_values=0.02)
    transitions /= transitions.sum(axis=1, keepdims=True)
    pseudo_moves = np.append(np.full(n_regimes, 0.05), 0.5)
    model = Serial(
        lattice,
        step,
        memories,
        np.array(
            [
                _schedule(outline, grid, past, n_regimes)
                for outline, past in zip(outlines, pasts, strict=True)
            ]
        ),
        np.tile(transitions, (len(pasts), 1, 1)),
        np.empty((len(pasts), n_regimes, n_channels, n_terms - 1)),
        np.empty((len(pasts), n_regimes, n_channels)),
    )
    for label, past in enumerate(pasts):
        gate = _gate(model.schedule[label, : past.shape[2]], n_regimes)
        posterior = np.repeat(gate, past.shape[3], axis=1)
        for iteration in range(_N_ITERATIONS + 1):
            checkpoint()
            if iteration:
                posterior, moves = smooth_regimes(*model.chain(label, past))
                moves += pseudo_moves
                model.transitions[label] = moves / moves.sum(axis=1, keepdims=True)
            sums = (products[label] @ posterior.reshape(n_regimes, -1).T).transpose(
                2, 0, 1
            )
            sums = sums.reshape(n_regimes, *pooled.shape) + _PRIOR_POINTS * pooled
            model.coefficients[label], misfit = _regress(sums)
            variances = (misfit + pooled_variance) / (sums[..., 0, 0] + 1)
            model.variances[label] = variances + _VARIANCE_FLOOR * pooled_variance
    return model


def _pool(values: Floats | Bools, step: int) -> Floats:
    return np.add.reduceat(values, range(0, values.shape[-1], step), -1, dtype=float)


def _bounded(past: Floats) -> Floats:
    """Keep evenly spaced curves, enough for the few parameters of a chain."""
    n_curves = past.shape[3]
    wanted = _CELLS_PER_LABEL * n_curves // max(1, int(past[:, 0].any(axis=0).sum()))
    wanted = min(n_curves, max(_MIN_CURVES, wanted))
    return past[..., np.arange(wanted) * n_curves // wanted]


def _trimmed(past: Floats) -> Floats:
    """Drop the cells after the last observation."""
    used = np.flatnonzero(past[:, 0].any(axis=(0, 2)))
    return np.ascontiguousarray(past[:, :, : used.max(initial=0) + 1])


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


def _gate(schedule: Ints, n_regimes: int) -> Floats:
    favoured = np.arange(n_regimes)[:, None] == schedule
    return (1 - _GATE_SLACK) * favoured + _GATE_SLACK / n_regimes


def _schedule(
    outline: Parameters, grid: TimeGrid, past: Floats, n_regimes: int
) -> Ints:
    """Take a label's regimes, and merge or halve them until there are so many."""
    likeliest = outline.log_gate(grid)[0].round(9).argmax(axis=0)[: past.shape[2]]
    edges = [0, *(np.flatnonzero(np.diff(likeliest)) + 1), len(likeliest)]
    while len(edges) > n_regimes + 1:
        del edges[1 + int(np.argmin(np.subtract(edges[2:], edges[:-2])))]
    while len(edges) < n_regimes + 1:
        longest = int(np.diff(edges).argmax())
        edges.insert(longest + 1, (edges[longest] + edges[longest + 1]) // 2)
    return np.searchsorted(edges[1:-1], np.arange(len(grid.times)), side="right")
