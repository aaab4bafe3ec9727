"""Stratified cross-validation on the training curves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block
from ..runtime import parallel_map

_N_FOLDS = 5
_REFIT_STEPS = 2


@dataclass(frozen=True)
class Folds:
    """The curves of each label, and the fold that holds each out; -1 for none."""

    blocks: list[Block]
    of_curve: list[Ints]

    @classmethod
    def draw(cls, blocks: list[Block], seed: int) -> Folds:
        rng, first, of_curve = np.random.default_rng(seed), 0, []
        for block in blocks:
            folds = (first + rng.permutation(block.n_curves)) % _N_FOLDS
            of_curve.append(folds if block.n_curves > 1 else np.full(1, -1))
            first += block.n_curves
        return cls(blocks, of_curve)

    def kept(self, fold: int) -> list[Ints]:
        return [np.flatnonzero(folds != fold) for folds in self.of_curve]

    def held(self, fold: int) -> list[Ints]:
        return [np.flatnonzero(folds == fold) for folds in self.of_curve]

    def validate(self, score: Callable[[int], Floats]) -> Floats:
        """Put each fold's scores (model, held-out curve, label) in curve order."""
        of_curve = np.concatenate(self.of_curve)
        of_curve = of_curve[of_curve >= 0]
        scores = parallel_map(score, np.unique(of_curve).tolist())
        order = np.argsort(np.argsort(of_curve, kind="stable"))
        return np.concatenate(scores, axis=1)[:, order] if scores else np.zeros(0)
