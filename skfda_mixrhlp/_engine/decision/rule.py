"""Decision rules: what turns a block of curves into scores for the labels."""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Floats
from ..data import Block, Scaling, TimeCells
from .member import Member, Mixtures
from .stacking import Stack


@dataclass(frozen=True)
class BayesRule:
    """The paper's rule: a label's score is its log density."""

    family: Mixtures
    scaling: Scaling

    def log_densities(self, block: Block) -> Floats:
        """Return (curve, label), in the user's units."""
        return _in_user_units(self.family.log_densities(block)[0], block, self.scaling)

    def scores(self, block: Block) -> Floats:
        """Return (curve, label), to which the log priors are added."""
        return self.log_densities(block)

    def evidence(self, block: Block) -> Floats:
        """Return (label, point), which sums to each curve's scores."""
        return self.family.evidence(block, 0) + self.scaling.log_jacobian(block.values)


@dataclass(frozen=True)
class StackedRule:
    """Several noise models, with the same three methods as `BayesRule`.

    Models are numbered through the variants of each family in turn.
    """

    families: list[Member]
    scaling: Scaling
    stack: Stack
    errors: Floats  # (model,): on held-out curves, or NaN if there were too few
    best_density: int  # the model that best flags a label left out
    full_length: float  # points from which a curve gets the whole offset
    times: Floats | None  # of the training curves, if a finer grid is thinned to them

    @property
    def models(self) -> list[tuple[Member, int]]:
        return [(f, v) for f in self.families for v in range(len(f.variants))]

    def log_densities(self, block: Block) -> Floats:
        family, variant = self.models[self.best_density]
        return _in_user_units(family.log_densities(block)[variant], block, self.scaling)

    def scores(self, block: Block) -> Floats:
        block = self._thinned(block)
        offsets = block.sum_by_curve(self._offset_shares(block))[:, None]
        return self.stack.scores(self._votes(block)) + offsets * self.stack.offsets

    def evidence(self, block: Block) -> Floats:
        block = self._thinned(block)
        votes, curves = self._votes(block), block.curve_of_point
        gains, favourites = self.stack.gains(votes), votes.argmax(axis=2)
        total = np.outer(self.stack.offsets, self._offset_shares(block))
        for index in np.flatnonzero(self.stack.weights):
            family, variant = self.models[index]
            terms = family.evidence(block, variant)
            lags = terms - terms[favourites[index, curves], np.arange(len(curves))]
            total += gains[index, curves].T * lags
        return total - total.mean(axis=0)

    def _thinned(self, block: Block) -> Block:
        """Leave out the extra points of a grid that is finer than the training one.

        The weights were calibrated without them, and no training curve says what
        the mean does there, least of all within a jump.
        """
        if self.times is None or np.isin(block.grid.times, self.times).all():
            return block
        lattice, times = (
            TimeCells.grouping(self.times, len(self.times)),
            block.grid.times,
        )
        nearest, cells = lattice.nearest(block), lattice.cells(times)
        cells = cells[block.slot_of_point]
        times, rivals = times[block.slot_of_point], nearest[block.curve_of_point, cells]
        is_extra = (rivals >= 0) & (times[rivals] != times)
        return replace(block, values=np.where(is_extra[:, None], np.nan, block.values))

    def _votes(self, block: Block) -> Floats:
        """Return (model, curve, label), skipping the families without weight."""
        shape = len(self.stack.weights), block.n_curves, len(self.stack.offsets)
        votes, first = np.zeros(shape), 0
        for family in self.families:
            own = slice(first, first := first + len(family.variants))
            if self.stack.weights[own].any():
                votes[own] = family.log_densities(block)
        return votes

    def _offset_shares(self, block: Block) -> Floats:
        # The offsets undo a bias that builds up along a curve, so the first part of
        # one gets only its share.
        lengths = block.sum_by_curve(block.observed.astype(float))
        return (
            block.observed / np.maximum(lengths, self.full_length)[block.curve_of_point]
        )


def _in_user_units(log_densities: Floats, block: Block, scaling: Scaling) -> Floats:
    return (
        log_densities + block.sum_by_curve(scaling.log_jacobian(block.values))[:, None]
    )
