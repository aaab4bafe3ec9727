"""A monitor's findings as a table, in the user's units."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._engine.data import Scaling
from .._engine.monitoring import Findings
from .._engine.paper import Fit
from .._input import Domain
from .._typing import Floats, Ints
from .durations import user_durations
from .regimes import with_phases


def tabulated(
    findings: Findings, p_values: Floats, fit: Fit, domain: Domain
) -> pd.DataFrame:
    """Return a row for each finding, with the curves by position."""
    scaling = fit.scaling
    place = findings.kind, findings.channel, scaling, domain
    table = pd.DataFrame(
        {
            "curve": findings.curve,
            "aspect": [kind.aspect for kind in findings.kind],
            "regime": findings.regime,
            "channel": channel_column(findings.channel, domain),
            "start": domain.to_user_index(scaling.user_times(findings.start)),
            "end": domain.to_user_index(scaling.user_times(findings.end)),
            "usual": in_user_units(findings.usual, *place),
            "found": in_user_units(findings.found, *place),
            "p_value": p_values,
            "share": findings.share,
            "detail": [kind.detail for kind in findings.kind],
        }
    )
    return with_phases(table, fit)


def channel_column(channels: Ints, domain: Domain) -> pd.Series:
    """Name channels; -1 is None."""
    names = domain.names.coordinates or (None,) * domain.n_channels
    known = [c if name is None else name for c, name in enumerate(names)]
    return pd.Series(np.array([*known, None], object)[channels], dtype=object)


def in_user_units(
    values: Floats,
    kinds: NDArray[Any],
    channels: Ints,
    scaling: Scaling,
    domain: Domain,
    *,
    is_difference: bool = False,
) -> Any:
    """Unscale measures of any kinds. Durations may be timedeltas among numbers."""
    units = np.array([kind.unit for kind in kinds], str)
    values = values * np.select(
        [units == "time", units == "share"],
        [scaling.time_scale, 1.0],
        scaling.value_scale[channels],
    )
    if not is_difference:
        values += np.where(units == "value", scaling.value_origin[channels], 0.0)
    if domain.time_type.kind == "number":
        return values
    mixed, is_time = values.astype(object), units == "time"
    if is_difference:  # a slope may be finer than the clock
        mixed[is_time] = list(pd.to_timedelta(values[is_time], "s"))
    else:
        mixed[is_time] = list(pd.Index(user_durations(values[is_time], domain)))
    return mixed


def set_aside_array(flags: Any, names: Any) -> xr.DataArray:
    """Label the flags of the training cycles."""
    coords = {} if names is None else {"curve": pd.Index(names, tupleize_cols=False)}
    return xr.DataArray(np.asarray(flags, bool), coords, "curve", name="set_aside")
