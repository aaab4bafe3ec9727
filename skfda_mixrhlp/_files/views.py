"""The variables that are there for people, in the user's units."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._engine.paper import Fit
from .._input import Domain
from .._output import regimes
from .._typing import Floats
from .writer import Writer

# By default xarray decodes times to nanoseconds, which reach only so far from 1970,
# and from the first time.
_MOST_SECONDS = 9.2e9


def show_axes(writer: Writer, domain: Domain, classes: NDArray[Any] | None) -> None:
    """Add the coordinates of time, channels and labels."""
    attrs = _time_attrs(domain, domain.names.argument or "time")
    writer.show("time", xr.Variable("time", _times(domain, domain.grid), attrs))
    if domain.has_channels and domain.names.coordinates is not None:
        names = [name or i for i, name in enumerate(domain.names.coordinates)]
        writer.show("channel", _names("channel", names))
    if classes is not None and classes.dtype.kind in "biu":
        writer.show("label", xr.Variable("label", classes, {"long_name": "label"}))
    elif classes is not None:
        writer.show("label", _names("label", list(classes)))


def show_fits(
    writer: Writer, fits: list[Fit], domain: Domain, by_label: bool, has_regimes: bool
) -> None:
    """Add the weights and mean curves, and the regimes if there are any."""
    leading = ["label", "component"] if by_label else ["component"]

    def gather(describe: Callable[[Fit, Domain], Floats]) -> Floats:
        stacked = regimes.padded_stack([describe(fit, domain) for fit in fits])
        return stacked if by_label else stacked[0]

    def show(name: str, dims: list[str], values: Any, **attrs: str) -> None:
        writer.show(name, xr.Variable([*leading, *dims], values, attrs))

    weights = gather(lambda fit, _: fit.parameters.weights)
    show("weights", [], weights, long_name="proportion of each component")
    means = gather(regimes.mean_curves)
    dims = ["time", "channel"] if domain.has_channels else ["time"]
    if not domain.has_channels:
        means = means[..., 0]
    units = _units(domain.names.value_units)
    show("mean_curves", dims, means, long_name="mean curve of each component", **units)
    if not has_regimes:
        return
    show(
        "regime_probabilities",
        ["regime", "time"],
        gather(regimes.regime_probabilities),
        long_name="probability of each regime",
    )
    if fits[0].phases is not None:
        writer.show("phase", _names("regime", list(fits[0].phases)))
    changes = gather(regimes.change_points)
    if np.isfinite(changes).any():
        attrs = _time_attrs(domain, "time at which the most probable regime changes")
        show("change_points", ["change"], _times(domain, changes), **attrs)


def _times(domain: Domain, floats: Floats) -> NDArray[Any]:
    """Return the user's times; in UTC if they have a zone, since netCDF has none."""
    if _is_out_of_reach(domain):
        return floats
    in_utc = replace(domain, time_type=replace(domain.time_type, time_zone=None))
    return in_utc.to_user_times(floats)


def _time_attrs(domain: Domain, long_name: str) -> dict[str, str]:
    if _is_out_of_reach(domain):
        return {"long_name": _legible(domain.time_type.argument_name(long_name))}
    attrs = {"long_name": _legible(long_name)}
    if domain.time_type.time_zone is not None:
        attrs["comment"] = (
            f"in UTC; the model's time zone is {domain.time_type.time_zone}"
        )
    if domain.time_type.kind == "number":
        attrs |= _units(domain.names.time_units)
    return attrs


def _is_out_of_reach(domain: Domain) -> bool:
    ends = domain.time_type.origin / 1e9 + domain.grid[[0, -1]]
    seconds = max(*abs(ends), ends[1] - ends[0])
    needs_cftime = seconds > _MOST_SECONDS or domain.time_type.calendar is not None
    return domain.time_type.kind != "number" and needs_cftime


def _units(units: str | None) -> dict[str, str]:
    # xarray would take these for dates, and might then refuse to open the file.
    return {"units": _legible(units)} if units and "since" not in units else {}


def _names(dim: str, names: list[Any]) -> xr.Variable:
    texts = np.array([_legible(name) for name in names], dtype=object)
    return xr.Variable(dim, texts, {"long_name": dim})


def _legible(name: Any) -> str:
    """Escape what HDF5 cannot hold in text."""
    text = name.decode(errors="replace") if isinstance(name, bytes) else str(name)
    return text.replace("\0", "\\x00").encode(errors="backslashreplace").decode()
