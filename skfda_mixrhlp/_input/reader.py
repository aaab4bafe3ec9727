"""The one way in for curves, whatever their container."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.data import ChunkedCurves, Curves, GridCurves, RaggedCurves
from .._typing import Floats, Ints
from .agreement import channel_order, check_time_range, check_units, short_step
from .chunked import chunk_by_curves, reordered
from .containers import is_dask, unpack
from .contents import Contents
from .domain import Domain
from .layout import Layout
from .logged_on_change import warn_if_logged_on_change
from .positions import default_times, times_by_position
from .ragged import (
    ObservedTimes,
    on_grid_if_cheap,
    reporting_grid,
    steps_within_curves,
    tidy_ragged,
    warn_unless_curves_overlap,
)
from .stray_times import cropped, range_without_strays
from .times import Times, to_time_type
from .values import check_channels_seen, check_grid_values
from .warn import warn_user


def read_curves(
    X: Any,
    *,
    fitted: Domain | None = None,
    owner: str = "the estimator",
    may_run_long: bool = False,
) -> tuple[Curves, Layout]:
    """Check curves in any supported container.

    Parameters
    ----------
    X : FData, DataArray, DataFrame, list or array-like
        The curves. They are never modified, and copied only to sort or to mask.
    fitted : Domain, optional
        The training domain, when X is given to a fitted model.
    owner : str
        The estimator's name, for messages.
    may_run_long : bool
        Whether the model follows curves past the last training time.

    Returns
    -------
    curves : GridCurves, RaggedCurves or ChunkedCurves
        For the engine.
    layout : Layout
        For labelling the results.
    """
    contents = unpack(X, fitted)
    names = contents.names
    channels = None
    if fitted is not None:
        channels = channel_order(contents.values.shape, names, fitted, owner)
        contents = _without_needless_times(contents, fitted, owner)
    times = _times_of(contents, fitted, owner, may_run_long)
    names = replace(names, time_units=names.time_units or times.unit)
    if fitted is not None:
        check_units(names, fitted, owner)
        if channels is not None:
            names = replace(names, coordinates=None)
        names = names.completed_by(fitted.names)
    contents = replace(contents, names=names)
    read = _read_grid if contents.starts is None else _read_ragged
    curves, domain, observed = read(contents, times, channels, fitted is None)
    if fitted is not None and _has_times(contents):
        check_time_range(observed, curves.n_curves, fitted, owner, may_run_long)
    elif _has_times(contents):
        ends = range_without_strays(curves, observed, domain, contents.curve_names)
        if ends is not None:
            contents, times = cropped(contents, times, *ends)
            curves, domain, _ = read(contents, times, channels, True)
        warn_if_logged_on_change(curves)
    domain = replace(
        domain,
        domain_range=_wider_range(times, domain.grid, fitted),
        column_names=contents.column_names,
        longest=_longest(contents),
    )
    starts = curves.starts if isinstance(curves, RaggedCurves) else None
    labels = contents.curve_names, contents.curve_coords
    return curves, Layout(domain, curves.n_curves, curves.times, starts, *labels)


def _has_times(contents: Contents) -> bool:
    return contents.times is not None and not contents.times.is_count


def _times_of(
    contents: Contents, fitted: Domain | None, owner: str, may_run_long: bool
) -> Times:
    times = contents.times
    if times is not None and not times.is_count:
        return times if fitted is None else to_time_type(times, fitted.time_type, owner)
    if fitted is None:
        return default_times(contents)
    return times_by_position(contents, fitted, owner, may_run_long)


def _without_needless_times(contents: Contents, fitted: Domain, owner: str) -> Contents:
    """Read what may stand for an array as one, if the model was fitted on an array."""
    times = contents.times
    if times is None or times.is_count or len(times.floats) != fitted.n_columns:
        return contents
    is_number = times.time_type.kind == "number"
    if fitted.counts_rows and is_number:
        is_default = np.array_equal(times.floats, np.linspace(0, 1, len(times.floats)))
        return replace(contents, times=None) if is_default else contents
    if not (contents.may_be_array and fitted.is_positional):
        return contents
    if is_number and np.allclose(np.sort(times.floats), fitted.grid):
        return contents
    warn_user(
        f"X has times, but {owner} was fitted on those that an array gets, so X is "
        "read by position. Fit on curves that have times, or pass an array."
    )
    return replace(contents, times=None)


def _wider_range(
    times: Times, grid: Floats, fitted: Domain | None
) -> tuple[float, float] | None:
    """Return the curves' domain range, if it says more than their times do."""
    ends = times.domain_range
    if ends is None and fitted is not None and np.array_equal(grid, fitted.grid):
        return fitted.domain_range
    if ends is None or not np.isfinite(ends).all():
        return None
    wider = float(min(*ends, grid[0])), float(max(*ends, grid[-1]))
    return None if wider == (grid[0], grid[-1]) else wider


def _longest(contents: Contents) -> int | None:
    if not (contents.lengths_differ or contents.counts_rows):
        return None
    starts = contents.starts
    most = contents.values.shape[1] if starts is None else int(np.diff(starts).max())
    return most if most > 1 else None


def _read_grid(
    contents: Contents, times: Times, channels: Ints | None, is_training: bool
) -> tuple[Curves, Domain, ObservedTimes]:
    values = contents.values
    columns = times.floats.copy()
    if not np.isfinite(columns).all():
        raise ValueError(
            f"X has a NaN or infinite time at position {np.isfinite(columns).argmin()}."
            " Drop that point or give it a time."
        )
    is_sorted = (columns[1:] >= columns[:-1]).all()
    order = None if is_sorted else np.argsort(columns, kind="stable")
    ascending = columns if order is None else columns[order]

    curves: Curves
    if is_dask(values):
        curves = ChunkedCurves(ascending, chunk_by_curves(values, order, channels))
        counts = np.full(len(columns), len(values))
    else:
        curves = GridCurves(ascending, reordered(values, order, channels))
        counts, seen = check_grid_values(curves.values, contents.curve_names)
        if is_training:
            check_channels_seen(seen, contents.names)
    seen_times = ascending[counts > 0]
    observed = ObservedTimes(seen_times, counts[counts > 0], np.diff(seen_times))

    is_new = np.concatenate([[True], ascending[1:] > ascending[:-1]])
    ticks = None if times.ticks is None else np.sort(times.ticks)[is_new]
    grid = ascending[is_new]
    domain = Domain(
        grid, curves.n_channels, columns, times.time_type, contents.names, ticks
    )
    return curves, domain, observed


def _read_ragged(
    contents: Contents, times: Times, channels: Ints | None, is_training: bool
) -> tuple[Curves, Domain, ObservedTimes]:
    assert contents.starts is not None
    values = contents.values if channels is None else contents.values[:, channels]
    curves = tidy_ragged(times.floats, values, contents.starts, contents.curve_names)
    distinct, counts = np.unique(curves.times, return_counts=True)
    steps = steps_within_curves(curves.times, curves.starts)
    if is_training:
        n_observed = (~np.isnan(curves.values)).sum(axis=0)
        check_channels_seen(n_observed > 0, contents.names)
        warn_unless_curves_overlap(curves, times.time_type.kind == "datetime")
    domain = Domain(
        reporting_grid(distinct),
        curves.n_channels,
        columns=None,
        time_type=times.time_type,
        names=contents.names,
        ragged_step=short_step(steps),
    )
    observed = ObservedTimes(distinct, counts, steps)
    return on_grid_if_cheap(curves, distinct, steps), domain, observed
