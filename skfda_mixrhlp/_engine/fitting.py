"""Fit one mixture: search sizes and restart on a sample, then finish on all curves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._typing import Floats, Ints
from .blocks import Block, Dataset, Design, Powers, Scaling, TimeGrid
from .correlated_start import settle
from .correlated_steps import CorrelatedSteps
from .curves import Curves, Piece
from .em import Run, Steps, Stopping, run_em
from .independent import IndependentSteps, variance_floor
from .parallel import checkpoint, parallel_map
from .parameters import Parameters, count_parameters
from .search import (
    CRITERIA,
    Size,
    Sizes,
    criterion,
    most_regimes,
    parameter_cost,
    search,
)
from .start import Starter

# Under correlated noise, a component's coefficients are solved for all at once.
MOST_CORRELATED_COEFFICIENTS = 1000

_SAMPLE_VALUES = 2**16
_SAMPLE_CURVES = (128, 1000)
_SCREENING_STEPS = 10
# How wide a start makes each change, as a share of the shorter regime beside it.
_SHARP, _MODERATE, _SOFT = 0.0, 0.1, 0.25


@dataclass(frozen=True)
class Settings:
    """All that decides a fit, but for the data."""

    sizes: Sizes
    design: Design | None  # None for polynomials of the searched degree
    gate_degree: int
    shared_variance: bool
    correlated: bool
    hard: bool
    criterion: str
    n_init: int
    stopping: Stopping
    seed: int


@dataclass(frozen=True)
class Trial:
    """One size that was tried. The likelihood is in the user's units."""

    size: Size
    n_curves: int
    n_parameters: int
    log_likelihood: float
    criteria: dict[str, float]


@dataclass(frozen=True)
class Fit:
    """A fitted mixture, and how it was reached."""

    parameters: Parameters
    scaling: Scaling
    labels: Ints
    path: list[float]  # log-likelihoods, in the user's units
    converged: bool
    n_parameters: int
    criterion: str
    trials: list[Trial]

    @classmethod
    def given(cls, parameters: Parameters, scaling: Scaling, times: Floats) -> Fit:
        """Wrap parameters that were not estimated."""
        parameters, no_curves = (
            parameters.in_time_order(TimeGrid(times)),
            np.zeros(0, int),
        )
        return cls(
            parameters, scaling, no_curves, [], True, parameters.count(False), "bic", []
        )

    @property
    def size(self) -> Size:
        n_regimes = tuple(self.parameters.n_regimes.tolist())
        degree = self.parameters.coefficients.shape[3] - 1
        all_equal = len(set(n_regimes)) == 1
        return Size(len(n_regimes), n_regimes[0] if all_equal else n_regimes, degree)


def sample_rows(curves: Curves, seed: int, enlarge: int = 1) -> Ints:
    """Choose a bounded sample of the curves; all of them if they are few."""
    size = np.clip(_SAMPLE_VALUES * curves.n_curves // curves.n_values, *_SAMPLE_CURVES)
    if size * enlarge >= curves.n_curves:
        return np.arange(curves.n_curves)
    rng = np.random.default_rng(seed)
    return np.sort(rng.choice(curves.n_curves, size * enlarge, replace=False))


def load_sample(curves: Curves, seed: int, enlarge: int = 1) -> Piece:
    """Bring a bounded sample of the curves into memory."""
    rows = sample_rows(curves, seed, enlarge)
    return (curves if len(rows) == curves.n_curves else curves.take(rows)).load()


def feasible_sizes(settings: Settings, block: Block) -> list[Size]:
    """List the sizes that a block can carry."""
    most = len(block.observed_times)
    if settings.correlated:
        most = min(most, MOST_CORRELATED_COEFFICIENTS // block.n_channels)
    return settings.sizes.feasible(block.n_curves, int(block.observed.sum()), most)


def paper_steps(sample: Block, settings: Settings) -> IndependentSteps:
    """Return the paper's steps, as these settings ask for them."""
    floor = variance_floor(sample)
    return IndependentSteps(floor, settings.shared_variance, settings.hard)


def fit_mixture(
    curves: Curves,
    sample: Block,
    scaling: Scaling,
    settings: Settings,
    on_step: Callable[[], object] | None = None,
) -> Fit:
    """Fit all the curves, given a sample of them that can carry some size."""
    fitter = _Fitter(sample, scaling, settings, on_step)
    size = fitter.choose_size()
    runs = parallel_map(lambda i: fitter.converge(size, i), range(settings.n_init))
    run = min(runs, key=fitter.rank_restart)
    fitter.record(size, run)

    jacobian = fitter.jacobian
    if sample.n_curves < curves.n_curves:
        data = Dataset(curves, scaling)
        run = run_em(fitter.steps, run.state, data, settings.stopping, on_step)
        jacobian = scaling.log_jacobian_of(run.totals.channel_counts)
    return Fit(
        run.state.in_time_order(sample.grid),
        scaling,
        run.totals.labels.astype(np.intp),
        [value + jacobian for value in run.path],
        run.converged,
        run.state.count(settings.shared_variance),
        settings.criterion,
        [fitter.trials[size] for size in sorted(fitter.trials)],
    )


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
        self.data = Dataset(sample, scaling)
        self.jacobian = scaling.log_jacobian_of(sample.channel_counts)
        self.n_values = float(sample.channel_counts.sum())
        self.feasible = feasible_sizes(settings, sample)
        self.trials: dict[Size, Trial] = {}
        self._screened: dict[Size, Run] = {}
        self._guesses: dict[Size, tuple[float, float]] = {}

        self.paper = paper_steps(sample, settings)
        self.steps: Steps[Any] = self.paper
        if settings.correlated:
            self.steps = CorrelatedSteps(**vars(self.paper))
        degrees = [size.degree for size in self.feasible]
        self.starter = Starter(
            sample,
            self.paper,
            settings.gate_degree,
            range(min(degrees), max(degrees) + 1),
            max(most_regimes(size.n_regimes) for size in self.feasible),
            levelled=settings.correlated,
        )

    def choose_size(self) -> Size:
        if len(self.feasible) == 1:
            return self.feasible[0]
        patience = 3 if self.settings.correlated else 1
        search(self.settings.sizes, self.feasible, self._guess, self._screen, patience)
        name = self.settings.criterion
        return min(
            sorted(self.trials), key=lambda size: self.trials[size].criteria[name]
        )

    def converge(self, size: Size, restart: int) -> Run:
        stopping = self.settings.stopping
        screened = self._screened.get(size) if restart == 0 else None
        if screened is None:
            start = self._start(size, restart)
            return run_em(self.steps, start, self.data, stopping, self.on_step)
        if screened.converged:
            return screened
        stopping = replace(stopping, max_iter=stopping.max_iter - len(screened.path))
        run = run_em(self.steps, screened.state, self.data, stopping, self.on_step)
        return replace(run, path=screened.path + run.path)

    def rank_restart(self, run: Run) -> float:
        """Order runs by likelihood, less the price of any extra random effects."""
        name = "icl" if self.settings.hard else "bic"
        # Rounding must not choose between runs that reach the same optimum.
        return round(run.criterion(name, False), 4)

    def record(self, size: Size, run: Run) -> float:
        n_parameters = run.state.count(self.settings.shared_variance)
        criteria = {
            name: criterion(name, run.totals, n_parameters) for name in CRITERIA
        }
        self.trials[size] = Trial(
            size,
            self.sample.n_curves,
            n_parameters,
            run.totals.log_likelihood + self.jacobian,
            {name: value - 2 * self.jacobian for name, value in criteria.items()},
        )
        return criteria[self.settings.criterion]

    def _screen(self, size: Size, parent: Size | None) -> float:
        stopping = self.settings.stopping
        stopping = replace(stopping, max_iter=min(stopping.max_iter, _SCREENING_STEPS))
        known = None
        if parent is not None and parent.n_components == size.n_components:
            known = self._screened[parent].totals.labels
        run = run_em(self.steps, self._start(size, 0, known), self.data, stopping)
        self._screened[size] = run
        if self.on_step is not None:
            self.on_step()
        return self.record(size, run)

    def _guess(self, size: Size, thrift: float) -> float:
        """Return the criterion of the optimal hard cuts, with dearer parameters."""
        if self.settings.design is not None:
            return size.n_components
        if size not in self._guesses:
            self._guesses[size] = self._deviance_and_penalty(size)
        deviance, penalty = self._guesses[size]
        return deviance + thrift * penalty

    def _deviance_and_penalty(self, size: Size) -> tuple[float, float]:
        sample, settings = self.sample, self.settings
        n_regimes = _regimes_of(size)
        deviance = self.starter.deviance(n_regimes, size.degree)
        if settings.correlated:
            deviance /= self.starter.redundancy
        n_parameters = count_parameters(
            n_regimes,
            settings.gate_degree + 1,
            size.degree + 1,
            sample.n_channels,
            settings.shared_variance,
        )
        cost = parameter_cost(settings.criterion, sample.n_curves, self.n_values)
        return deviance, cost * n_parameters

    def _start(self, size: Size, restart: int, known: Ints | None = None) -> Parameters:
        """Make a start. `known` are the components found by a similar size."""
        checkpoint()
        n_components, clusterer = size.n_components, self.starter.clusterer
        rng = np.random.default_rng([self.settings.seed, n_components, restart])
        # Few iterations can sharpen a change, but not soften it: a search starts soft.
        is_search = len(self.feasible) > 1 and not self.settings.correlated
        planned = (_MODERATE, _SHARP) if is_search else (_SHARP, _SOFT)
        softness: float | None
        if restart == 0 or (restart < 2 and most_regimes(size.n_regimes) > 1):
            partitions = [self.starter.partition(n_components)]
            softness = planned[restart]
        else:
            partitions = [clusterer.labels(n_components, rng)]
            softness = rng.uniform(_SHARP, _SOFT)
        if restart % 2 and self.settings.gate_degree != 1:
            softness = None  # such a gate lets a regime hold in several spans
        if not isinstance(self.steps, CorrelatedSteps):
            return self._cut(size, partitions[0], softness)[0]

        if known is not None and len(np.unique(known)) == n_components:
            partitions = [known]
        elif n_components > 1:
            whole = self.starter.unlevelled_clusterer
            partitions.append(whole.labels(n_components, rng if restart else None))
            partitions.append(whole.sphered_labels(n_components, rng))
        cut = partial(self._cut, size, softness=softness)
        return settle(self.steps, cut, partitions, self.sample)

    def _cut(
        self, size: Size, labels: Ints, softness: float | None
    ) -> tuple[Parameters, Ints]:
        design = self.settings.design or Powers(size.degree)
        return self.starter.parameters(labels, design, _regimes_of(size), softness)


def _regimes_of(size: Size) -> Ints:
    return np.full(size.n_components, size.n_regimes, np.intp)
