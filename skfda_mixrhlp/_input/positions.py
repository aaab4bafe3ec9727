"""Give times to values that come with positions only."""

import numpy as np

from .._typing import Floats, Ints
from .contents import Contents
from .domain import Domain
from .times import Times
from .warn import warn_user

_OVERSHOOT_TO_WARN = 1.25
_REMEDY = "pass an FDataGrid, DataFrame or DataArray that gives the times."


def default_times(contents: Contents) -> Times:
    """Spread the positions evenly from 0 to 1, unless they are a Series' index."""
    positions = _positions(contents)
    if contents.counts_rows:
        return Times(positions.astype(float))
    return Times(_spread(positions, positions.max() + 1))


def training_times(fitted: Domain) -> Times:
    """Return the time of each training column."""
    assert fitted.columns is not None
    ticks = fitted.grid_ticks
    if ticks is not None:
        ticks = ticks[np.searchsorted(fitted.grid, fitted.columns)]
    return Times(
        fitted.columns, fitted.time_type, ticks, domain_range=fitted.domain_range
    )


def times_by_position(
    contents: Contents, fitted: Domain, owner: str, may_run_long: bool
) -> Times:
    """Return the times that the same positions had at fit."""
    positions = _positions(contents)
    expected = fitted.n_columns
    length = int(positions.max()) + 1
    is_default = contents.lengths_differ and fitted.has_default_times
    if longest := fitted.longest or (is_default and expected):
        if length > _OVERSHOOT_TO_WARN * longest and not may_run_long:
            warn_user(
                f"X has curves of {length} points, but {owner} was fitted on at most "
                f"{longest}, so the model is extrapolated."
            )
        return times_of_rows(positions, fitted)
    if expected is None:
        raise ValueError(
            f"X has no times, and {owner} was fitted on irregular curves, so there is "
            f"no training grid to assume: {_REMEDY}"
        )
    if length == expected or (contents.lengths_differ and length < expected):
        return training_times(fitted).take(positions)
    if contents.starts is None and len(positions) == expected:
        return training_times(fitted).take(positions.argsort().argsort())
    shape = contents.values.shape
    hint = " If time runs down the rows, pass X.T." * (shape[0] == expected)
    raise ValueError(
        f"X has {len(np.unique(positions))} features, but {owner} is expecting "
        f"{expected} features as input. An array without times must be on the training "
        f"grid. For another grid or a part of each curve, {_REMEDY}{hint}"
    )


def times_of_rows(rows: Ints, fitted: Domain) -> Times:
    """Return the times of numbered points, for a model that went by position."""
    if fitted.counts_rows:
        return Times(rows.astype(float))
    return Times(_spread(rows, fitted.longest or len(fitted.grid)))


def _positions(contents: Contents) -> Ints:
    """Return the position of each column, or of each point within its curve."""
    if contents.times is not None:  # names that count, in whatever order
        return (contents.times.floats - contents.times.floats.min()).astype(np.intp)
    if contents.starts is None:
        return np.arange(contents.values.shape[1])
    starts = contents.starts
    return np.arange(starts[-1]) - np.repeat(starts[:-1], np.diff(starts))


def _spread(positions: Ints, length: int) -> Floats:
    """Agree with `linspace` to the last bit, and go on past its end."""
    step = 1 / max(length - 1, 1)
    return np.where((positions == length - 1) & (length > 1), 1.0, positions * step)
