"""The parameters of a mixture, on the scaled axes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Bools, Floats, Ints
from .blocks import Block, Design, Powers, TimeGrid
from .correlation import Correlation
from .gate import log_probabilities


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
    correlation: Correlation | None = None  # None for the paper's independent noise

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
        names = "n_regimes", "gate", "coefficients", "covariances"
        own = {name: getattr(self, name)[index : index + 1] for name in names}
        return replace(self, weights=np.ones(1), **own)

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

    def point_variances(self, grid: TimeGrid) -> Floats:
        """Return the variance of one value, (component, time, channel)."""
        own = np.linalg.diagonal(self.blended_covariances(grid))
        if self.correlation is not None:
            return own + (self.correlation.loadings_at(grid.times) ** 2).sum(axis=2)
        apart = self.regime_curves(grid) - self.mean_curves(grid).mT[:, None]
        return own + np.einsum("krt,krct->ktc", np.exp(self.log_gate(grid)), apart**2)

    def stretched(self, old: Parameters, factor: float) -> Parameters:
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
        _, _, n_channels, n_functions = self.coefficients.shape
        shape = self.n_regimes, self.gate.shape[2], n_functions, n_channels
        if self.correlation is None:
            return count_parameters(*shape, shared_variance)
        n_factors = 0 if shared_variance else int((self.n_regimes - 1).sum())
        return count_parameters(*shape, True) + n_factors + self.correlation.count()

    def in_time_order(self, grid: TimeGrid) -> Parameters:
        """Sort each component's regimes in time, and zero the last one's gate."""
        if self.gate.shape[2] == 2:
            when: Floats = self.gate[..., 1]  # a steeper line takes the lead later
        else:
            chances = np.exp(self.log_gate(grid)) + np.finfo(float).tiny
            when = np.round(chances @ grid.times / chances.sum(axis=2), 12)
        order = np.argsort(np.where(self.present, when, np.inf), kind="stable")
        components = np.arange(self.n_components)[:, None]
        gate = self.gate[components, order]
        last = gate[components, self.n_regimes[:, None] - 1]
        return replace(
            self,
            gate=(gate - last) * self.present[..., None],
            coefficients=self.coefficients[components, order],
            covariances=self.covariances[components, order],
        )


def count_parameters(
    n_regimes: Ints, n_powers: int, n_functions: int, n_channels: int, shared: bool
) -> int:
    """Return the paper's nu, for any gate, design and number of channels."""
    n_components, total = len(n_regimes), int(n_regimes.sum())
    n_covariances = n_components if shared else total
    return (
        (n_components - 1)
        + (total - n_components) * n_powers
        + total * n_channels * n_functions
        + n_covariances * n_channels * (n_channels + 1) // 2
    )
