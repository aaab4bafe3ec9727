"""The EM loop, for any model that supplies the two steps."""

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

_GROWTH = 1.7
_LONGEST_STRIDE = 50.0
_RETREATS = (0.3, 0.05)


@dataclass(frozen=True)
class Stopping:
    """When to stop: `tol` bounds the gain for each observed value."""

    max_iter: int
    tol: float
    fewest: int = 0  # curves: it is no use going on once a component has fewer

    def is_starved(self, totals: Totals) -> bool:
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
    loop = _alternate(steps, state, block.grid, stopping, on_iteration)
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
        _alternate(s, state, d.grid, stop, on_iteration) for s, state, d, stop in jobs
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


def _alternate(
    steps: Steps[Sums],
    state: Parameters,
    grid: TimeGrid,
    stopping: Stopping,
    on_iteration: Callable[[], object] | None,
) -> Generator[Parameters, Sums, Run]:
    """Yield each candidate for its E-step, until the objective stops rising.

    EM creeps while a gate sharpens, so steps are lengthened for as long as that
    pays (adaptive over-relaxation). A step that does not pay is never kept.
    """
    sums = yield state
    enough = stopping.tol * sums.n_values
    path: list[float] = []
    converged, stride = stopping.max_iter == 0, 1.0
    while not converged and len(path) < stopping.max_iter:
        if stopping.fewest and stopping.is_starved(sums):
            break
        before = sums.objective(steps.hard)
        plain = steps.maximise(state, sums, grid)
        new = plain.stretched(state, stride) if stride > 1 else plain
        new_sums = yield new
        if stride > 1 and not new_sums.objective(steps.hard) > before + enough:
            new, stride = plain, 1.0
            new_sums = yield new
        # Only an M-step that is approximate, or rounding, can lose.
        for shortened in _RETREATS * steps.stretches:
            if not new_sums.objective(steps.hard) > before - enough:
                new = plain.stretched(state, shortened)
                new_sums = yield new
        gain = new_sums.objective(steps.hard) - before
        if gain >= 0:
            state, sums = new, new_sums
        path.append(sums.log_likelihood)
        converged = not gain > enough
        if steps.stretches:
            stride = min(stride * _GROWTH, _LONGEST_STRIDE)
        if on_iteration is not None:
            on_iteration()
    return Run(state, sums.totals(), path or [sums.log_likelihood], converged)
