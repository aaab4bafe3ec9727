"""Stratified folds of the training curves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._typing import Bools, Ints
from ..data import Block

_N_FOLDS = 5  # each costs an M-step for every label
_MOST_HELD_OUT = 1000  # curves, though every label may fill each fold


@dataclass(frozen=True)
class Folds:
    """The curves of each label, and the fold that holds each out; -1 for none."""

    blocks: list[Block]
    of_curve: list[Ints]

    @classmethod
    def draw(cls, blocks: list[Block], seed: int) -> Folds:
        rng, first, of_curve = np.random.default_rng(seed), 0, []
        share = _MOST_HELD_OUT / sum(block.n_curves for block in blocks)
        for block in blocks:
            ranks = rng.permutation(block.n_curves)
            n_held = max(share * len(ranks), _N_FOLDS) if len(ranks) > 1 else 0
            of_curve.append(np.where(ranks < n_held, (first + ranks) % _N_FOLDS, -1))
            first += block.n_curves
        return cls(blocks, of_curve)

    @property
    def numbers(self) -> Ints:
        """The folds of all labels' curves in turn."""
        return np.concatenate(self.of_curve)

    @property
    def labels(self) -> Ints:
        return np.repeat(range(len(self.blocks)), list(map(len, self.of_curve)))

    @property
    def is_held(self) -> Bools:
        return self.numbers >= 0
