"""Decide which dimensions of a DataArray are the curves, time and the channels."""

from collections.abc import Hashable

import xarray as xr

from ..messages import UNCUT_LOG
from ..times import dtype_kind
from ..vocabulary import names_time
from ..warn import warn_user

TIME_NAMES = ("time", "t")
CURVE_NAMES = ("curve", "curves", "sample", "samples")
CHANNEL_NAMES = ("channel", "channels", "variable")


def find_dimensions(
    array: xr.DataArray,
    time_dim: Hashable | None = None,
    curve_dim: Hashable | None = None,
) -> tuple[Hashable, ...]:
    """Return the dimensions in the order curve, time and, if there is one, channel."""
    _check_request(array, time_dim, curve_dim)
    free = [dim for dim in array.dims if dim not in (time_dim, curve_dim)]

    def claim(names: tuple[str, ...]) -> Hashable | None:
        for name in names:
            for dim in free:
                if str(dim).lower() == name:
                    free.remove(dim)
                    return dim
        return None

    time = claim(TIME_NAMES) if time_dim is None else time_dim
    curve = claim(CURVE_NAMES) if curve_dim is None else curve_dim
    channel = claim(CHANNEL_NAMES) if array.ndim == 3 else None
    if time is None:
        time = _only_possible_time(array, free)
        if time is None and not _are_positional(free):
            time = _dimension_of_dates(array, free)
        free = [dim for dim in free if dim != time]
    if len(free) > 1 and not _are_positional(free):
        what, name = ("is time", "time") if time is None else ("is curves", "curve")
        stack = (
            f"If each combination of them has a curve, as on a map, pass "
            f"X.stack(curve={free}). If one holds channels, say which holds the curves"
        )
        raise ValueError(
            f"It is unclear which dimension of X {what}: {free}. "
            f"{'Say so' if time is None else stack} with "
            f"X.rename({{<dimension>: {name!r}}}), or pass "
            f"from_xarray(X, {name}_dim=<dimension>)."
        )
    roles = [curve, time, channel][: array.ndim]
    return tuple(free.pop(0) if dim is None else dim for dim in roles)


def warn_of_doubtful_roles(array: xr.DataArray, dims: tuple[Hashable, ...]) -> None:
    """Warn if the dimension that is read as the curves says that it is another."""
    curve, time = dims[:2]
    timed = [name for name in _along(array, curve) if names_time(name)]
    if timed and not _along(array, time) and not names_time(time):
        warn_user(
            f"X is read as a curve for each {curve!r}, but its coordinate {timed[0]!r} "
            f"runs along that dimension. If that is time, pass "
            f"X.swap_dims({{{curve!r}: {timed[0]!r}}}). If not, pass "
            f"X.rename({{{time!r}: 't'}})."
        )
    elif str(curve).lower() in ("channel", "channels"):
        warn_user(
            f"Each {curve!r} of X is read as a curve. If they are the channels of one "
            "curve, pass X.expand_dims('curve'). If not, pass "
            f"X.rename({{{curve!r}: 'curve'}}). {UNCUT_LOG}"
        )


def _along(array: xr.DataArray, dim: Hashable) -> list[Hashable]:
    return [name for name, coord in array.coords.items() if coord.dims == (dim,)]


def _are_positional(dims: list[Hashable]) -> bool:
    """Recognise xarray's default names, which say no more than a bare array does."""
    is_default = all(dim in ("dim_0", "dim_1", "dim_2") for dim in dims)
    return is_default and dims == sorted(dims, key=str)


def _dimension_of_dates(array: xr.DataArray, dims: list[Hashable]) -> Hashable | None:
    """Find the one dimension with a coordinate called time, if others have no axis."""
    timed = [dim for dim in dims if any(map(names_time, _along(array, dim)))]
    indexed = [dim for dim in dims if dim in array.coords]
    axes = [dim for dim in indexed if dtype_kind(array[dim]) in "fmM"]
    return timed[0] if len(timed) == 1 and set(axes) <= set(timed) else None


def _only_possible_time(array: xr.DataArray, dims: list[Hashable]) -> Hashable | None:
    if len(dims) == 1:
        return dims[0]
    kinds = {dim: dtype_kind(array[dim]) for dim in dims if dim in array.coords}
    ordered = [dim for dim, kind in kinds.items() if kind in "iufmM"]
    if len(ordered) != 1:
        return None
    # Integers may as well number the curves, unless all the rest have names.
    is_clear = kinds[ordered[0]] in "fmM" or len(kinds) == len(dims)
    return ordered[0] if is_clear else None


def _check_request(
    array: xr.DataArray, time_dim: Hashable | None, curve_dim: Hashable | None
) -> None:
    if array.ndim < 2:
        raise ValueError(
            f"X has dimensions {array.dims}, but needs one for curves and one for "
            "time. Reshape your data with X.expand_dims('curve') if it is one curve."
            f" {UNCUT_LOG}"
        )
    if array.ndim > 3:
        kept = (*TIME_NAMES, *CHANNEL_NAMES, time_dim)
        rest = [dim for dim in array.dims if dim not in kept]
        merged = rest if len(rest) < array.ndim else "[...]"
        name = "curves" if "curve" in array.dims else "curve"
        raise ValueError(
            f"X has dimensions {array.dims}, but only curves, time and channels are "
            "supported, not surfaces. Merge dimensions with "
            f"X.stack({name}={merged}) or select along them."
        )
    for argument, dim in [("time_dim", time_dim), ("curve_dim", curve_dim)]:
        if dim is not None and dim not in array.dims:
            raise ValueError(f"{argument}={dim!r} must be one of {array.dims}.")
    if time_dim is not None and time_dim == curve_dim:
        raise ValueError(f"time_dim and curve_dim must differ; both are {time_dim!r}.")
