"""EM with adaptive over-relaxation, for any model that supplies the two steps."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..data import Block, BlockSource, TimeGrid
from ..runtime import checkpoint
from .parameters import Parameters
from .statistics import Totals
from .steps import Steps, Sums

# Step sizes are multiples of the plain EM step.
_STEP_GROWTH = 1.7
_MAX_STEP_SIZE = 50.0
_BACKTRACKING_STEP_SIZES = (0.3, 0.05)


@dataclass(frozen=True)
class Stopping:
    """When to stop: `tol` bounds the gain for each observed value."""

    max_iter: int
    tol: float
    fewest: int = 0  # curves: it is no use going on once a component has fewer

    def has_small_component(self, totals: Totals) -> bool:
        counts = np.bincount(totals.labels, minlength=len(totals.memberships))
        return bool(counts.min() < self.fewest)


@dataclass(frozen=True)
class Run:
    """Where EM ended, and the log-likelihood after each iteration."""

    state: Parameters
    totals: Totals
    path: list[float]
    converged: bool


def run_em(
    steps: Steps[Any],
    state: Parameters,
    block: Block,
    stopping: Stopping,
    on_iteration: Callable[[], object] | None = None,
) -> Run:
    """Run EM on one block."""
    loop = _em_loop(steps, state, block.grid, stopping, on_iteration)
    try:
        candidate = next(loop)
        while True:
            checkpoint()
            candidate = loop.send(steps.expect(candidate, block))
    except StopIteration as end:
        return end.value


def run_together(
    jobs: list[tuple[Steps[Any], Parameters, BlockSource, Stopping]],
    on_iteration: Callable[[], object] | None = None,
) -> list[Run]:
    """Run EM on several parts of one input, which each pass reads only once."""
    loops = [
        _em_loop(steps, state, source.grid, stopping, on_iteration)
        for steps, state, source, stopping in jobs
    ]
    candidates = {index: next(loop) for index, loop in enumerate(loops)}
    runs: dict[int, Run] = {}
    while candidates:
        checkpoint()
        visits = [
            (jobs[index][2], partial(jobs[index][0].expect, candidate))
            for index, candidate in candidates.items()
        ]
        for index, parts in zip(
            [*candidates], BlockSource.map_all(visits), strict=True
        ):
            try:
                candidates[index] = loops[index].send(type(parts[0]).join(parts))
            except StopIteration as end:
                runs[index] = end.value
                del candidates[index]
    return [runs[index] for index in range(len(jobs))]


def _em_loop(
    steps: Steps[Sums],
    state: Parameters,
    grid: TimeGrid,
    stopping: Stopping,
    on_iteration: Callable[[], object] | None,
) -> Generator[Parameters, Sums, Run]:
    """Yield parameters and receive their E-step, until the objective stops rising.

    EM is slow while a gate sharpens, so the step size grows for as long as the
    objective does. A step that lowers it is never kept.
    """
    sums = yield state
    min_gain = stopping.tol * sums.n_values
    path: list[float] = []
    converged = stopping.max_iter == 0
    step_size = 1.0
    while not converged and len(path) < stopping.max_iter:
        if stopping.fewest and stopping.has_small_component(sums):
            break
        before = sums.objective(steps.hard)
        em_update = steps.maximise(state, sums, grid)
        new = em_update.extrapolated(state, step_size) if step_size > 1 else em_update
        new_sums = yield new
        if step_size > 1 and not new_sums.objective(steps.hard) > before + min_gain:
            new = em_update
            step_size = 1.0
            new_sums = yield new
        # Only an M-step that is approximate, or rounding, can lose.
        for shortened in _BACKTRACKING_STEP_SIZES * steps.stretches:
            if not new_sums.objective(steps.hard) > before - min_gain:
                new = em_update.extrapolated(state, shortened)
                new_sums = yield new
        gain = new_sums.objective(steps.hard) - before
        if gain >= 0:
            state, sums = new, new_sums
        path.append(sums.log_likelihood)
        converged = not gain > min_gain
        if steps.stretches:
            step_size = min(step_size * _STEP_GROWTH, _MAX_STEP_SIZE)
        if on_iteration is not None:
            on_iteration()
    return Run(state, sums.totals(), path or [sums.log_likelihood], converged)
