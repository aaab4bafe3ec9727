"""Unpack the containers of scikit-fda."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from skfda.representation import FData, FDataBasis, FDataGrid, FDataIrregular

from ..._typing import Floats
from ..contents import Contents
from ..domain import Domain
from ..names import Names, as_text, channel_names
from ..time_type import BILLION, split_argument_name
from ..times import Times
from ..warn import warn_user
from .arrays import curve_values, real_values

FEWEST_BASIS_POINTS = 101
MOST_POINTS_FOR_KNOTS = 5001
POINTS_PER_BASIS_FUNCTION = 8

# An attribute, since scikit-fda has no place for units. Arithmetic rightly drops it.
_UNITS = "_skfda_mixrhlp_units"


def attach_units(fd: FData, names: Names) -> None:
    """Let the estimators know the units of the container that `fd` was made from."""
    setattr(fd, _UNITS, (names.time_units, names.value_units))


def unpack_functional(fd: FData, fitted: Domain | None) -> Contents:
    """Read an FDataGrid, an FDataIrregular or an FDataBasis."""
    _refuse_surface(fd)
    starts = None
    if isinstance(fd, FDataIrregular):
        points = fd.points[:, 0]
        values = real_values(fd.values)
        starts = np.append(fd.start_indices, len(points)).astype(np.intp)
    elif isinstance(fd, FDataBasis):
        points = _points_for_basis(fd, fitted)
        values = np.tensordot(real_values(fd.coefficients), fd.basis(points), axes=1)
        values = curve_values(values)
    else:
        points = fd.grid_points[0]
        values = curve_values(fd.data_matrix)
    return _labelled_as(fd, points, values, fd.sample_names, starts, fitted)


def unpack_grid_list(items: Sequence[Any], fitted: Domain | None) -> Contents:
    """Read FDataGrids, each on its own grid, as one set of curves."""
    first = items[0]
    for position, item in enumerate(items):
        if not isinstance(item, FDataGrid):
            raise TypeError(
                f"Item {position} of X is a {type(item).__name__}. A list of "
                "functional data must hold only FDataGrids: use to_grid(), or join "
                "the items with skfda.concatenate."
            )
        _refuse_surface(item)
        labels = item.argument_names, item.coordinate_names
        if labels != (first.argument_names, first.coordinate_names):
            raise ValueError(
                f"Item {position} of X has argument and coordinate names {labels}, but "
                f"item 0 has {first.argument_names, first.coordinate_names}. Give all "
                "the items the same time axis and channels."
            )
    names = tuple(name for item in items for name in item.sample_names)
    grids = [item.grid_points[0] for item in items]
    if not names or all(np.array_equal(grid, grids[0]) for grid in grids):
        matrices = [item.data_matrix for item in items if len(item)]
        values = curve_values(np.concatenate(matrices or [[]]))
        return _labelled_as(first, grids[0], values, names, None, fitted)
    curves = [curve for item in items for curve in item.data_matrix]
    points = np.concatenate([np.tile(i.grid_points[0], len(i)) for i in items])
    starts = np.cumsum([0, *map(len, curves)])
    values = real_values(np.concatenate(curves))
    return _labelled_as(first, points, values, names, starts, fitted)


def _labelled_as(
    fd: FData, points: Any, values: Any, curve_names: Any, starts: Any, fitted: Any
) -> Contents:
    if points.dtype.kind not in "iuf":
        raise TypeError(
            f"The times of X have dtype {points.dtype}. Use real numbers, or pass a "
            "DataArray or DataFrame for datetimes."
        )
    floats = np.asarray(points, dtype=float)
    argument, time_type = split_argument_name(fd.argument_names[0], floats)
    first, last = map(float, fd.domain_range[0])
    if _has_lost_time_type(fd, fitted):
        time_type = fitted.time_type
        if (first, last) != fitted.span:
            warn_user(
                "The times of X are plain numbers, and are read as the model's: "
                f"{time_type.argument_name('time')}. In some steps scikit-fda drops "
                "the argument_names that say so; set them again if the origin differs."
            )
    names = Names(
        as_text(fd.dataset_name),
        argument,
        channel_names(fd.coordinate_names),
        *getattr(fd, _UNITS, ()),
    )
    if all(name is None for name in curve_names):
        curve_names = None
    times = Times(floats, time_type, domain_range=(first, last))
    return Contents(values, times, names, curve_names, starts=starts)


def _has_lost_time_type(fd: FData, fitted: Domain | None) -> bool:
    """Recognise the training range after a step, such as registration, unnamed it."""
    if fitted is None or fitted.time_type.kind == "number" or fd.argument_names[0]:
        return False
    first, last = fd.domain_range[0]
    start, stop = fitted.span
    return bool(start <= first and last <= stop and last - first >= (stop - start) / 2)


def _refuse_surface(fd: FData) -> None:
    if fd.dim_domain != 1:
        raise ValueError(
            f"X holds functions of {fd.dim_domain} arguments, but only curves are "
            "supported, not surfaces. Take slices along one argument. If the last axis "
            "holds channels, give FDataGrid the grid_points of the time axis only."
        )


def _points_for_basis(fd: FDataBasis, fitted: Domain | None) -> Floats:
    first, last = fd.domain_range[0]
    if fitted is not None:
        time_type = split_argument_name(fd.argument_names[0], np.empty(0))[1]
        time_type = fitted.time_type if _has_lost_time_type(fd, fitted) else time_type
        grid = fitted.grid + (fitted.time_type.origin - time_type.origin) / BILLION
        inside = grid[(first <= grid) & (grid <= last)]
        # A domain that holds little of the grid is left to the check of time ranges.
        if len(inside) == len(grid) or len(inside) > max(2, len(grid) / 10):
            return inside
    return np.linspace(first, last, _n_points_to_resolve(fd.basis, last - first))


def _n_points_to_resolve(basis: Any, span: float) -> int:
    if hasattr(basis, "basis_list"):
        return max(_n_points_to_resolve(part, span) for part in basis.basis_list)
    n_periods = max(1.0, span / getattr(basis, "period", span))
    needed = POINTS_PER_BASIS_FUNCTION * basis.n_basis * n_periods
    if hasattr(basis, "knots"):
        shortest = np.diff(np.unique(basis.knots)).min()
        needed = max(needed, min(basis.order * span / shortest, MOST_POINTS_FOR_KNOTS))
    return max(FEWEST_BASIS_POINTS, int(needed) + 1)
