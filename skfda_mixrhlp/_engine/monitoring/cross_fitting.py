"""Align and measure each training cycle by a model that has not seen it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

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
from ..data import Block, kish_factor
from ..paper import Parameters
from ..runtime import parallel_map
from .measures.aligned import AlignedCycles
from .measures.measurer import Measurer, PhaseGroup
from .measures.phases import PhaseModel, fit_errors
from .statistics import moments, winsorised


class CrossFit(NamedTuple):
    """The training cycles' phases, each measured without the cycles of its fold."""

    # New cycles are aligned by a refit on all folds. The given mixture would not do:
    # an M-step moves a template, and the calibration would be that of another model.
    measurer: Measurer
    folds: Ints  # (curve,)
    fold_measurers: list[Measurer]
    groups: list[PhaseGroup]
    is_trusted: Bools  # (curve,): whether it shows what is usual


class _Aligned(NamedTuple):
    fold: int
    component: int
    rows: Ints
    cycles: AlignedCycles


def cross_fit(
    start: Measurer, block: Block, trust: Callable[[Ints], Bools]
) -> CrossFit:
    """Refit a measurer's models. `trust` picks usual curves, given their components."""
    # Marks are not used to measure: the limits must hold for cycles that lack them.
    marks, block = block.phase_starts, replace(block, phase_starts=None)
    folds = folds_of(block.n_curves)
    mixtures = _refits(start.mixture, block, folds)

    def align(fold: int) -> list[_Aligned]:
        members = np.flatnonzero(folds == fold)
        held = block.take(members)
        models = [
            replace(model, component=mixtures[fold].component(k))
            for k, model in enumerate(start.phase_models)
        ]
        return [
            _Aligned(fold, k, members[rows], models[k].align(cycles))
            for k, rows, _, cycles in by_component(
                mixtures[fold], held, start.allowed(held)
            )
        ]

    aligned = list(chain(*parallel_map(align, range(len(mixtures) - 1))))
    components = np.empty(block.n_curves, np.intp)
    for group in aligned:
        components[group.rows] = group.component
    is_trusted = trust(components)
    trusted = [
        group._replace(cycles=group.cycles.take(np.flatnonzero(is_trusted[group.rows])))
        for group in aligned
        if is_trusted[group.rows].any()
    ]

    def measurer_without(fold: int) -> Measurer:
        models = []
        for k, model in enumerate(start.phase_models):
            shown = [g.cycles for g in trusted if g.component == k and g.fold != fold]
            roughness, links = fit_errors(shown, block.n_channels, start.settings)
            component = mixtures[fold].component(k)
            model = replace(
                model, component=component, roughness=roughness, links=links
            )
            if marks is not None:
                groups = [g for g in aligned if g.component == k]
                model = replace(
                    model,
                    logged_spreads=_logged_spreads(model, groups, marks, is_trusted),
                )
            models.append(model)
        return replace(start, mixture=mixtures[fold], phase_models=models)

    # No curve is in the last one's fold.
    *by_fold, measurer = parallel_map(measurer_without, range(len(mixtures)))
    groups = parallel_map(lambda g: by_fold[g.fold].measure_phases(*g[1:]), aligned)
    return CrossFit(measurer, folds, by_fold, groups, is_trusted)


def _logged_spreads(
    model: PhaseModel, groups: list[_Aligned], marks: Floats, is_trusted: Bools
) -> Floats:
    """Return how far logged log durations lie from the mean of the guessed ones."""
    tables = [np.full((2, 0, len(model.segment_regimes)), np.nan)]
    for _, _, rows, guessed in groups:
        marked = replace(
            guessed, block=replace(guessed.block, phase_starts=marks[rows])
        )
        lengths = np.diff([guessed.edges, model.with_logged_changes(marked).edges])
        lengths[1, np.isnan(marks[rows]).all(axis=1)] = np.nan
        lengths[lengths < model.tick / 2] = np.nan
        tables.append(model.log_durations(lengths[:, is_trusted[rows]]))
    guesses, logged = np.hstack(tables)
    return np.sqrt(moments((winsorised(logged) - moments(guesses).means) ** 2).means)


def _refits(mixture: Parameters, block: Block, folds: Ints) -> list[Parameters]:
    """Return the mixture without each fold, and then with all.

    The paper's noise has no template that could follow a curve, and nothing is aligned.
    """
    if not isinstance(mixture.noise, Variation):
        return [mixture] * (folds.max() + 2)
    floors: Floats = Channels.of(block).floors
    block = replace(block, given_weights=block.weights.clip(max=1))
    steps = VariationSteps(floors.min(), floors=floors, worth=kish_factor(block))
    refits = OutOfFoldRefits([mixture], [steps], [block], [None])
    # The smooth modes stay in all of them. Others would put cycles in other components
    # than the last mixture does, and the calibration would not be its own.
    return [refits.refit(0, fold) for fold in [*range(folds.max() + 1), None]]
