"""How long each regime lasts, as a table."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._engine.cycles import usual_durations
from .._engine.paper import Fit
from .._input import Domain, TimeType
from .._typing import Floats
from .regimes import grid_of, regime_segments, with_phases


def duration_table(
    fits: list[Fit], domain: Domain, classes: NDArray[Any] | None
) -> pd.DataFrame:
    """Return a row for each label, if there are any, component and regime."""
    rows = []
    for code, fit in enumerate(fits):
        for k in range(fit.parameters.n_components):
            edges, segment_regimes = regime_segments(fit, domain, k)
            boundaries = fit.scaling.times(edges[1:-1])
            times = grid_of(fit, domain).times
            usual = usual_durations(
                fit.parameters.component(k), boundaries, segment_regimes, times
            )
            usual[:, :3] *= fit.scaling.time_scale
            rows += [(code, k, regime, *row) for regime, row in enumerate(usual)]
    lengths = ["median", "5%", "95%"]
    table = pd.DataFrame(
        rows, columns=["label", "component", "regime", *lengths, "skipped"]
    )
    for column in lengths:
        table[column] = user_durations(table[column].to_numpy(), domain)
    table = with_phases(table, fits[0])
    if classes is None:
        return table.drop(columns="label")
    return table.assign(label=classes[table["label"].to_numpy()])


def user_durations(durations: Floats, domain: Domain) -> Any:
    """Return lengths of time of any shape, as timedeltas unless times are numbers."""
    if domain.time_type.kind == "number":
        return durations
    durations = np.where(np.isinf(durations), np.nan, durations)
    elapsed = TimeType("timedelta", resolution=domain.time_type.resolution)
    timedeltas = elapsed.to_index(elapsed.to_ticks(durations.ravel()))
    return np.array(timedeltas).reshape(durations.shape)
