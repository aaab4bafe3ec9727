"""Choose the channels to draw; of many, those that separate best."""

from collections.abc import Callable
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from .._estimators.mixture import BaseCurveMixture
from .._input import Domain
from .._output import regimes
from .._typing import Floats
from ._canvas import MOST_PANELS, Target
from ._choices import Model, chosen_channels

_MAX_ALL_DRAWN = 12  # channels; more panels fit on no screen
_N_BEST = 6


class Ranking(NamedTuple):
    """How much each channel matters, and in what sense."""

    scores: Floats  # (channel,)
    reason: str  # ends the sentence "These 6 of 100 channels ..."


def channels_to_draw(
    domain: Domain,
    channel: Any,
    target: Target,
    rank: Callable[[], Ranking],
    n_stacks: int = 1,
) -> tuple[dict[int, str], str]:
    """Return `chosen_channels`, and a note for the figure if it leaves some out."""
    room = max(MOST_PANELS // n_stacks - 1, 1)  # one panel may be for the regimes
    do_all_fit = domain.n_channels <= min(_MAX_ALL_DRAWN, room)
    if channel is not None or do_all_fit or target.has_panels:
        return chosen_channels(domain, channel), ""
    scores, reason = rank()
    best = np.argsort(-scores, kind="stable")[: min(_N_BEST, room)]
    note = (
        f"These {len(best)} of {domain.n_channels} channels {reason}. "
        "Pass channel= to choose others."
    )
    return chosen_channels(domain, best), note


def rank_for_model(model: Model) -> Ranking:
    """Rank by the coarsest division that a model has: labels, components or regimes."""
    mixtures = [model] if isinstance(model, BaseCurveMixture) else model.estimators_
    if len(mixtures) > 1:
        return rank_by_labels(mixtures)
    if mixtures[0].n_components_ == 1:
        return rank_by_regimes(mixtures[0], 0)
    gaussians = _Gaussians.of(mixtures[0])
    weights = gaussians.weights
    scores = weights @ np.tensordot(weights, gaussians.distances(gaussians), 1)
    return Ranking(scores, "best tell the components apart")


def rank_by_labels(mixtures: list[BaseCurveMixture]) -> Ranking:
    """Rank by the distance of each component from the nearest of each other label."""
    pairs = permutations(map(_Gaussians.of, mixtures), 2)
    scores = [one.weights @ one.distances(other).min(axis=1) for one, other in pairs]
    return Ranking(np.sum(scores, axis=0), "best tell the labels apart")


def rank_by_regimes(mixture: BaseCurveMixture, component: int) -> Ranking:
    """Rank by the signal-to-noise ratio of a component's mean curve."""
    model = mixture._fit, mixture._domain
    signal = np.nanstd(regimes.mean_curves(*model)[component], axis=0)
    noise = np.nanmean(regimes.std_curves(*model, aligned=True)[component], axis=0)
    has_regimes = mixture._fit.parameters.n_regimes[component] > 1
    reason = "best tell the regimes apart" if has_regimes else "change most clearly"
    return Ranking(signal / noise, reason)


class _Gaussians(NamedTuple):
    """The components' values, one time and channel at a time; NaN after their ends."""

    weights: Floats  # (component,)
    means: Floats  # (component, time, channel)
    spreads: Floats  # the same shape, standard deviations

    @classmethod
    def of(cls, mixture: BaseCurveMixture) -> "_Gaussians":
        model = mixture._fit, mixture._domain
        means = regimes.template_curves(*model)
        return cls(mixture.weights_, means, regimes.std_curves(*model))

    def distances(self, other: "_Gaussians") -> Floats:
        """Return mean Bhattacharyya distances, (component, other's, channel).

        They are compressed, or one time at a jump would outweigh all the others.
        """
        rows = []
        for mean, spread in zip(self.means, self.spreads, strict=True):
            pooled = np.hypot(spread, other.spreads)
            of_means = ((mean - other.means) / pooled) ** 2 / 4
            of_spreads = np.log(pooled / spread * pooled / other.spreads / 2) / 2
            rows.append(np.nanmean(np.log1p(of_means + of_spreads), axis=1))
        return np.array(rows)
