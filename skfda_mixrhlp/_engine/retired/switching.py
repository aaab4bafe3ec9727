"""Regimes that persist, each an autoregression: noise that is serially correlated.

The paper draws each point's regime from the gate alone. Here the regime also
depends on the one before, so its timing may differ from curve to curve, and each
regime predicts a value from the curve's recent past.

Only classifiers from files of format 1 have it; it is never fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from ..._typing import Bools, Floats, Ints
from ..data import Block, TimeCells
from ..decision import Variant
from .switching_chain import run_chain

_GATE_SLACK = 0.02
# The log density of a scaled value that nothing explains. It is the same for all
# labels, so such a value favours none.
_BACKGROUND = -5.0
MIN_CURVES = 32  # for the kernels to fill their vectors
_CELLS_AT_ONCE = 2**14


@dataclass(frozen=True)
class Switching:
    """One chain of regimes for each label."""

    lattice: TimeCells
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
        n_sharing = pool(source >= 0, self.step)[curves, steps]
        found = np.zeros((len(by_step), len(block.values)))
        found[:, source[curves, cells]] = by_step[:, steps, curves] / n_sharing
        return found

    def score(self, past: Floats) -> Floats:
        """Return log predictive densities (label, cell, curve) of a `history`."""
        n_cells, n_curves = past.shape[2:]
        found = np.zeros((len(self.schedule), n_cells, n_curves))
        size = max(MIN_CURVES, _CELLS_AT_ONCE // n_cells)
        for first in range(0, n_curves, size):
            part = trimmed(past[..., first : first + size])
            for label, each in enumerate(found):
                chain = self.chain(label, part)
                each[: part.shape[2], first : first + size] = run_chain(*chain)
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
        gate = scheduled_gate(self.schedule[label], n_regimes)
        return terms.reshape(-1, *past.shape[2:]), self.transitions[label], gate


def history(
    block: Block, lattice: TimeCells, step: int, memories: tuple[int, ...]
) -> Floats:
    """Return (channel, term, cell, curve): one, the running means, then the value.

    All are zero unless the cell and the one before it were both observed, so a
    value after a gap serves as a predictor but is not itself predicted. The
    running means cross gaps on straight lines.
    """
    seen = pool(~np.isnan(lattice.sample(block, block.values)), step) > 0
    values = pool(lattice.interpolate(block, block.values), step)
    values /= pool(np.ones(len(lattice.times)), step)
    start = values[..., :1]
    means = [lfilter([1 / n], [1, 1 / n - 1], values - start) + start for n in memories]

    past = np.zeros((len(memories) + 2, *values.shape))
    past[0], past[-1] = 1.0, values
    past[1:-1, ..., 1:] = np.array(means)[..., :-1]
    past[..., 0] = 0.0
    past[..., 1:] *= seen[..., 1:] & seen[..., :-1]
    return np.ascontiguousarray(past.transpose(2, 0, 3, 1))


def pool(values: Floats | Bools, step: int) -> Floats:
    """Sum each run of `step` cells along the last axis."""
    return np.add.reduceat(values, range(0, values.shape[-1], step), -1, dtype=float)


def trimmed(past: Floats) -> Floats:
    """Drop the cells after the last observation."""
    used = np.flatnonzero(past[:, 0].any(axis=(0, 2)))
    return np.ascontiguousarray(past[:, :, : used.max(initial=0) + 1])


def scheduled_gate(schedule: Ints, n_regimes: int) -> Floats:
    """Return the regimes' probabilities (regime, cell)."""
    favoured = np.arange(n_regimes)[:, None] == schedule
    return (1 - _GATE_SLACK) * favoured + _GATE_SLACK / n_regimes
