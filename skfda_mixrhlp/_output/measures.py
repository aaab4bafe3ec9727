"""The summaries of each cycle's phases, as a table in the user's units."""

from typing import Any

import numpy as np
import pandas as pd

from .._engine.monitoring import SUMMARIES
from .._engine.paper import Fit, varying_channels
from .._input import Domain
from .._typing import Floats
from .durations import user_durations
from .findings import channel_column


def measures_table(
    components: Floats, durations: Floats, summaries: Floats, fit: Fit, domain: Domain
) -> pd.DataFrame:
    """Return a row for each curve; the arguments are those of `summarise`."""
    scaling = fit.scaling
    origins = scaling.value_origin[:, None] * (np.array(SUMMARIES) != "noise")
    summaries = summaries * scaling.value_scale[:, None] + origins
    live = np.flatnonzero(varying_channels(fit.parameters))
    channels = [
        f"{name} "
        if isinstance(name, str)
        else f"channel {name} " * domain.has_channels
        for name in channel_column(live, domain)
    ]
    columns: list[tuple[str, Any]] = [("component", components.astype(np.intp))]
    for regime, lengths in enumerate(durations.T * scaling.time_scale):
        phase = f"regime {regime}" if fit.phases is None else fit.phases[regime]
        columns.append((f"{phase} duration", user_durations(lengths, domain)))
        columns += [
            (f"{phase} {channel}{summary}", summaries[:, regime, c, s])
            for c, channel in zip(live, channels, strict=True)
            for s, summary in enumerate(SUMMARIES)
        ]
    # By position, since two names may run together into the same text.
    table = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    return table.set_axis([name for name, _ in columns], axis=1)
