"""Model selection as in the paper: EM with restarts, and an information criterion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._typing import Ints
from ..data import Block, Scaling
from ..runtime import checkpoint, parallel_map
from .em import Run, Stopping, run_em
from .independent import variance_floor
from .parameters import Parameters, count_parameters
from .records import SampleFit, Settings, Trial
from .regression import Powers
from .sizes import Size, most_regimes, search
from .starts import Initialiser
from .statistics import Totals, parameter_cost
from .steps import StartContext

_SCREENING_STEPS = 10
_SHORT_EM = Stopping(max_iter=3, tol=1e-3)
# How wide a start makes each change, as a share of the shorter regime beside it.
_SHARP, _MODERATE, _SOFT = 0.0, 0.1, 0.25


def coefficient_capacity(settings: Settings, block: Block) -> int:
    """Return how many coefficients of a mean curve a block's times can carry.

    Splines that short curves never reach need no data, and a cubic spline through some
    points has three coefficients more than there are points.
    """
    times = block.observed_times
    if settings.design is None:
        return len(times)
    n_unreached = int((~settings.design(times).any(axis=1)).sum())
    return len(times) + (n_unreached + 3 if n_unreached else 0)


def feasible_sizes(settings: Settings, block: Block) -> list[Size]:
    """List the sizes that a block can carry."""
    most = settings.steps.most_coefficients / block.n_channels
    most = int(min(coefficient_capacity(settings, block), most))
    n_points = float(block.weights[block.curve_of_point] @ block.observed)
    sizes = settings.sizes.feasible(round(block.weights.sum()), round(n_points), most)
    return [size for size in sizes if size.n_components <= block.n_curves]


def fit_by_criterion(
    sample: Block,
    scaling: Scaling,
    settings: Settings,
    on_step: Callable[[], object] | None = None,
) -> SampleFit:
    """Choose the size and the best start, on a sample that can carry some size."""
    fitter = _Fitter(sample, scaling, settings, on_step)
    size = fitter.choose_size()
    runs = parallel_map(lambda i: fitter.converge(size, i), range(settings.n_init))
    run = min(runs, key=fitter.rank_restart)
    fitter.record(size, run)
    trials = [fitter.trials[size] for size in sorted(fitter.trials)]
    return SampleFit(fitter.steps, run, settings.stopping, trials)


class _Fitter:
    """Fits of many sizes to one sample."""

    def __init__(
        self,
        sample: Block,
        scaling: Scaling,
        settings: Settings,
        on_step: Callable[[], object] | None,
    ) -> None:
        self.sample, self.settings, self.on_step = sample, settings, on_step
        self.scaling = scaling
        self.n_values = float(sample.channel_counts.sum())
        self.feasible = feasible_sizes(settings, sample)
        self.trials: dict[Size, Trial] = {}
        self._screened: dict[Size, Run] = {}
        self._hard_fits: dict[Size, tuple[float, float]] = {}

        floor = variance_floor(sample, settings.steps.max_variance_floor)
        self.steps = settings.steps(floor, settings.shared_variance, settings.hard)
        degrees = [size.degree for size in self.feasible]
        self.initialiser = Initialiser(
            sample,
            self.steps,
            settings.gate_degree,
            range(min(degrees), max(degrees) + 1),
            max(most_regimes(size.n_regimes) for size in self.feasible),
        )

    def choose_size(self) -> Size:
        if len(self.feasible) == 1:
            return self.feasible[0]
        sizes = self.settings.sizes
        patience = self.steps.patience
        search(sizes, self.feasible, self._approximate, self._screen, patience)
        name = self.settings.criterion
        return min(
            sorted(self.trials), key=lambda size: self.trials[size].criteria[name]
        )

    def converge(self, size: Size, restart: int) -> Run:
        stopping = self.settings.stopping
        screened = self._screened.get(size) if restart == 0 else None
        if screened is None:
            start = self._start(size, restart)
            return run_em(self.steps, start, self.sample, stopping, self.on_step)
        if screened.converged:
            return screened
        stopping = replace(stopping, max_iter=stopping.max_iter - len(screened.path))
        run = run_em(self.steps, screened.state, self.sample, stopping, self.on_step)
        return replace(run, path=screened.path + run.path)

    def rank_restart(self, run: Run) -> float:
        """Order runs by likelihood, less the penalty for any extra random effects."""
        name = "icl" if self.settings.hard else "bic"
        # Rounding must not choose between runs that reach the same optimum.
        return round(run.totals.criterion(name, run.state.count(False)), 4)

    def record(self, size: Size, run: Run) -> float:
        trial = Trial.of(run, self.scaling, self.settings.shared_variance)
        self.trials[size] = trial
        return run.totals.criterion(self.settings.criterion, trial.n_parameters)

    def _screen(self, size: Size, parent: Size | None) -> float:
        """Run a few EM iterations, and return the criterion."""
        stopping = self.settings.stopping
        stopping = replace(stopping, max_iter=min(stopping.max_iter, _SCREENING_STEPS))
        inherited = None
        if parent is not None and parent.n_components == size.n_components:
            inherited = self._screened[parent].totals.labels
        run = run_em(self.steps, self._start(size, 0, inherited), self.sample, stopping)
        self._screened[size] = run
        if self.on_step is not None:
            self.on_step()
        return self.record(size, run)

    def _approximate(self, penalty_factor: float, size: Size) -> float:
        """Approximate the criterion by that of the optimal hard segmentation."""
        if self.settings.design is not None:
            return size.n_components
        if size not in self._hard_fits:
            sample, settings = self.sample, self.settings
            n_regimes = _regimes_of(size)
            shape = n_regimes, settings.gate_degree + 1, size.degree + 1
            count = count_parameters(
                *shape, sample.n_channels, settings.shared_variance
            )
            cost = parameter_cost(
                settings.criterion, sample.weights.sum(), self.n_values
            )
            deviance = self.initialiser.deviance(n_regimes, size.degree)
            self._hard_fits[size] = deviance / self.initialiser.redundancy, cost * count
        deviance, penalty = self._hard_fits[size]
        return deviance + penalty_factor * penalty

    def _start(
        self, size: Size, restart: int, inherited: Ints | None = None
    ) -> Parameters:
        """Make a start. `inherited` are the components of a similar size."""
        checkpoint()
        n_components = size.n_components
        clusterer = self.initialiser.clusterer
        rng = np.random.default_rng([self.settings.seed, n_components, restart])
        # Few iterations can sharpen a change, but not soften it: a search starts soft.
        is_search = len(self.feasible) > 1 and self.steps.searches_softly
        planned = (_MODERATE, _SHARP) if is_search else (_SHARP, _SOFT)
        softness: float | None
        if restart == 0 or (restart < 2 and most_regimes(size.n_regimes) > 1):
            partition = self.initialiser.partition(n_components)
            softness = planned[restart]
        else:
            partition = clusterer.labels(n_components, rng)
            softness = rng.uniform(_SHARP, _SOFT)
        if restart % 2 and self.settings.gate_degree != 1:
            softness = None  # such a gate lets a regime hold in several spans

        def candidates() -> list[Ints]:
            if inherited is not None and len(np.unique(inherited)) == n_components:
                return [inherited]
            if n_components == 1:
                return [partition]
            with_levels = self.initialiser.clusterer_with_levels
            by_values = with_levels.labels(n_components, rng if restart else None)
            return [partition, by_values, with_levels.sphered_labels(n_components, rng)]

        design = self.settings.design or Powers(size.degree)
        cut = partial(self.initialiser.parameters, design, _regimes_of(size), softness)
        return self.steps.start(
            StartContext(self.sample, partition, candidates, cut, self._short_em)
        )

    def _short_em(self, state: Parameters) -> tuple[float, Parameters, Totals]:
        run = run_em(self.steps, state, self.sample, _SHORT_EM)
        return self.rank_restart(run), run.state, run.totals


def _regimes_of(size: Size) -> Ints:
    return np.full(size.n_components, size.n_regimes, np.intp)
