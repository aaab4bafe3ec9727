"""Leave out the curves of sample weight 0, and the times that only they have."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._engine.data import Curves, GridCurves, RaggedCurves
from .._typing import Bools, Floats
from .agreement import short_step
from .domain import Domain
from .ragged import on_grid_if_cheap, reporting_grid, steps_within_curves
from .time_type import BILLION, TICKS_PER_SECOND


class WeightedSubset(NamedTuple):
    """Training curves, split by whether they have any weight."""

    present: Curves
    domain: Domain  # of the present curves
    is_present: Bools  # (curve,)
    absent: Curves | None  # with their times counted as in `domain`


def part_by_weight(curves: Curves, domain: Domain) -> WeightedSubset:
    """Return the curves and the domain that X would give without its weights of 0."""
    if curves.weights is None or curves.weights.all():
        return WeightedSubset(curves, domain, np.ones(curves.n_curves, bool), None)
    is_present = curves.weights > 0
    rows = np.flatnonzero(is_present)
    weights = curves.weights[rows]
    # The columns of a table are there whichever rows it has.
    if domain.columns is None or domain.longest is not None:
        curves, domain = _rebased(_ragged(curves), domain, is_present)
        ragged = curves.take(rows)
        distinct = np.unique(ragged.times)
        steps = steps_within_curves(ragged.times, ragged.starts)
        grid = reporting_grid(distinct)
        domain = replace(domain, grid=grid, columns=None, ragged_step=short_step(steps))
        present: Curves = on_grid_if_cheap(ragged, distinct, steps)
        if isinstance(present, GridCurves) and len(distinct) == domain.longest:
            # Lists that have no times are padded to a table, where that is cheap.
            domain = replace(domain, grid=distinct, columns=distinct, ragged_step=None)
    else:
        present = curves.take(rows)
    present = replace(present, weights=None if (weights == 1).all() else weights)
    absent = replace(curves.take(np.flatnonzero(~is_present)), weights=None)
    return WeightedSubset(present, domain, is_present, absent)


def _ragged(curves: Curves) -> RaggedCurves:
    """Undo `on_grid_if_cheap`."""
    if isinstance(curves, RaggedCurves):
        return curves
    seen = ~np.isnan(curves.values).all(axis=2)
    times = np.broadcast_to(curves.times, seen.shape)[seen]
    return RaggedCurves(times, curves.values[seen], np.r_[0, seen.sum(axis=1).cumsum()])


def _rebased(
    curves: RaggedCurves, domain: Domain, is_present: Bools
) -> tuple[RaggedCurves, Domain]:
    """Count time anew, where an absent curve had set its unit or its origin."""
    times: Floats = curves.times
    present_times = times[is_present.repeat(np.diff(curves.starts))]
    time_type = domain.time_type
    if domain.longest is not None:
        last = max(round(present_times.max() * (domain.longest - 1)), 1)
        positions = np.rint(times * (domain.longest - 1))
        times = np.where(positions == last, 1.0, positions * (1 / last))
        domain = replace(domain, longest=last + 1)
    elif time_type.kind == "datetime" and times.min() == 0 < present_times.min():
        first = int(time_type.to_ticks(present_times.min(keepdims=True))[0])
        origin = first * (BILLION // TICKS_PER_SECOND[time_type.resolution])
        shifted = replace(time_type, origin=origin)
        ends = domain.domain_range
        times = shifted.to_seconds(time_type.to_ticks(times))
        ends = ends and (ends[0] - present_times.min(), ends[1] - present_times.min())
        domain = replace(domain, time_type=shifted, domain_range=ends)
    return replace(curves, times=times), domain
