"""Resample the training curves of one fitted mixture, and refit it."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._engine.cycles import Variation, refitter
from .._engine.data import Block, Curves, Piece, load_samples, sample_rows
from .._engine.paper import (
    Fit,
    Stopping,
    likeliest_components,
    log_density,
    varying_channels,
    varying_part,
)
from .._input import warn_user
from .._output.resampling import Estimates, Recentring
from .._typing import Ints
from .mixture import BaseCurveMixture

_SAMPLE_FACTOR = 4  # times the sample of a search: 512 curves or more
_FEWEST_CURVES = 5  # of a component; resampling fewer hardly shows their spread
_LIKELIHOOD_TOLERANCE = 0.02  # nats for each value


class Resampler:
    """Draws curves with replacement; each keeps its weight, and copies count as one.

    Of very many curves a sample stands in for all. As many are drawn from it as there
    are in all, so the estimates vary as much as they would on all curves.
    """

    def __init__(
        self, mixture: BaseCurveMixture, curves: Curves, whose: str, seed: int
    ) -> None:
        fit = mixture._fit
        (piece,) = load_samples([curves], seed, [1], _SAMPLE_FACTOR)
        parameters, sample = varying_part(fit.parameters, Block.of(piece, fit.scaling))
        _check_sizes(likeliest_components(parameters, sample), whose)
        _warn_of_other_curves(fit, curves, whose)
        sampled = sample_rows(curves, seed, _SAMPLE_FACTOR)[1]
        growth = _effective_size(curves) / _effective_size(sampled)
        self._n_curves = sample.n_curves
        self._n_draws = round(sample.n_curves * growth)
        self._refit = refitter(
            parameters,
            sample,
            getattr(mixture, "variance", None) == "shared",
            mixture.algorithm == "cem",
            Stopping(mixture.max_iter, mixture.tol),
        )
        baseline = self._refit(np.full(sample.n_curves, self._n_draws / self._n_curves))
        self._recentring = Recentring(
            fit, mixture._domain, baseline, sample.observed_times
        )

    def estimates(self, rng: np.random.Generator) -> Estimates:
        """Return the estimates on one resample."""
        shares = np.full(self._n_curves, 1 / self._n_curves)
        counts = rng.multinomial(self._n_draws, shares).astype(float)
        return self._recentring.estimates(self._refit(counts), rng)


def _effective_size(curves: Curves) -> float:
    """Count the curves as Kish does."""
    weights = curves.weights
    return (
        curves.n_curves if weights is None else weights.sum() ** 2 / (weights @ weights)
    )


def _check_sizes(labels: Ints, whose: str) -> None:
    if len(labels) == 1:
        raise ValueError(
            f"bootstrap resamples whole curves, and {whose} has only one that differs. "
            "Fit on more curves; for one series, curve_change_points(X, quantiles) "
            "gives intervals."
        )
    counts = np.bincount(labels)
    small = np.flatnonzero((counts > 0) & (counts < _FEWEST_CURVES))
    if len(small):
        warn_user(
            f"Component(s) {small.tolist()} of {whose} rest on "
            f"{counts[small].tolist()} distinct curve(s). With fewer than "
            f"{_FEWEST_CURVES} the intervals are far too narrow. Fit on more curves, "
            "or with a lower n_components."
        )


def _warn_of_other_curves(fit: Fit, curves: Curves, whose: str) -> None:
    """Tell other curves, labels or weights than the fit's by their likelihood."""
    log_likelihood, n_values = np.sum(curves.map(partial(_likelihood, fit)), axis=0)
    if abs(log_likelihood - fit.path[-1]) > _LIKELIHOOD_TOLERANCE * n_values:
        warn_user(
            f"The curves of {whose} have a log-likelihood of {log_likelihood:.6g}, and "
            f"the training curves had {fit.path[-1]:.6g}. The intervals hold only for "
            "the X, y and sample_weight that the model was fitted on. Pass those."
        )


def _likelihood(fit: Fit, piece: Piece) -> tuple[float, float]:
    mixture, block = varying_part(fit.parameters, Block.of(piece, fit.scaling))
    if isinstance(mixture.noise, Variation):  # EM had no nugget
        mixture = replace(mixture, noise=replace(mixture.noise, nugget=None))
    scales = fit.scaling.value_scale[varying_channels(fit.parameters)]
    scaled = block.weights @ log_density(mixture, block)
    counts = block.channel_counts
    return float(scaled - counts @ np.log(scales)), float(counts.sum())
