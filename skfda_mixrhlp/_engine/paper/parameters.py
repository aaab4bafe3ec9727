"""The parameters of a mixture, on the scaled axes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import numpy as np
from numpy.random import Generator

from ..._typing import Bools, Floats, Ints
from ..data import Block, Design, TimeGrid
from .gate import log_probabilities
from .regression import Powers

# Maps scaled times to (row, time).
Readout: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Parameters:
    """A mixture of regressions with hidden logistic processes.

    A plain regression mixture is the case of one regime. Components with fewer
    regimes than the largest are padded, and the padding is never probable.
    """

    design: Design
    weights: Floats  # (component,)
    n_regimes: Ints  # (component,)
    gate: Floats  # (component, regime, power)
    coefficients: Floats  # (component, regime, channel, function)
    covariances: Floats  # (component, regime, channel, channel)
    noise: Noise
    timing: Timing

    @property
    def n_components(self) -> int:
        return len(self.weights)

    @property
    def n_channels(self) -> int:
        return self.coefficients.shape[2]

    @property
    def present(self) -> Bools:
        """Whether each (component, regime) exists."""
        return np.arange(self.gate.shape[1]) < self.n_regimes[:, None]

    @property
    def log_weights(self) -> Floats:
        return np.log(np.maximum(self.weights, np.finfo(float).tiny))

    def component(self, index: int) -> Parameters:
        """Return one component as a mixture of its own."""
        row = slice(index, index + 1)
        regimes = self.gate[row], self.coefficients[row], self.covariances[row]
        terms = self.noise.component(index), self.timing.component(index)
        return Parameters(
            self.design, np.ones(1), self.n_regimes[row], *regimes, *terms
        )

    def gate_design(self, grid: TimeGrid) -> Floats:
        return grid.evaluate(Powers(self.gate.shape[2] - 1))

    def log_gate(self, grid: TimeGrid) -> Floats:
        """Return the regimes' log probabilities, (component, regime, time)."""
        return log_probabilities(self.gate, self.n_regimes, self.gate_design(grid))

    def regime_curves(self, grid: TimeGrid) -> Floats:
        """Return each regime's regression, (component, regime, channel, time)."""
        design = grid.evaluate(self.design)
        curves = self.coefficients.reshape(-1, len(design)) @ design
        return curves.reshape(*self.coefficients.shape[:3], -1)

    def mean_curves(self, grid: TimeGrid) -> Floats:
        """Return each component's expectation, (component, time, channel)."""
        gate = np.exp(self.log_gate(grid))
        return np.einsum("krt,krct->ktc", gate, self.regime_curves(grid))

    def residuals(self, block: Block, components: Ints) -> Floats:
        """Return curves less their components' mean curves, (point, channel)."""
        means = self.mean_curves(block.grid)
        return (
            block.values - means[components[block.curve_of_point], block.slot_of_point]
        )

    def blended_covariances(self, grid: TimeGrid) -> Floats:
        """Average the regimes' covariances, (component, time, channel, channel)."""
        return np.einsum(
            "krt,krcd->ktcd", np.exp(self.log_gate(grid)), self.covariances
        )

    def extrapolated(self, old: Parameters, factor: float) -> Parameters:
        """Go `factor` times as far as the step from `old` to these parameters."""

        def along(start: Floats, end: Floats, factor: float) -> Floats:
            return start + factor * (end - start)

        return replace(
            self,
            gate=along(old.gate, self.gate, factor),
            coefficients=along(old.coefficients, self.coefficients, factor),
            covariances=along(old.covariances, self.covariances, min(factor, 1)),
        )

    def count(self, shared_variance: bool) -> int:
        """Count the free parameters."""
        return self.noise.count(self, shared_variance) + self.timing.count(self)

    def count_regimes(self, shared_variance: bool) -> int:
        """Count the free parameters of the paper's model."""
        _, _, n_channels, n_functions = self.coefficients.shape
        shape = self.n_regimes, self.gate.shape[2], n_functions, n_channels
        return count_parameters(*shape, shared_variance)

    def in_time_order(self, grid: TimeGrid) -> Parameters:
        """Sort each component's regimes in time, and zero the last one's gate."""
        if self.gate.shape[2] == 2:
            sort_keys: Floats = self.gate[..., 1]  # a steeper line takes the lead later
        else:
            shares = np.exp(self.log_gate(grid)) + np.finfo(float).tiny
            sort_keys = np.round(shares @ grid.times / shares.sum(axis=2), 12)
        order = np.argsort(np.where(self.present, sort_keys, np.inf), kind="stable")
        components = np.arange(self.n_components)[:, None]
        gate = self.gate[components, order]
        last = gate[components, self.n_regimes[:, None] - 1]
        return replace(
            self,
            gate=(gate - last) * self.present[..., None],
            coefficients=self.coefficients[components, order],
            covariances=self.covariances[components, order],
        )


class Term(Protocol):
    """What both a timing and a noise say of curves, given the other parameters."""

    @property
    def name(self) -> str:
        """The word for it in arguments and files."""

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        """Return (curve, component)."""

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        """Return log densities given the earlier points, (component, point)."""

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        """Return (regime, point)."""

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        """Return the probability that each point holds an outlier."""

    def point_variances(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        """Return a value's mean square from the mean, (component, time, channel)."""

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        """Turn standard normal (curve, time, channel) into curves."""


class Noise(Term, Protocol):
    """How values lie around a mean curve, for curves in their component's time."""

    def component(self, index: int) -> Noise:
        """Return the noise of one component."""

    def on_channels(self, place: Floats) -> Noise:
        """Return it for the channels that a matrix of 0 and 1 picks from its own."""

    def describe(self, parameters: Parameters, grid: TimeGrid) -> dict[str, Floats]:
        """Name what varies beside the regimes' white noise, and say by how much."""

    def templates(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        """Return the templates, (component, time, channel)."""

    def correlation(self, grid: TimeGrid) -> tuple[Floats, float, float] | None:
        """Return loadings (time, channel, factor), a serial share and its range."""

    def count(self, parameters: Parameters, shared_variance: bool) -> int:
        """Count its free parameters, and those of the regimes."""


class Timing(Term, Protocol):
    """Where a curve's points lie in its component's time. It calls on the noise."""

    @property
    def varies(self) -> bool:
        """Whether a curve may be early or late."""

    @property
    def is_complete(self) -> bool:
        """Whether a recording ends when its cycle does."""

    def component(self, index: int) -> Timing:
        """Return the timing of one component."""

    def expect(self, component: Parameters, block: Block, of: Readout) -> Floats:
        """Return posterior means of functions of the component's time, (row, point)."""

    def passing_times(
        self, component: Parameters, block: Block, boundaries: Floats, quantiles: Floats
    ) -> Floats:
        """Return when curves pass times of the component, (curve, quantile, time).

        That is -inf before a curve's first observed time, and inf after its last.
        """

    def lags(self, component: Parameters, block: Block, times: Floats) -> Floats:
        """Return how late curves are at times of the component, (curve, time)."""

    def describe(self, grid: TimeGrid) -> dict[str, float]:
        """Give the spread of the warpings in scaled time; nothing if there are none."""

    def count(self, parameters: Parameters) -> int:
        """Count its own free parameters."""


def mean_variances(parameters: Parameters, grid: TimeGrid) -> Floats:
    """Average the regimes' variances over components and times, (channel,)."""
    variances = np.linalg.diagonal(parameters.blended_covariances(grid))
    return parameters.weights @ variances.mean(axis=1)


def count_parameters(
    n_regimes: Ints, n_powers: int, n_functions: int, n_channels: int, shared: bool
) -> int:
    """Return the paper's nu, for any gate, design and number of channels."""
    n_components = len(n_regimes)
    total = int(n_regimes.sum())
    n_covariances = n_components if shared else total
    return (
        (n_components - 1)
        + (total - n_components) * n_powers
        + total * n_channels * n_functions
        + n_covariances * n_channels * (n_channels + 1) // 2
    )
