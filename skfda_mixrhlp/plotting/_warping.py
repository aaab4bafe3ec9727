"""Put curves on their component's clock, or its mean curve on a curve's."""

from functools import partial

import numpy as np

from .._engine.cycles import IndividualTiming, warped_mean_curves, warped_templates
from .._engine.data import Block, Piece, RaggedCurves
from .._engine.paper import Fit, Parameters
from .._estimators.execution import per_point
from .._estimators.mixture import BaseCurveMixture
from .._typing import Floats, Ints
from ._curves import values_of
from ._means import Mean

_LEAP = 4  # cells from one point to the next; a clock that runs passes under two


def has_individual_timing(mixture: BaseCurveMixture) -> bool:
    """Tell whether a mixture's curves keep their own time."""
    return mixture._fit.parameters.timing.varies


def aligned(fit: Fit, component: int, grid: Floats, curves: Piece) -> RaggedCurves:
    """Move each point to the time that its clock shows; outside `grid` it is NaN.

    A curve comes in pieces where it leaves something out, so that no line crosses that.
    """
    own, block = fit.parameters.component(component), Block.of(curves, fit.scaling)
    lags = own.timing.lags(own, block, fit.scaling.times(grid)) * fit.scaling.time_scale
    given = np.split(curves.times[block.slot_of_point], block.starts[1:-1])
    pairs = list(zip(given, grid + lags, strict=True))
    times = np.concatenate([np.interp(each, passing, grid) for each, passing in pairs])
    inside = np.concatenate([(ends[0] <= t) & (t <= ends[-1]) for t, ends in pairs])
    values = np.reshape(curves.values, (len(times), -1))
    starts = np.union1d(block.starts, _after_skips(own, fit.scaling.times(times)))
    return RaggedCurves(times, np.where(inside[:, None], values, np.nan), starts)


def mean_for(mixture: BaseCurveMixture, component: int, curve: Piece) -> Mean:
    """Return a component's mean curve as one curve passes through it."""
    if not has_individual_timing(mixture):
        return Mean.of(mixture, component)
    fit = mixture._fit
    read = partial(_mean_and_shape, fit, component)
    rows = per_point(read, curve, fit.scaling, 2 * curve.n_channels)[0]
    mean, shape = (fit.scaling.user_values(each.T) for each in np.split(rows, 2))
    own = slice(n_shown(mixture, curve))
    return Mean(curve.times[own], mean[own], shape[own])


def n_shown(mixture: BaseCurveMixture, curve: Piece) -> int:
    """Count a curve's times, but for any padding after a complete cycle's end."""
    if not mixture._fit.parameters.timing.is_complete:
        return len(curve.times)
    return int(np.flatnonzero(~np.isnan(values_of(curve)).all(axis=1))[-1]) + 1


def _after_skips(component: Parameters, times: Floats) -> Ints:
    """Return the points that are reached by leaving out a regime, or much of one."""
    if not isinstance(component.timing, IndividualTiming):
        return np.zeros(0, np.intp)
    hmm = component.timing.hmm
    regimes = np.searchsorted(hmm.edges[hmm.firsts[1:]], times)
    is_leap = np.diff(hmm.cells(times)) > _LEAP
    return np.flatnonzero(np.diff(regimes) + is_leap > 1) + 1


def _mean_and_shape(fit: Fit, component: int, block: Block) -> Floats:
    own = fit.parameters.component(component)
    return np.hstack([warped_mean_curves(own, block), warped_templates(own, block)]).T
