"""A mixture's estimates on resampled curves, in the user's units."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._engine.cycles import IndividualTiming, Refit
from .._engine.data import TimeGrid
from .._engine.paper import Fit, Parameters, varying_channels
from .._input import Domain
from .._typing import Floats
from . import regimes

_ABRUPT = 0.9  # the gate's probability at the readings on both sides of a change


class Estimates(NamedTuple):
    """What is reported of one mixture; for resamples, each has a first axis more."""

    templates: Floats  # (component, time, channel)
    change_points: Floats  # (component, change)
    weights: Floats  # (component,)

    @classmethod
    def of(cls, fit: Fit, domain: Domain) -> Self:
        """Read a fit's own estimates."""
        templates = regimes.template_curves(fit, domain)
        changes = regimes.change_points(fit, domain)
        return cls(templates, changes, fit.parameters.weights)

    @property
    def pooled_template(self) -> Floats:
        """The templates' weighted mean, over the components that reach each time."""
        shares = self.weights[..., None, None] * ~np.isnan(self.templates)
        totals = shares.sum(axis=-3)
        sums = (shares * np.nan_to_num(self.templates)).sum(axis=-3)
        return sums / np.where(totals > 0, totals, np.nan)


class Recentring:
    """Moves a fit's estimates by as much as a refit differs from a `baseline`.

    That is the refit on all curves. Further EM steps would move a fit a little, even on
    its own curves, and this takes that drift out.
    """

    def __init__(
        self, fit: Fit, domain: Domain, baseline: Refit, observed_times: Floats
    ) -> None:
        self._fit = fit
        self._domain = domain
        self._baseline = baseline
        self._times = regimes.grid_of(fit, domain).times
        self._fitted = Estimates.of(fit, domain)
        self._changes = fit.scaling.times(self._fitted.change_points)
        self._baseline_changes = self._matched_changes(baseline)
        self._brackets = _brackets(fit.parameters, self._changes, observed_times)

    def estimates(self, refit: Refit, rng: np.random.Generator) -> Estimates:
        """Return those of one resample. A component that has no curve there is NaN."""
        mixture, scaling = self._fit.parameters, self._fit.scaling
        varies = varying_channels(mixture)
        templates: Floats = np.empty(self._fitted.templates.shape)
        changes = self._changes + self._matched_changes(refit) - self._baseline_changes
        for k in range(mixture.n_components):
            times = self._times
            if isinstance(mixture.timing, IndividualTiming):
                edges = mixture.timing.hmms[k].edges
                lags = self._lags(refit, k)
                changes[k] += np.interp(changes[k], edges, lags)
                passed = np.maximum.accumulate(edges + lags)
                times = times - np.interp(times, passed, lags)
            grid = TimeGrid(times)
            templates[k] = _template(mixture, k, grid)
            templates[k][:, varies] += _template(refit.mixture, refit.order[k], grid)
            templates[k][:, varies] -= _template(
                self._baseline.mixture, self._baseline.order[k], grid
            )
        templates = scaling.user_values(templates)
        templates[np.isnan(self._fitted.templates)] = np.nan

        # No resample tells where between two readings an abrupt change lies.
        before, after = self._brackets
        anywhere = before + rng.random(changes.shape) * (after - before)
        changes += np.nan_to_num(anywhere - self._changes)

        refitted = refit.mixture.weights[refit.order]
        baseline = self._baseline.mixture.weights[self._baseline.order]
        weights = mixture.weights * refitted / baseline.clip(1e-12)
        is_empty = refitted < 1e-3 * baseline
        templates[is_empty] = changes[is_empty] = np.nan
        return Estimates(
            templates, scaling.user_times(changes), weights / weights.sum()
        )

    def _lags(self, refit: Refit, k: int) -> Floats:
        """Return how late a refit's typical curve is at each edge of the cells."""
        assert refit.edge_times is not None
        assert self._baseline.edge_times is not None
        return refit.edge_times[k] - self._baseline.edge_times[k]

    def _matched_changes(self, refit: Refit) -> Floats:
        """Return the refit's change that goes with each of the fit's; NaN if none."""
        if refit.edge_times is not None:  # its gate stays, and its time is warped
            return self._changes
        refitted = replace(self._fit, parameters=refit.mixture)
        candidates = regimes.change_points(refitted, self._domain)[refit.order]
        matched = np.full(self._changes.shape, np.nan)
        for k, times in enumerate(self._fit.scaling.times(candidates)):
            times = times[~np.isnan(times)]
            wanted = self._changes[k, ~np.isnan(self._changes[k])]
            rows, columns = linear_sum_assignment((wanted[:, None] - times) ** 2)
            matched[k, rows] = times[columns]
        return matched


def _template(mixture: Parameters, k: int, grid: TimeGrid) -> Floats:
    component = mixture.component(k)
    return component.noise.templates(component, grid)[0]


def _brackets(mixture: Parameters, changes: Floats, times: Floats) -> Floats:
    """Return the times around each abrupt common change, (2, component, change)."""
    if mixture.timing.varies or len(times) < 2:
        return np.full((2, *changes.shape), np.nan)
    after = np.searchsorted(times, changes).clip(1, len(times) - 1)
    slots = np.stack([after - 1, after])
    certainty = np.exp(mixture.log_gate(TimeGrid(times)).max(axis=1))
    around = certainty[np.arange(len(changes))[:, None], slots]
    return np.where((around > _ABRUPT).all(axis=0), times[slots], np.nan)
