"""From the cuts, season and spikes of one series to the parameters of a mixture."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import expit

from ...._typing import Floats, Ints
from ...data import LEAST_OUTLIER_RATE, TimeBins, sampling_step
from ...paper import CommonTiming, Parameters, Powers, gate_from_cuts, least_squares
from ..template.model import MOST_KNOTS
from ..variation.noise import Profile, Variation, interpolate
from .seasons import Season
from .wander import fit_wander

_ABRUPT = 1 / 40  # a gate's width, in steps of time, that blends no point
_GRADUAL = 2.0 ** np.arange(-2, 11)
_FADE = 8  # widths from a cut, at which a regime has the series to itself
_KNOTS_PER_CYCLE = 6


class Decomposition(NamedTuple):
    """One series, with its season, spikes and change points."""

    times: Floats  # (point,)
    values: Floats  # (point, channel), without the spikes
    season: Season
    spike_rate: float
    cuts: Floats
    degree: int


def model_of(
    parts: Decomposition, gate_degree: int, shared: bool, floors: Floats
) -> Parameters:
    """Fit the regimes, the gate and the noise, given the cuts."""
    times = parts.times
    cuts = parts.cuts
    distinct = np.unique(parts.times)
    knots = TimeBins.grouping(distinct, MOST_KNOTS).times
    n_cycles = parts.season.frequency * float(np.ptp(times))
    detail = interpolate(times, parts.season.values, knots)
    if len(knots) < min(len(distinct), _KNOTS_PER_CYCLE * n_cycles):
        detail = np.zeros(detail.shape)  # too fine for the knots: it counts as noise
    values = parts.values - interpolate(knots, detail, times)

    edges = np.array([0, *np.searchsorted(times, cuts, side="right"), len(times)])
    coefficients, errors = _regressions(times, values, edges, parts.degree)
    variances = _variances(errors, edges, parts.degree, shared).clip(floors)
    spread = np.repeat(np.sqrt(variances), np.diff(edges), axis=0)
    wander = fit_wander(errors / spread)
    step = max(sampling_step(times), 1e-8)
    autocorrelation = wander.share * np.exp(-1 / wander.reach)
    widths = np.full(len(cuts), _ABRUPT * step)
    for r, cut in enumerate(cuts):
        near = slice(edges[r], edges[r + 2])
        pair = slice(r, r + 2)
        difference = polyval(times[near], np.diff(coefficients[pair], axis=0)[0].T).T
        scale = np.sqrt(variances[pair].mean(axis=0))
        offsets = (times[near] - cut) / step
        widths[r] = step * _width(
            offsets, errors[near] / scale, difference / scale, autocorrelation
        )

    n_channels = values.shape[1]
    noise = Variation(
        "auto",
        (Profile(knots, detail, np.ones(detail.shape)),),
        level=np.zeros(n_channels),
        gain=np.zeros(n_channels),
        pivot=np.zeros(n_channels),
        modes=np.zeros((*detail.shape, 0)),
        blur=np.zeros(n_channels),
        serial_share=wander.share,
        serial_range=wander.reach * step * len(distinct) / len(times),
        outlier_rate=max(float(parts.spike_rate), LEAST_OUTLIER_RATE),
    )
    return Parameters(
        Powers(parts.degree),
        np.ones(1),
        np.array([len(cuts) + 1], np.intp),
        gate_from_cuts(cuts, widths, gate_degree)[None],
        coefficients[None],
        variances[None, :, :, None] * np.eye(n_channels),
        noise,
        CommonTiming(),
    )


def _regressions(
    times: Floats, values: Floats, edges: Ints, degree: int
) -> tuple[Floats, Floats]:
    """Return coefficients (regime, channel, power) and errors (point, channel)."""
    coefficients = np.zeros((len(edges) - 1, values.shape[1], degree + 1))
    errors = values.copy()
    for regime, (a, b) in zip(coefficients, pairwise(edges), strict=True):
        if b > a:
            design = np.ascontiguousarray(Powers(degree)(times[a:b]))
            counts, sums = 1.0 - np.isnan(values[a:b].T), np.nan_to_num(values[a:b].T)
            regime[:] = least_squares(design, counts, sums[:, None])[0][:, 0]
            errors[a:b] -= (regime @ design).T
    return coefficients, errors


def _variances(errors: Floats, edges: Ints, degree: int, shared: bool) -> Floats:
    """Return (regime, channel). A regime with no points to spare has the pooled one."""
    parts = np.split(errors, edges[1:-1])
    squares = np.array([np.nansum(part**2, axis=0) for part in parts])
    counts = np.array([(~np.isnan(part)).sum(axis=0) for part in parts])
    freedom = (counts - degree - 1).clip(0)
    total = freedom.sum(axis=0)
    pooled = np.where(total > 0, squares.sum(axis=0) / total.clip(1), 1.0)
    return np.where((freedom < 2) | shared, pooled, squares / freedom.clip(1))


def _width(
    offsets: Floats, errors: Floats, difference: Floats, autocorrelation: float
) -> float:
    """Return the gate's width that best predicts each value from the one before.

    `difference` is the later regime less the earlier. An abrupt gate on a gradual
    change would make good readings beside it look bad.
    """

    def sum_of_squares(width: float) -> float:
        softening = expit(offsets / width) - (offsets > 0)
        blended = errors - softening[:, None] * difference
        return float(np.nansum((blended[1:] - autocorrelation * blended[:-1]) ** 2))

    room = min(-offsets.min(initial=0), offsets.max(initial=0))
    widths = _GRADUAL[room / _FADE >= _GRADUAL]
    if len(widths) == 0:
        return _ABRUPT
    best = min(widths, key=sum_of_squares)
    abrupt = sum_of_squares(_ABRUPT)
    variance = abrupt / np.count_nonzero(~np.isnan(errors)) if abrupt else 0.0
    is_better = abrupt - sum_of_squares(best) > variance * np.log(len(errors)) + 1e-6
    return float(best) if is_better else _ABRUPT
