"""Monte Carlo forecasts of running cycles: the time that is left, and the values."""

from dataclasses import replace

import numpy as np

from .._engine.cycles import continuations, times_left
from .._engine.data import Block
from .._engine.runtime import parallel_map
from .._input import Domain
from .._typing import Floats
from .per_curve import Assigner

_LEAST_RUNNING = 0.05  # as a share of the drawn cycles; fewer give no interval
_UNBROKEN_SPANS = 20  # of the training times, after their end


def time_left(assigner: Assigner, quantiles: Floats, block: Block) -> Floats:
    """Return (curve, quantile), in the user's units."""
    block = replace(block, is_running=True)
    codes = assigner.codes(block)

    def of_curve(row: int) -> Floats:
        mixture = assigner.fits[codes[row]].parameters
        drawn = times_left(mixture, block.take(np.array([row])))
        return np.quantile(drawn, quantiles, method="inverted_cdf")  # some may be inf

    scaled = np.array(parallel_map(of_curve, range(block.n_curves)))
    return scaled * assigner.scaling.time_scale


def times_until(domain: Domain, ends: float | Floats) -> Floats:
    """Return the model's times, and then more at its usual step up to the last end.

    Far ahead there are times only in the training span before each of the `ends`, so
    a reading with a wrong date does not fill the months before it.
    """
    grid = domain.grid
    if len(grid) < 2:
        return grid
    step = np.median(np.diff(grid))
    mean_step = np.diff(grid).mean()
    if step < mean_step / 10:  # the times come in clusters, as inexact stamps do
        step = np.maximum(mean_step, domain.ragged_step or 0)
    per_span = np.ptp(grid) // step + 2
    lasts = np.unique((np.atleast_1d(ends) - grid[-1]) // step + 1)
    unbroken = np.arange(1, min(lasts[-1], _UNBROKEN_SPANS * per_span) + 1)
    lasts = lasts[lasts > len(unbroken)]
    firsts = np.maximum(lasts - per_span, np.append(len(unbroken), lasts)[:-1] + 1)
    n_steps = np.concatenate([unbroken, *map(np.arange, firsts, lasts + 1)])
    return np.append(grid, grid[-1] + step * n_steps)


def n_needed(values: Floats, domain: Domain) -> int:
    """Count the times of (..., time, channel) to keep: the model's, and any in use."""
    is_used = ~np.isnan(values).all(axis=-1).reshape(-1, values.shape[-2]).all(axis=0)
    return max(int(np.flatnonzero(is_used).max(initial=0)) + 1, len(domain.grid))


def forecast(
    assigner: Assigner, times: Floats, quantiles: Floats, block: Block
) -> Floats:
    """Return (curve, 1 + quantile, time, channel): first the median, up to its end."""
    block = replace(block, is_running=True)
    scaled = assigner.scaling.times(times)
    codes = assigner.codes(block)
    levels = np.append(0.5, quantiles)

    def of_curve(row: int) -> Floats:
        curve = block.take(np.array([row]))
        values = np.full((len(levels), len(times), block.n_channels), np.nan)
        now = curve.windows[0, 1]
        later = (scaled > now + 1e-9) & (scaled <= max(now + 2, 1) + 1e-9)
        if later.any():
            mixture = assigner.fits[codes[row]].parameters
            drawn = continuations(mixture, curve, scaled[later])
            values[:, later] = _quantiles(drawn, levels)
        return values

    values = np.array(parallel_map(of_curve, range(block.n_curves)))
    return assigner.scaling.user_values(values)


def _quantiles(drawn: Floats, levels: Floats) -> Floats:
    """Return those of the cycles that still run, (level, time, channel)."""
    counts = (~np.isnan(drawn)).sum(axis=0)
    ranks = levels[:, None, None] * (counts - 1).clip(0)
    ordered = np.sort(drawn, axis=0)
    low = np.take_along_axis(ordered, np.floor(ranks).astype(int), 0)
    high = np.take_along_axis(ordered, np.ceil(ranks).astype(int), 0)
    quantiles = low + ranks % 1 * (high - low)
    quantiles[:, counts < _LEAST_RUNNING * len(drawn)] = np.nan
    quantiles[0, counts < len(drawn) / 2] = np.nan
    return quantiles
