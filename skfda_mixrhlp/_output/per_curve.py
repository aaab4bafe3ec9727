"""Each curve's regimes, changes and outliers, under its likeliest component."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._engine.cycles import by_component, common_change_quantiles
from .._engine.data import Block, Scaling, points_of
from .._engine.paper import Fit, Parameters
from .._engine.paper import regime_posterior as mixture_regime_posterior
from .._input import Domain
from .._typing import Floats, Ints
from .regimes import regime_segments


class Assigned(NamedTuple):
    """The curves of a block that go with one component."""

    key: tuple[int, int]  # the label's code, and the component's number
    rows: Ints
    component: Parameters
    curves: Block


@dataclass(frozen=True)
class Assigner:
    """Gives each curve its predicted label, if there are any, and its component."""

    fits: list[Fit]
    label_scores: Callable[[Block], Floats] | None = None
    log_priors: Floats | float = 0.0

    @property
    def scaling(self) -> Scaling:
        """The scaling that all labels share."""
        return self.fits[0].scaling

    def codes(self, block: Block) -> Ints:
        """Return the place of each curve's label among the `fits`."""
        if self.label_scores is None:
            return np.zeros(block.n_curves, np.intp)
        return (self.label_scores(block) + self.log_priors).argmax(axis=1)

    def by_label(self, block: Block) -> Iterator[tuple[int, Ints, Parameters]]:
        """Yield the code, the rows and the mixture of each label that has curves."""
        codes = self.codes(block)
        for code in np.unique(codes).tolist():
            yield code, np.flatnonzero(codes == code), self.fits[code].parameters

    def __call__(self, block: Block) -> Iterator[Assigned]:
        """Yield the curves of each component that has any."""
        for code, rows, mixture in self.by_label(block):
            for k, among, component, curves in by_component(mixture, block.take(rows)):
                yield Assigned((code, k), rows[among], component, curves)

    def changes(self, domain: Domain, key: tuple[int, int]) -> tuple[Floats, Ints]:
        """Return a component's scaled change points, and the regimes around them."""
        edges, segment_regimes = regime_segments(self.fits[key[0]], domain, key[1])
        return self.scaling.times(edges[1:-1]), segment_regimes


def components(assigner: Assigner, block: Block) -> Ints:
    """Return each curve's component."""
    numbers = np.empty(block.n_curves, np.intp)
    for (_, k), rows, _, _ in assigner(block):
        numbers[rows] = k
    return numbers


def regime_posterior(assigner: Assigner, n_regimes: int, block: Block) -> Floats:
    """Return (regime, point), with NaN for the regimes that a component lacks."""
    padded = np.full((n_regimes, len(block.values)), np.nan)
    for _, rows, mixture in assigner.by_label(block):
        posterior = mixture_regime_posterior(mixture, block.take(rows))
        padded[: len(posterior), points_of(block.starts, rows)[0]] = posterior
    return padded


def curve_change_points(
    assigner: Assigner, domain: Domain, quantiles: Floats, width: int, block: Block
) -> Floats:
    """Return (curve, quantile, change), with `width` changes."""
    changes = np.full((block.n_curves, len(quantiles), width), np.nan)
    for key, rows, component, curves in assigner(block):
        boundaries, segment_regimes = assigner.changes(domain, key)
        times = component.timing.passing_times(component, curves, boundaries, quantiles)
        if not component.timing.varies and (quantiles != 0.5).any():
            grid = assigner.scaling.times(domain.grid)
            n_readings = _readings_per_time(assigner.fits[key[0]], key[1], len(grid))
            common = common_change_quantiles(
                component, boundaries, segment_regimes, grid, n_readings, quantiles
            )
            times = np.where(np.isinf(times), times, common)
        changes[rows, :, : len(boundaries)] = np.where(np.isinf(times), np.nan, times)
    return assigner.scaling.user_times(changes)


def _readings_per_time(fit: Fit, component: int, n_times: int) -> float:
    """Count a component's training readings at one time. Given parameters are sure."""
    if len(fit.labels) == 0:
        return 1e12
    n_curves = float((fit.labels == component).sum())
    if fit.observed is None or not fit.observed.counts[component].any():
        return n_curves
    of_each = (
        fit.observed.counts[component].sum(axis=0).mean()
        / fit.observed.n_curves[component]
    )
    return n_curves * min(of_each / n_times, 1)


def outlier_posterior(assigner: Assigner, block: Block) -> Floats:
    """Return (1, point), with NaN where nothing was observed."""
    posterior = np.empty(len(block.values))
    for _, rows, component, curves in assigner(block):
        points = points_of(block.starts, rows)[0]
        posterior[points] = component.timing.outlier_posterior(component, curves)
    return np.where(block.observed, posterior, np.nan)[None]
