"""Out-of-fold refits for cross-validation: one M-step without a fold's statistics."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..data import Block
from ..paper import Parameters, Steps, Totals
from ..runtime import checkpoint, parallel_map
from .template.em import KnotSums, folds_of
from .variation.modes import modes_without_folds
from .variation.noise import Variation, variation_of


class OutOfFoldRefits:
    """The mixtures after an M-step on some of their blocks' `folds_of`.

    An E-step keeps the folds' sums apart, so one serves them all. `sums` are that of
    each mixture on its block, if EM has just made it.
    """

    def __init__(
        self,
        mixtures: list[Parameters],
        steps: list[Steps[Any]],
        blocks: list[Block],
        sums: list[Totals | None],
    ) -> None:
        self.mixtures, self._steps, self._blocks = mixtures, steps, blocks
        self._folds = [folds_of(block.n_curves) for block in blocks]
        self._sums = sums
        if isinstance(mixtures[0].noise, Variation):
            self._sums = parallel_map(
                lambda i: sums[i] or steps[i].expect(mixtures[i], blocks[i]),
                range(len(blocks)),
            )
        self._modes_without = modes_without_folds(mixtures, blocks, self._folds)

    def without(self, fold: int) -> list[Parameters]:
        """Leave a fold out. A mixture keeps its only curve."""

        def refit_without(i: int) -> Parameters:
            is_spared = self._blocks[i].n_curves <= max(fold, 1)
            return self.mixtures[i] if is_spared else self.refit(i, fold)

        refits = parallel_map(refit_without, range(len(self._blocks)))
        if self._modes_without is None:
            return refits
        modes = self._modes_without(fold)
        return [
            replace(refit, noise=replace(variation_of(refit), modes=modes))
            for refit in refits
        ]

    def refit(self, i: int, left_out: int | None = None) -> Parameters:
        """Return one mixture's M-step, which does not move its modes."""
        checkpoint()
        mixture, steps, sums = self.mixtures[i], self._steps[i], self._sums[i]
        if isinstance(sums, KnotSums):
            rest = sums if left_out is None else sums.without(left_out)
            return steps.maximise(mixture, rest, self._blocks[i].grid)
        # The paper's E-step is cheap, and its sums may lie at each curve's own times.
        kept = self._blocks[i].take(np.flatnonzero(self._folds[i] != left_out))
        return steps.maximise(mixture, steps.expect(mixture, kept), kept.grid)
