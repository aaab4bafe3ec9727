"""Starting parameters under correlated noise."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._typing import Ints
from .blocks import Block, Dataset, Scaling
from .clustering import canonical
from .correlated_steps import CorrelatedSteps
from .correlation_fit import choose_effects, tune_serial
from .em import Run, Stopping, run_em
from .parameters import Parameters

_ROUND = Stopping(max_iter=3, tol=1e-3)
_MOST_ROUNDS = 3
_GAIN_PER_VALUE = 0.005


def settle(
    steps: CorrelatedSteps,
    cut: Callable[[Ints], tuple[Parameters, Ints]],
    partitions: list[Ints],
    sample: Block,
) -> Parameters:
    """Alternate between the correlation and the regimes, from the best partition.

    `cut` turns a partition into parameters, and each curve's component in them.
    """
    data = Dataset(sample, Scaling.identity(sample.n_channels))

    def cost(run: Run) -> float:
        return round(run.criterion("icl" if steps.hard else "bic", False), 4)

    runs: dict[bytes, Run] = {}

    def begin(partition: Ints) -> Run:
        """Try a partition unless it was tried, and return the best run so far."""
        partition = canonical(partition)
        if partition.tobytes() not in runs:
            state, labels = cut(partition)
            state = choose_effects(_even_noise(state), sample, labels)
            runs[partition.tobytes()] = run_em(steps, state, data, _ROUND)
        return min(runs.values(), key=cost)

    for partition in partitions:
        best = begin(partition)
    if len(np.unique(best.totals.labels)) == best.state.n_components:
        best = begin(best.totals.labels)  # curves that moved may move the cuts
    for _ in range(_MOST_ROUNDS):
        last, labels = best, best.totals.labels
        state = tune_serial(choose_effects(last.state, sample, labels), sample, labels)
        run = run_em(steps, state, data, _ROUND)
        best = min(last, run, key=cost)
        if cost(last) - cost(best) < 2 * _GAIN_PER_VALUE * best.totals.n_values:
            break
    return best.state


def _even_noise(state: Parameters) -> Parameters:
    """Give all regimes one covariance: theirs still hold the random effects."""
    typical = np.median(state.covariances[state.present], axis=0)
    return replace(
        state, covariances=np.broadcast_to(typical, state.covariances.shape).copy()
    )
