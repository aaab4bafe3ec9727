"""Weigh the labels' mixtures and the other members by cross-validation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._typing import Floats
from ..data import Block, Scaling
from ..fitting import without_folds
from ..regimes import Parameters, Steps
from .folds import Folds
from .member import Family, Mixtures
from .rule import Committee
from .stacking import Stack, fit_stack, typical_scales

_MIN_HELD_OUT = 6
_UNVALIDATED_WEIGHT = 1.0  # in all: a typical lead then gives odds of six to one


def fit_committee(
    mixtures: list[Parameters],
    steps: list[Steps[Any]],
    folds: Folds,
    scaling: Scaling,
    on_step: Callable[[], object] | None = None,
) -> Committee:
    """Weigh."""
    blocks, everything = folds.blocks, Block.join(folds.blocks)
    families: list[Family] = [Mixtures(mixtures)]
    labels = np.repeat(range(len(blocks)), [(f >= 0).sum() for f in folds.of_curve])
    shortest = float(everything.sum_by_curve(everything.observed.astype(float)).min())
    if len(labels) < _MIN_HELD_OUT or len(np.unique(labels)) < 2:
        scores = np.concatenate([f.log_densities(everything) for f in families])
        weights = np.full(len(scores), _UNVALIDATED_WEIGHT / len(scores))
        stack = Stack(typical_scales(scores), weights, np.zeros(len(blocks)))
        errors = np.full(len(scores), np.nan)
    else:
        others = without_folds(mixtures, steps, blocks, folds.of_curve)

        def score(fold: int) -> Floats:
            held = Block.join(list(map(Block.take, blocks, folds.held(fold))))
            return Mixtures(others[fold]).log_densities(held)

        scores = folds.validate(score)
        stack = fit_stack(scores, labels, np.ones(1), with_offsets=False)
        errors = (scores.argmax(axis=2) != labels).mean(axis=1)
    return Committee(families, scaling, stack, errors, 0, shortest, None)
