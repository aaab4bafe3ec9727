"""A Markov-switching autoregression for each label.

The paper draws each point's regime from the gate alone. Here the regime also
depends on the one before, so its timing may differ from curve to curve, and each
regime predicts a value from the curve's recent past.

Only classifiers from files of format 1 have it; it is never fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from ..._typing import Bools, Floats, Ints
from ..data import Block, TimeBins
from ..decision import Variant
from .switching_chain import run_chain

_GATE_SMOOTHING = 0.02
# The log density of a scaled value that nothing explains. It is the same for all
# labels, so such a value favours none.
_BACKGROUND_LOG_DENSITY = -5.0
_MIN_CURVES_AT_ONCE = 32  # for the kernels to fill their vectors
_CELLS_AT_ONCE = 2**14


@dataclass(frozen=True)
class Switching:
    """One chain of regimes for each label."""

    lattice: TimeBins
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
        past = _lagged_design(block, self.lattice, self.step, self.memories)
        return self.score(past).sum(axis=1).T[None]

    def evidence(self, block: Block, variant: int) -> Floats:
        past = _lagged_design(block, self.lattice, self.step, self.memories)
        by_step = self.score(past)
        source = self.lattice.nearest(block)
        curves, cells = np.nonzero(source >= 0)
        steps = cells // self.step
        n_sharing = _sum_runs(source >= 0, self.step)[curves, steps]
        by_point = np.zeros((len(by_step), len(block.values)))
        by_point[:, source[curves, cells]] = by_step[:, steps, curves] / n_sharing
        return by_point

    def score(self, past: Floats) -> Floats:
        """Return log predictive densities (label, cell, curve) of a lagged design."""
        n_cells, n_curves = past.shape[2:]
        densities = np.zeros((len(self.schedule), n_cells, n_curves))
        size = max(_MIN_CURVES_AT_ONCE, _CELLS_AT_ONCE // n_cells)
        for first in range(0, n_curves, size):
            part = past[..., first : first + size]
            n_used = np.flatnonzero(part[:, 0].any(axis=(0, 2))).max(initial=0) + 1
            part = np.ascontiguousarray(part[:, :, :n_used])
            for label, rows in enumerate(densities[:, :n_used, first : first + size]):
                rows[:] = run_chain(*self.chain(label, part))
        n_predicted = past[:, 0].sum(axis=0)
        background = _BACKGROUND_LOG_DENSITY * n_predicted
        return np.logaddexp(densities, background) * (n_predicted > 0)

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
        is_favoured = np.arange(n_regimes)[:, None] == self.schedule[label]
        gate = (1 - _GATE_SMOOTHING) * is_favoured + _GATE_SMOOTHING / n_regimes
        return terms.reshape(-1, *past.shape[2:]), self.transitions[label], gate


def _lagged_design(
    block: Block, lattice: TimeBins, step: int, memories: tuple[int, ...]
) -> Floats:
    """Return (channel, term, cell, curve): one, the running means, then the value.

    All are zero unless the cell and the one before it were both observed, so a
    value after a gap serves as a predictor but is not itself predicted. The
    running means cross gaps on straight lines.
    """
    seen = _sum_runs(~np.isnan(lattice.sample(block, block.values)), step) > 0
    values = _sum_runs(lattice.interpolate(block, block.values), step)
    values /= _sum_runs(np.ones(len(lattice.times)), step)
    start = values[..., :1]
    means = [lfilter([1 / n], [1, 1 / n - 1], values - start) + start for n in memories]

    past = np.zeros((len(memories) + 2, *values.shape))
    past[0] = 1.0
    past[-1] = values
    past[1:-1, ..., 1:] = np.array(means)[..., :-1]
    past[..., 0] = 0.0
    past[..., 1:] *= seen[..., 1:] & seen[..., :-1]
    return np.ascontiguousarray(past.transpose(2, 0, 3, 1))


def _sum_runs(values: Floats | Bools, step: int) -> Floats:
    """Sum each run of `step` cells along the last axis."""
    return np.add.reduceat(values, range(0, values.shape[-1], step), -1, dtype=float)
