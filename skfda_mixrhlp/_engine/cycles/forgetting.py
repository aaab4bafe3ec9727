"""Make fitted mixtures forget one fold of their curves, for cross-validation."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._typing import Ints
from ..data import Block
from ..paper import Parameters, Steps
from ..runtime import checkpoint, parallel_map
from .variation.modes import modes_without_folds


def without_folds(
    mixtures: list[Parameters],
    steps: list[Steps[Any]],
    blocks: list[Block],
    folds: list[Ints],
) -> dict[int, list[Parameters]]:
    """Return the mixtures after an M-step on all folds but one, for each fold.

    Statistics add up, so all the folds together cost one E-step.
    """
    names = [fold for fold in np.unique(np.concatenate(folds)).tolist() if fold >= 0]

    def forget(i: int) -> list[Parameters]:
        mixture, block = mixtures[i], blocks[i]
        sums = {
            fold: steps[i].expect(mixture, block.take(np.flatnonzero(folds[i] == fold)))
            for fold in np.unique(folds[i])
        }
        found = []
        for fold in names:
            checkpoint()
            if fold not in sums:
                found.append(mixture)
            elif block.shared:
                rest = [each for other, each in sums.items() if other != fold]
                joined = type(rest[0]).join(rest)
                found.append(steps[i].maximise(mixture, joined, block.grid))
            else:  # its statistics may lie at each curve's own times
                kept = block.take(np.flatnonzero(folds[i] != fold))
                joined = steps[i].expect(mixture, kept)
                found.append(steps[i].maximise(mixture, joined, kept.grid))
        return found

    by_fold = map(list, zip(*parallel_map(forget, range(len(blocks))), strict=True))
    found = dict(zip(names, by_fold, strict=True))
    for fold, modes in modes_without_folds(mixtures, blocks, folds, names).items():
        found[fold] = [
            replace(each, noise=replace(each.noise, modes=modes))
            for each in found[fold]
        ]
    return found
