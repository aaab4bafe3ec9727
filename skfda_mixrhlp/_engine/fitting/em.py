"""The EM loop, for any model that supplies the two steps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ..data import Block, BlockSource
from ..regimes import Parameters, Steps, Sums, Totals
from ..runtime import checkpoint

_GROWTH = 1.7
_LONGEST_STRIDE = 50.0
_RETREATS = (0.3, 0.05)


@dataclass(frozen=True)
class Stopping:
    """When to stop: `tol` bounds the gain for each observed value."""

    max_iter: int
    tol: float


@dataclass(frozen=True)
class Run:
    """Where EM ended, and the log-likelihood after each iteration."""

    state: Parameters
    totals: Totals
    path: list[float]
    converged: bool


def run_em(
    steps: Steps[Sums],
    state: Parameters,
    data: Block | BlockSource,
    stopping: Stopping,
    on_iteration: Callable[[], object] | None = None,
) -> Run:
    """Alternate the two steps until the objective stops rising.

    EM creeps while a gate sharpens, so steps are lengthened for as long as that
    pays (adaptive over-relaxation). A step that does not pay is never kept.
    """

    def attempt(candidate: Parameters) -> tuple[Parameters, Sums]:
        checkpoint()
        parts = data.map(partial(steps.expect, candidate))
        return candidate, type(parts[0]).join(parts)

    state, sums = attempt(state)
    enough = stopping.tol * sums.n_values
    path: list[float] = []
    converged, stride = False, 1.0
    while not converged and len(path) < stopping.max_iter:
        before = sums.objective(steps.hard)
        plain = steps.maximise(state, sums, data.grid)
        new = attempt(plain.stretched(state, stride) if stride > 1 else plain)
        if stride > 1 and not new[1].objective(steps.hard) > before + enough:
            new, stride = attempt(plain), 1.0
        # Only an M-step that is approximate, or rounding, can lose.
        for shortened in _RETREATS:
            if not new[1].objective(steps.hard) > before - enough:
                new = attempt(plain.stretched(state, shortened))
        gain = new[1].objective(steps.hard) - before
        if gain >= 0:
            state, sums = new
        path.append(sums.log_likelihood)
        converged, stride = not gain > enough, min(stride * _GROWTH, _LONGEST_STRIDE)
        if on_iteration is not None:
            on_iteration()
    return Run(state, sums.totals(), path, converged)
