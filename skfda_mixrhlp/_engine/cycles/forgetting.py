"""Make fitted mixtures forget one fold of their curves, for cross-validation."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._typing import Ints
from ..data import Block
from ..paper import Parameters, Steps
from ..runtime import checkpoint, parallel_map
from .template.refitting import KnotSums
from .variation.modes import modes_without_folds
from .variation.noise import variation_of


class Refits:
    """The mixtures after an M-step on some of the folds.

    Statistics add up, so all the folds together cost one E-step.
    """

    def __init__(
        self,
        mixtures: list[Parameters],
        steps: list[Steps[Any]],
        blocks: list[Block],
        folds: list[Ints],
    ) -> None:
        self._mixtures, self._steps = mixtures, steps
        self._blocks, self._folds = blocks, folds
        self._sums = parallel_map(self._expect, range(len(blocks)))
        self._modes_without = modes_without_folds(mixtures, blocks, folds)

    def without(self, fold: int) -> list[Parameters]:
        """Leave a fold out. A mixture that has no curve in it stays as it is."""
        found = parallel_map(
            lambda i: (
                self.refit(i, fold) if fold in self._sums[i] else self._mixtures[i]
            ),
            range(len(self._blocks)),
        )
        if self._modes_without is None:
            return found
        modes = self._modes_without(fold)
        return [
            replace(each, noise=replace(variation_of(each), modes=modes))
            for each in found
        ]

    def refit(self, i: int, left_out: int | None = None) -> Parameters:
        """Return one mixture's M-step, which does not move its modes."""
        checkpoint()
        mixture, steps, block = self._mixtures[i], self._steps[i], self._blocks[i]
        if block.shared or isinstance(self._sums[i][self._folds[i][0]], KnotSums):
            rest = [each for fold, each in self._sums[i].items() if fold != left_out]
            return steps.maximise(mixture, type(rest[0]).join(rest), block.grid)
        # Its statistics may lie at each curve's own times.
        kept = block.take(np.flatnonzero(self._folds[i] != left_out))
        return steps.maximise(mixture, steps.expect(mixture, kept), kept.grid)

    def _expect(self, i: int) -> dict[int, Any]:
        block, folds = self._blocks[i], self._folds[i]
        parts = {
            fold: np.flatnonzero(folds == fold) for fold in np.unique(folds).tolist()
        }
        return {
            fold: self._steps[i].expect(self._mixtures[i], block.take(rows))
            for fold, rows in parts.items()
        }
