"""Fit the committee's noise models, and weigh them by cross-validation."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy.stats import rankdata

from ..._typing import Floats, Ints
from ..data import Block, Scaling, TimeCells
from ..noise import IndependentSteps
from ..regimes import Parameters
from ..runtime import parallel_map
from .folds import Folds, refit
from .member import Family, Mixtures
from .pooled_effects import PooledEffects
from .rule import Committee
from .stacking import Stack, fit_stack, typical_scales
from .switching import history
from .switching_fit import MIN_CELLS, STEPS, STYLES, Style, fit_switching

_MIN_HELD_OUT = 6
_TRUST_IF_DOUBTFUL = 0.05
_UNVALIDATED_WEIGHT = 1.0  # in all: a typical lead then gives odds of six to one

# Families fitted on all curves, and their held-out scores (model, curve, label).
Validated = tuple[list[Family], Floats]


def fit_committee(
    mixtures: list[Parameters],
    outlines: list[Parameters] | None,
    folds: Folds,
    steps: list[IndependentSteps],
    scaling: Scaling,
    on_step: Callable[[], object] | None = None,
) -> Committee:
    """Weigh noise models around each label's mixture and one-component outline.

    Without outlines, the mixtures' own noise is kept and only calibrated.
    """
    blocks, everything = folds.blocks, Block.join(folds.blocks)
    lattice = TimeCells.of(everything)
    around = partial(_validate_around, folds, steps, lattice)
    jobs = [partial(around, mixtures, with_effects=outlines is not None)]
    if outlines is not None:
        if any(mixture.n_components > 1 for mixture in mixtures):
            jobs.append(partial(around, outlines, with_effects=True))
        jobs += [
            partial(_validate_switching, folds, lattice, outlines, step, style)
            for step, style in product(STEPS, STYLES)
            if len(lattice.times) >= MIN_CELLS * step
        ]

    def run(job: Callable[[], Validated]) -> Validated:
        found = job()
        if on_step is not None:
            on_step()
        return found

    results = parallel_map(run, jobs)
    families = [family for found, _ in results for family in found]
    variants = [variant for family in families for variant in family.variants]
    kinds = np.array([variant.noise for variant in variants])
    # Validation cannot show that a label's own noise, from one curve, is too narrow.
    has_lone_curve = min(block.n_curves for block in blocks) == 1
    is_doubtful = np.array([has_lone_curve and not v.is_pooled for v in variants])
    trust = np.where(is_doubtful, _TRUST_IF_DOUBTFUL, 1.0)
    labels = np.repeat(range(len(blocks)), [(f >= 0).sum() for f in folds.of_curve])
    shortest = float(everything.sum_by_curve(everything.observed.astype(float)).min())

    if len(labels) < _MIN_HELD_OUT or len(np.unique(labels)) < 2:
        scores = np.concatenate([f.log_densities(everything) for f in families])
        weights = _UNVALIDATED_WEIGHT * trust / trust.sum()
        stack = Stack(typical_scales(scores), weights, np.zeros(len(blocks)))
        errors, best_density = np.full(len(kinds), np.nan), min(1, len(kinds) - 1)
    else:
        scores = np.concatenate([held_out for _, held_out in results])
        stack = fit_stack(
            scores, labels, trust / trust.max(), with_offsets=outlines is not None
        )
        errors = (scores.argmax(axis=2) != labels).mean(axis=1)
        # A serial model takes the first point as given, so it is no full density.
        skill = np.where(kinds == "serial", -1, _novelty_skill(scores, labels))
        best_density = int(skill.argmax())
    is_grid = outlines is not None and len(everything.observed_times) == len(
        lattice.times
    )
    times = lattice.times if is_grid else None
    return Committee(families, scaling, stack, errors, best_density, shortest, times)


def _novelty_skill(scores: Floats, labels: Ints) -> Floats:
    """Rank held-out curves under all labels against the same without their own.

    Returns each model's rank sum, which rises with the area under the ROC curve.
    """
    others = np.where(np.eye(scores.shape[2])[labels], -np.inf, scores)
    both = np.logaddexp.reduce(np.hstack([scores, others]), axis=2)
    return rankdata(both, axis=1)[:, : len(labels)].sum(axis=1)


def _validate_around(
    folds: Folds,
    steps: list[IndependentSteps],
    lattice: TimeCells,
    mixtures: list[Parameters],
    with_effects: bool,
) -> Validated:
    def surround(mixtures: list[Parameters], blocks: list[Block]) -> list[Family]:
        families: list[Family] = [Mixtures(mixtures)]
        if with_effects:
            families.append(PooledEffects.fit(mixtures, blocks, lattice))
        return families

    def score(fold: int) -> Floats:
        kept = list(map(Block.take, folds.blocks, folds.kept(fold)))
        held = Block.join(list(map(Block.take, folds.blocks, folds.held(fold))))
        families = surround(list(map(refit, steps, mixtures, kept)), kept)
        return np.concatenate([family.log_densities(held) for family in families])

    return surround(mixtures, folds.blocks), folds.validate(score)


def _validate_switching(
    folds: Folds,
    lattice: TimeCells,
    outlines: list[Parameters],
    step: int,
    style: Style,
) -> Validated:
    pasts = [history(block, lattice, step, style.memories) for block in folds.blocks]
    fit = partial(fit_switching, lattice, step, style, outlines=outlines)

    def select(rows: list[Ints]) -> list[Floats]:
        return [past[..., some] for past, some in zip(pasts, rows, strict=True)]

    def score(fold: int) -> Floats:
        held = np.concatenate(select(folds.held(fold)), axis=3)
        return fit(select(folds.kept(fold))).score(held).sum(axis=1).T[None]

    return [fit(pasts)], folds.validate(score)
