"""Where each component's curves were observed, and how widely they spread there."""

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block, TimeBins, without_suspects
from ..paper import Observed, Parameters
from .hmm.individual import IndividualTiming
from .template.averaging import smoothed
from .variation.noise import Variation

_MOST_BINS = 256
_REACH = (
    10.0  # mean steps between all of a component's readings; no gap by luck is so wide
)
_SMOOTHED_READINGS = 20.0  # about as many, on either side, make one local variance
_PRIOR_CURVES = 1.0  # the weight of the model's own variance


def observe(mixture: Parameters, sample: Block, labels: Ints) -> Observed:
    """Measure a sample of curves, each against its component's mean curve."""
    bins = TimeBins.grouping(TimeBins.of(sample).times, _MOST_BINS)
    spans = np.tile([-np.inf, np.inf], (mixture.n_components, 1))
    for k in np.unique(labels):
        windows = sample.windows[labels == k]
        first, last = windows.min(), windows.max()
        if isinstance(mixture.timing, IndividualTiming):  # a slow curve outlasts it
            last = min(last, mixture.timing.hmms[k].edges[-1])
        n_readings = sample.observed[labels[sample.curve_of_point] == k].sum()
        reach = _REACH * (last - first) / n_readings
        # Curves at scattered times never quite reach the ends of the grid.
        spans[k] = (
            first if first - reach > -1 else -np.inf,
            last if last + reach < 1 else np.inf,
        )
    shape = mixture.n_components, len(bins.times), sample.n_channels
    counts, squares = np.zeros((2, *shape))
    if isinstance(mixture.noise, Variation):  # the paper's variances are plain moments
        errors = mixture.residuals(
            without_suspects(sample, TimeBins.of(sample)), labels
        )
        weights = sample.weights[sample.curve_of_point, None] * ~np.isnan(errors)
        places = labels[sample.curve_of_point], bins.cells(sample.point_times)
        np.add.at(counts, places, weights)
        np.add.at(squares, places, weights * np.nan_to_num(errors) ** 2)
    n_curves = np.bincount(labels, minlength=mixture.n_components)
    return Observed(spans, n_curves, bins.times, counts, squares)


def calibrated_variances(
    observed: Observed, times: Floats, variances: Floats
) -> Floats:
    """Rescale a model's variances (component, time, channel) to the curves' own.

    The noise was fitted to predict each reading from those before it. That settles the
    small steps, and says little of how far curves get from their mean in the end.
    """
    result = variances.copy()
    for k, c in zip(*np.nonzero(observed.counts.any(axis=1)), strict=True):
        counts, n_curves = observed.counts[k, :, c], observed.n_curves[k]
        is_known = np.isfinite(variances[k, :, c])
        if n_curves < 2 or not is_known.any():
            continue
        modelled = np.interp(observed.times, times[is_known], variances[k, is_known, c])
        # A mean lies closer to its own curves than to new ones.
        squares = observed.squares[k, :, c] * n_curves / (n_curves - 1)
        width = max(round(_SMOOTHED_READINGS / n_curves, 1), 0.5)
        sums = smoothed(np.c_[squares, counts * modelled], np.zeros(1, np.intp), width)
        is_seen = sums[:, 1] > 0
        ratios = np.interp(times, observed.times[is_seen], np.divide(*sums[is_seen].T))
        trust = (n_curves - 1) / (n_curves - 1 + _PRIOR_CURVES)
        result[k, :, c] *= ratios.clip(1e-12) ** trust
    return result
