"""Decide which dimensions of a DataArray are the curves, time and the channels."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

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
        free = [dim for dim in free if dim != time]
    # xarray's default names say no more than a bare array does.
    is_positional = free == sorted(free, key=str) and all(
        dim in ("dim_0", "dim_1", "dim_2") for dim in free
    )
    if len(free) > 1 and not is_positional:
        what, name = ("is time", "time") if time is None else ("is curves", "curve")
        raise ValueError(
            f"It is unclear which dimension of X {what}: {free}. Say so with "
            f"X.rename({{<dimension>: {name!r}}}), or pass "
            f"from_xarray(X, {name}_dim=<dimension>)."
        )
    roles = [curve, time, channel][: array.ndim]
    return tuple(free.pop(0) if dim is None else dim for dim in roles)


def _only_possible_time(array: xr.DataArray, dims: list[Hashable]) -> Hashable | None:
    if len(dims) == 1:
        return dims[0]
    kinds = {dim: array[dim].dtype.kind for dim in dims if dim in array.coords}
    kinds |= {
        dim: array.indexes[dim].dtype.kind for dim in kinds if dim in array.indexes
    }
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
        )
    if array.ndim > 3:
        raise ValueError(
            f"X has dimensions {array.dims}, but only curves, time and channels are "
            "supported, not surfaces. Merge dimensions with X.stack(curve=[...]) or "
            "select along them."
        )
    for argument, dim in [("time_dim", time_dim), ("curve_dim", curve_dim)]:
        if dim is not None and dim not in array.dims:
            raise ValueError(f"{argument}={dim!r} must be one of {array.dims}.")
    if time_dim is not None and time_dim == curve_dim:
        raise ValueError(f"time_dim and curve_dim must differ; both are {time_dim!r}.")
