"""Decision rules: what turns a block of curves into scores for the labels."""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block, Scaling, TimeBins
from .member import Member, Mixtures
from .partial import PartialCalibration
from .stacking import Stack


@dataclass(frozen=True)
class BayesRule:
    """The paper's rule: a label's score is its log density."""

    mixtures: Mixtures
    scaling: Scaling

    def log_densities(self, block: Block) -> Floats:
        """Return (curve, label), in the user's units."""
        scaled = self.mixtures.log_densities(block)[0]
        return _in_user_units(scaled, block, self.scaling)

    def scores(self, block: Block) -> Floats:
        """Return (curve, label), to which the log priors are added."""
        return self.log_densities(block)

    def evidence(self, block: Block) -> Floats:
        """Return (label, point), which sums to each curve's scores."""
        scaled = self.mixtures.evidence(block, 0)
        return scaled + self.scaling.log_jacobian(block.values)


@dataclass(frozen=True)
class StackedRule:
    """Stacked base learners, with the same three methods as `BayesRule`.

    They are numbered through the variants of each member in turn.
    """

    members: list[Member]
    scaling: Scaling
    stack: Stack
    errors: Floats  # (model,): on held-out curves, or NaN if there were too few
    best_density: int  # the model that best flags a label left out
    full_length: float  # points from which a curve gets the whole offset
    times: Floats | None  # of the training curves, if a finer grid is thinned to them
    partial: PartialCalibration | None = None

    @property
    def models(self) -> list[tuple[Member, int]]:
        return [(m, v) for m in self.members for v in range(len(m.variants))]

    def log_densities(self, block: Block) -> Floats:
        member, variant = self.models[self.best_density]
        return _in_user_units(member.log_densities(block)[variant], block, self.scaling)

    def scores(self, block: Block) -> Floats:
        block = self.thinned(block)
        shares = block.sum_by_curve(self._offset_shares(block))[:, None]
        scores = self._stacked(block) + shares * self.stack.offsets
        return self._factors(block)[:, None] * scores

    def evidence(self, block: Block) -> Floats:
        block = self.thinned(block)
        base_scores = self._base_scores(block)
        curves = block.curve_of_point
        slopes = self.stack.slopes(base_scores)
        favourites = base_scores.argmax(axis=2)
        total = np.outer(self.stack.offsets, self._offset_shares(block))
        for index in np.flatnonzero(self.stack.weights):
            member, variant = self.models[index]
            terms = member.evidence(block, variant)
            of_favourite = terms[favourites[index, curves], np.arange(len(curves))]
            total += slopes[index, curves].T * (terms - of_favourite)
        return self._factors(block)[curves] * (total - total.mean(axis=0))

    def contrasts(
        self, block: Block, labels: Ints, rivals: Ints
    ) -> tuple[Floats, Floats]:
        """Write each thinned curve's score for a label, less a rival's, as a sum.

        Returns the factors on the models' scores, (model, curve, label), and each
        point's part of the offsets.
        """
        base_scores = self._base_scores(block)
        identity = np.eye(len(self.stack.offsets))
        signs = (identity[labels] - identity[rivals]) * self._factors(block)[:, None]
        contrasts = self.stack.slopes(base_scores) * signs
        favourites = identity[base_scores.argmax(axis=2)]
        contrasts -= favourites * contrasts.sum(axis=2, keepdims=True)
        offsets = (signs @ self.stack.offsets)[block.curve_of_point]
        return contrasts, offsets * self._offset_shares(block)

    def _stacked(self, block: Block) -> Floats:
        return self.stack.scores(self._base_scores(block))

    def _factors(self, block: Block) -> Floats:
        if self.partial is None:
            return np.ones(block.n_curves)
        return self.partial.factors(block, self._stacked)

    def thinned(self, block: Block) -> Block:
        """Leave out the extra points of a grid that is finer than the training one.

        The weights were calibrated without them, and no training curve says what
        the mean does there, least of all within a jump.
        """
        if self.times is None or np.isin(block.grid.times, self.times).all():
            return block
        grid = TimeBins.grouping(self.times, len(self.times))
        times = block.grid.times[block.slot_of_point]
        nearest = grid.nearest(block)[block.curve_of_point, grid.cells(times)]
        is_extra = (nearest >= 0) & (times[nearest] != times)
        return replace(block, values=np.where(is_extra[:, None], np.nan, block.values))

    def _base_scores(self, block: Block) -> Floats:
        """Return (model, curve, label), skipping the members without weight."""
        shape = len(self.stack.weights), block.n_curves, len(self.stack.offsets)
        base_scores = np.zeros(shape)
        first = 0
        for member in self.members:
            rows = slice(first, first := first + len(member.variants))
            if self.stack.weights[rows].any():
                base_scores[rows] = member.log_densities(block)
        return base_scores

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
