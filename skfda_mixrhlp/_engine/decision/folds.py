"""Stratified folds of the training curves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._typing import Bools, Ints
from ..cycles import N_FOLDS, folds_of
from ..data import Block

_MAX_HELD_OUT = 1000  # curves, though every label may fill each fold


@dataclass(frozen=True)
class Folds:
    """The curves of each label, and the fold in which each is scored; -1 for none."""

    blocks: list[Block]
    numbers: Ints  # of all labels' curves in turn

    @classmethod
    def draw(cls, blocks: list[Block], seed: int) -> Folds:
        rng = np.random.default_rng(seed)
        numbers = []
        share = _MAX_HELD_OUT / sum(block.n_curves for block in blocks)
        for block in blocks:
            ranks = rng.permutation(block.n_curves)
            n_held = max(share * len(ranks), N_FOLDS) if len(ranks) > 1 else 0
            numbers.append(np.where(ranks < n_held, folds_of(len(ranks)), -1))
        return cls(blocks, np.concatenate(numbers))

    @property
    def labels(self) -> Ints:
        sizes = [block.n_curves for block in self.blocks]
        return np.repeat(range(len(sizes)), sizes)

    @property
    def is_held(self) -> Bools:
        return self.numbers >= 0
