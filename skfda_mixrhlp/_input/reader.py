"""The one way in for curves, whatever their container."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from skfda.representation import FData, FDataBasis, FDataGrid, FDataIrregular

from .._engine.data import ChunkedCurves, Curves, GridCurves, RaggedCurves
from .._typing import Ints
from .agreement import channel_order, check_time_range, short_step, training_columns
from .arrays import curve_values, is_dask
from .chunked import chunk_by_curves, reordered
from .contents import Contents
from .domain import Domain
from .functional import unpack_functional, unpack_grid_list
from .labelled import unpack_data_array, unpack_data_frame
from .layout import Layout
from .ragged import on_grid_if_cheap, reporting_grid, steps_within_curves, tidy_ragged
from .times import Times, on_clock
from .values import check_channels_seen, check_grid_values


def read_curves(
    X: Any, *, fitted: Domain | None = None, owner: str = "the estimator"
) -> tuple[Curves, Layout]:
    """Check curves in any supported container.

    Parameters
    ----------
    X : FData, DataArray, DataFrame or array-like
        The curves. They are never modified, and copied only to sort or to mask.
    fitted : Domain, optional
        The training domain, when X is given to a fitted model.
    owner : str
        The estimator's name, for messages.

    Returns
    -------
    curves : GridCurves, RaggedCurves or ChunkedCurves
        For the engine.
    layout : Layout
        For labelling the results.
    """
    contents = unpack(X, fitted)
    times, channels = _times_of(contents, fitted, owner), None
    if fitted is not None:
        names = contents.names
        channels = channel_order(contents.values.shape[-1], names, fitted, owner)
        if channels is not None:
            names = replace(names, coordinates=None)
        contents = replace(contents, names=names.completed_by(fitted.names))
    read = _read_grid if contents.starts is None else _read_ragged
    curves, domain = read(contents, times, channels, fitted, owner)
    starts = curves.starts if isinstance(curves, RaggedCurves) else None
    n_curves = len(curves.values) if starts is None else len(starts) - 1
    labels = contents.curve_names, contents.curve_coords
    return curves, Layout(domain, n_curves, curves.times, starts, *labels)


def unpack(X: Any, fitted: Domain | None = None) -> Contents:
    """Take the values and labels out of a container."""
    if isinstance(X, FDataGrid | FDataIrregular | FDataBasis):
        return unpack_functional(X, fitted)
    if isinstance(X, xr.DataArray):
        return unpack_data_array(X)
    if isinstance(X, pd.DataFrame):
        return unpack_data_frame(X, fitted)
    if isinstance(X, xr.Dataset):
        raise TypeError(
            "X is an xarray Dataset. Select one variable, or make its variables the "
            "channels with X.to_dataarray('channel')."
        )
    if isinstance(X, pd.Series) and isinstance(X.array, FData):
        return unpack(X.array, fitted)
    is_vector = isinstance(X, np.ndarray) and X.ndim == 1
    if (
        (is_vector or isinstance(X, list | tuple))
        and len(X)
        and isinstance(X[0], FData)
    ):
        return unpack_grid_list(X)
    return Contents(curve_values(X))


def is_bare_array(X: Any) -> bool:
    """Tell whether X is plain numbers, with no times or names."""
    if isinstance(X, FData | xr.DataArray | pd.DataFrame):
        return False
    return unpack(X).times is None


def _times_of(contents: Contents, fitted: Domain | None, owner: str) -> Times:
    times = contents.times
    if times is not None:
        return times if fitted is None else on_clock(times, fitted.clock, owner)
    width = contents.values.shape[1]
    if fitted is None:
        return Times(np.linspace(0, 1, width))
    return training_columns(width, fitted, owner)


def _read_grid(
    contents: Contents,
    times: Times,
    channels: Ints | None,
    fitted: Domain | None,
    owner: str,
) -> tuple[Curves, Domain]:
    values, columns = contents.values, times.floats.copy()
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
        counts = np.ones(len(columns), dtype=np.intp)
    else:
        curves = GridCurves(ascending, reordered(values, order, channels))
        counts, seen = check_grid_values(curves.values, contents.curve_names)
        if fitted is None:
            check_channels_seen(seen, contents.names)
    if fitted is not None and contents.times is not None:
        observed = ascending[counts > 0]
        check_time_range(observed, counts[counts > 0], np.diff(observed), fitted, owner)

    is_new = np.concatenate([[True], ascending[1:] > ascending[:-1]])
    ticks = None if times.ticks is None else np.sort(times.ticks)[is_new]
    return curves, Domain(
        ascending[is_new], values.shape[2], columns, times.clock, contents.names, ticks
    )


def _read_ragged(
    contents: Contents,
    times: Times,
    channels: Ints | None,
    fitted: Domain | None,
    owner: str,
) -> tuple[Curves, Domain]:
    assert contents.starts is not None
    values = contents.values if channels is None else contents.values[:, channels]
    curves = tidy_ragged(times.floats, values, contents.starts, contents.curve_names)
    distinct, counts = np.unique(curves.times, return_counts=True)
    steps = steps_within_curves(curves.times, curves.starts)
    if fitted is None:
        n_observed = (~np.isnan(curves.values)).sum(axis=0)
        check_channels_seen(n_observed > 0, contents.names)
    else:
        check_time_range(distinct, counts, steps, fitted, owner)
    domain = Domain(
        reporting_grid(distinct),
        curves.n_channels,
        columns=None,
        clock=times.clock,
        names=contents.names,
        ragged_step=short_step(steps),
    )
    return on_grid_if_cheap(curves, distinct, steps), domain
