"""Warp curves to their component's time, or its mean curve to a curve's."""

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

_MAX_CELLS_PER_POINT = 4  # more is a skip: a warping passes under two otherwise


def has_individual_timing(mixture: BaseCurveMixture) -> bool:
    """Tell whether a mixture's curves keep their own time."""
    return mixture._fit.parameters.timing.varies


def aligned(fit: Fit, component: int, grid: Floats, curves: Piece) -> RaggedCurves:
    """Move each point to its time in the component; outside `grid` it is NaN.

    A curve comes in pieces where it leaves something out, so that no line crosses that.
    """
    parameters = fit.parameters.component(component)
    block = Block.of(curves, fit.scaling)
    lags = parameters.timing.lags(parameters, block, fit.scaling.times(grid))
    lags = lags * fit.scaling.time_scale
    given = np.split(curves.times[block.slot_of_point], block.starts[1:-1])
    pairs = list(zip(given, grid + lags, strict=True))
    times = np.concatenate([np.interp(t, passing, grid) for t, passing in pairs])
    inside = np.concatenate([(ends[0] <= t) & (t <= ends[-1]) for t, ends in pairs])
    values = np.reshape(curves.values, (len(times), -1))
    skips = _after_skips(parameters, fit.scaling.times(times))
    starts = np.union1d(block.starts, skips)
    return RaggedCurves(times, np.where(inside[:, None], values, np.nan), starts)


def mean_for(mixture: BaseCurveMixture, component: int, curve: Piece) -> Mean:
    """Return a component's mean curve as one curve passes through it."""
    if not has_individual_timing(mixture):
        return Mean.of(mixture, component)
    fit = mixture._fit
    read = partial(_mean_and_template, fit, component)
    rows = per_point(read, curve, fit.scaling, 2 * curve.n_channels)[0]
    mean, template = (fit.scaling.user_values(half.T) for half in np.split(rows, 2))
    shown = slice(n_shown(mixture, curve))
    return Mean(curve.times[shown], mean[shown], template[shown])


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
    is_leap = np.diff(hmm.to_cells(times)) > _MAX_CELLS_PER_POINT
    return np.flatnonzero(np.diff(regimes) + is_leap > 1) + 1


def _mean_and_template(fit: Fit, component: int, block: Block) -> Floats:
    parameters = fit.parameters.component(component)
    means = warped_mean_curves(parameters, block)
    return np.hstack([means, warped_templates(parameters, block)]).T
