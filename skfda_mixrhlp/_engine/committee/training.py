"""Fit the committee's noise models, and weigh them by cross-validation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from ..._typing import Floats, Ints
from ..blocks import Block, Scaling, TimeGrid
from ..density import likeliest_components
from ..independent import IndependentSteps
from ..lattice import Lattice
from ..parallel import checkpoint, parallel_map
from ..parameters import Parameters
from .member import Family, Mixtures
from .random_effects import RandomEffects, residual_table
from .rule import Committee
from .serial import MEMORIES, MIN_CELLS, STEPS, fit_serial, history
from .stacking import Stack, fit_stack, typical_scales

_N_FOLDS = 5
_REFIT_STEPS = 2
_MIN_HELD_OUT = 6
_UNVALIDATED_WEIGHT = 1.0  # in all: a typical lead then gives odds of six to one

# Families fitted on all curves, and their held-out scores (model, curve, label).
Validated = tuple[list[Family], Floats]


@dataclass(frozen=True)
class _Folds:
    """The curves of each label, and the fold that holds each out; -1 for none."""

    blocks: list[Block]
    of_curve: list[Ints]

    @classmethod
    def draw(cls, blocks: list[Block], seed: int) -> _Folds:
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


def noise_is_independent(mixtures: list[Parameters], blocks: list[Block]) -> bool:
    """Tell whether the residuals of every label look as the paper assumes."""
    for mixture, block in zip(mixtures, blocks, strict=True):
        lattice, components = Lattice.of(block), likeliest_components(mixture, block)
        table = residual_table(mixture, block, components, lattice)
        spread = np.linalg.diagonal(
            mixture.pointwise_covariances(TimeGrid(lattice.times))
        )
        table /= np.sqrt(spread[components]).mT
        products = table[..., 1:] * table[..., :-1]
        products = products[~np.isnan(products)]
        if abs(products.sum()) > 3 * np.sqrt(len(products)) + 0.01 * len(products):
            return False
    return True


def fit_committee(
    mixtures: list[Parameters],
    outlines: list[Parameters] | None,
    blocks: list[Block],
    steps: list[IndependentSteps],
    scaling: Scaling,
    seed: int,
    on_step: Callable[[], object] | None = None,
) -> Committee:
    """Weigh noise models around each label's mixture and one-component outline.

    Without outlines, the mixtures' own noise is kept and only calibrated.
    """
    folds, everything = _Folds.draw(blocks, seed), Block.join(blocks)
    lattice = Lattice.of(everything)
    around = partial(_validate_around, folds, steps, lattice)
    jobs = [partial(around, mixtures, with_effects=outlines is not None)]
    if outlines is not None:
        if any(mixture.n_components > 1 for mixture in mixtures):
            jobs.append(partial(around, outlines, with_effects=True))
        tables = [lattice.sample(block, block.values)[0] for block in blocks]
        jobs += [
            partial(_validate_serial, folds, lattice, tables, outlines, step, memories)
            for step, memories in product(STEPS, MEMORIES)
            if len(lattice.times) >= MIN_CELLS * step
        ]

    def run(job: Callable[[], Validated]) -> Validated:
        found = job()
        if on_step is not None:
            on_step()
        return found

    results = parallel_map(run, jobs)
    families = [family for found, _ in results for family in found]
    kinds = np.array([kind for family in families for kind, _ in family.variants])
    labels = np.repeat(range(len(blocks)), [(f >= 0).sum() for f in folds.of_curve])
    shortest = float(everything.sum_by_curve(everything.observed.astype(float)).min())

    if len(labels) < _MIN_HELD_OUT or len(np.unique(labels)) < 2:
        scores = np.concatenate([f.log_densities(everything) for f in families])
        weights = np.full(len(kinds), _UNVALIDATED_WEIGHT / len(kinds))
        stack = Stack(typical_scales(scores), weights, np.zeros(len(blocks)))
        errors, best_density = np.full(len(kinds), np.nan), min(1, len(kinds) - 1)
    else:
        scores = np.concatenate([held_out for _, held_out in results])
        stack = fit_stack(scores, labels, with_offsets=outlines is not None)
        errors = (scores.argmax(axis=2) != labels).mean(axis=1)
        # A serial model takes the first point as given, so it is no full density.
        own = scores[:, np.arange(len(labels)), labels].sum(axis=1)
        best_density = int(np.where(kinds == "serial", -np.inf, own).argmax())
    return Committee(families, scaling, stack, errors, best_density, shortest)


def _validate_around(
    folds: _Folds,
    steps: list[IndependentSteps],
    lattice: Lattice,
    mixtures: list[Parameters],
    with_effects: bool,
) -> Validated:
    def surround(mixtures: list[Parameters], blocks: list[Block]) -> list[Family]:
        families: list[Family] = [Mixtures(mixtures)]
        if with_effects:
            components = list(map(likeliest_components, mixtures, blocks))
            families.append(RandomEffects.fit(mixtures, blocks, components, lattice))
        return families

    def score(fold: int) -> Floats:
        kept = list(map(Block.take, folds.blocks, folds.kept(fold)))
        held = Block.join(list(map(Block.take, folds.blocks, folds.held(fold))))
        families = surround(list(map(_refit, steps, mixtures, kept)), kept)
        return np.concatenate([family.log_densities(held) for family in families])

    return surround(mixtures, folds.blocks), folds.validate(score)


def _refit(steps: IndependentSteps, mixture: Parameters, block: Block) -> Parameters:
    """Make a mixture forget the curves that are not in the block."""
    for _ in range(_REFIT_STEPS):
        checkpoint()
        mixture = steps.maximise(mixture, steps.expect(mixture, block), block.grid)
    return mixture


def _validate_serial(
    folds: _Folds,
    lattice: Lattice,
    tables: list[Floats],
    outlines: list[Parameters],
    step: int,
    memories: tuple[int, ...],
) -> Validated:
    pasts = [history(table, step, memories) for table in tables]
    fit = partial(fit_serial, lattice, step, memories, outlines=outlines)

    def select(rows: list[Ints]) -> list[Floats]:
        return [past[..., some] for past, some in zip(pasts, rows, strict=True)]

    def score(fold: int) -> Floats:
        held = np.concatenate(select(folds.held(fold)), axis=3)
        return fit(select(folds.kept(fold))).score(held).sum(axis=1).T[None]

    return [fit(pasts)], folds.validate(score)
