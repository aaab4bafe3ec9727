"""Align each training cycle by a model that has not seen it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..cycles import (
    Channels,
    OutOfFoldRefits,
    Variation,
    VariationSteps,
    by_component,
    folds_of,
)
from ..data import Block, worth_of_weight
from ..paper import Parameters
from ..runtime import parallel_map
from .aligned import Aligned
from .phases import Frame, Measured


@dataclass(frozen=True)
class HeldOut:
    """The training cycles, each measured in a frame that its fold had no part in."""

    # New cycles are aligned by a refit on all folds. The given mixture would not do:
    # an M-step moves a template, and the calibration would be that of another model.
    mixture: Parameters
    frames: list[Frame]
    folds: Ints  # (curve,)
    fold_frames: list[list[Frame]]  # (fold, component)
    components: Ints  # (curve,)
    measured: dict[int, Measured]  # of each component's curves, in their order
    is_trusted: Bools  # (curve,): whether it shows what is usual

    @classmethod
    def of(
        cls,
        mixture: Parameters,
        regime_segments: list[tuple[Floats, Ints]],
        block: Block,
        tick: float,
        trust: Callable[[Ints], Bools],
    ) -> HeldOut:
        """Align and measure. `trust` picks the usual curves, given their components."""
        folds = folds_of(block.n_curves)
        *mixtures, whole = _refits(mixture, block, folds)

        def align(fold: int) -> list[tuple[int, int, Ints, Aligned]]:
            """Return the fold, the component, the rows and their curves, for each."""
            members = np.flatnonzero(folds == fold)
            found = by_component(mixtures[fold], block.take(members))
            return [
                (
                    fold,
                    k,
                    members[rows],
                    Aligned.of(component, regime_segments[k][0], curves),
                )
                for k, rows, component, curves in found
            ]

        groups = list(chain(*parallel_map(align, range(len(mixtures)))))
        components = np.empty(block.n_curves, np.intp)
        for _, k, rows, _ in groups:
            components[rows] = k
        is_trusted = trust(components)
        trusted = [
            (fold, k, own.take(np.flatnonzero(is_trusted[rows])))
            for fold, k, rows, own in groups
            if is_trusted[rows].any()
        ]

        def frames_of(model: Parameters, left_out: int) -> list[Frame]:
            found = []
            for k, (boundaries, segment_regimes) in enumerate(regime_segments):
                own = [a for fold, j, a in trusted if j == k and fold != left_out]
                noise = Frame.grains_and_links(own, block.n_channels)
                found.append(
                    Frame(model.component(k), boundaries, segment_regimes, tick, *noise)
                )
            return found

        models = [*mixtures, whole]  # no curve is in the last one's fold
        *by_fold, frames = parallel_map(
            lambda f: frames_of(models[f], f), range(len(models))
        )
        found = parallel_map(lambda g: by_fold[g[0]][g[1]].measure(g[3]), groups)
        measured = {}
        for k in sorted({group[1] for group in groups}):
            own = [
                (g[2], each) for g, each in zip(groups, found, strict=True) if g[1] == k
            ]
            rows = np.concatenate([rows for rows, _ in own])
            fields = zip(*(each for _, each in own), strict=True)
            measured[k] = Measured(*map(np.vstack, fields)).take(rows.argsort())
        return cls(
            whole,
            frames,
            folds,
            by_fold,
            components,
            measured,
            is_trusted,
        )

    def of_component(self, k: int, is_wanted: Bools) -> Measured:
        """Return the measures of the wanted curves that are one component's."""
        if k not in self.measured:
            return Measured(*np.zeros((5, 0, self.frames[k].layout.shape[1])))
        return self.measured[k].take(np.flatnonzero(is_wanted[self.components == k]))


def _refits(mixture: Parameters, block: Block, folds: Ints) -> list[Parameters]:
    """Return the mixture without each fold, and then with all.

    The paper's noise has no template that could follow a curve, and nothing is aligned.
    """
    if not isinstance(mixture.noise, Variation):
        return [mixture] * (folds.max() + 2)
    floors = Channels.of(block).floors
    block = replace(block, given_weights=block.weights.clip(max=1))
    steps = VariationSteps(floors.min(), floors=floors, worth=worth_of_weight(block))
    refits = OutOfFoldRefits([mixture], [steps], [block], [None])
    return [*(refits.without(f)[0] for f in range(folds.max() + 1)), refits.refit(0)]
