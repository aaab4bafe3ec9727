"""The measures that have drifted, as a table in the user's units."""

import numpy as np
import pandas as pd

from .._engine.monitoring import DriftChart, Movement
from .._engine.paper import Fit
from .._input import Domain
from .findings import channel_column, in_user_units
from .sentences import channel_name


def drift_table(
    chart: DriftChart, moved: list[Movement], fit: Fit, domain: Domain
) -> pd.DataFrame:
    """Return a row for each movement."""
    columns = chart.measures.columns.take(np.array([m.column for m in moved], np.intp))
    kinds = np.array([movement.kind for movement in moved], object)
    models = chart.measures.measurer.phase_models
    # The whole cycle, a quarter of it and a sensor are in no one phase.
    is_placed = (columns.segments >= 0) & ~np.isin(
        columns.names, ["total", "cycle highest", "cycle lowest"]
    )
    regimes = [
        int(models[m.component].segment_regimes[segment]) if placed else None
        for m, segment, placed in zip(moved, columns.segments, is_placed, strict=True)
    ]
    table = pd.DataFrame(
        {
            "aspect": [kind.aspect for kind in kinds],
            "regime": pd.array(regimes, "Int64"),
            "channel": channel_column(columns.channels, domain),
        }
    )
    if fit.phases is not None:
        names = [None if regime is None else fit.phases[regime] for regime in regimes]
        table.insert(2, "phase", pd.Series(names, dtype=object))
    for name in "reference", "now", "per_cycle":
        values = np.array([getattr(movement, name) for movement in moved], float)
        place = kinds, columns.channels, fit.scaling, domain
        table[name] = in_user_units(values, *place, is_difference=name == "per_cycle")
    return table.assign(
        since=pd.Index([m.since.name for m in moved], tupleize_cols=False),
        kind=["trend" if m.is_trend else "step" for m in moved],
        p_value=np.array([m.p_value for m in moved], float),
        component=np.array([m.component for m in moved], np.intp),
        detail=[kind.detail for kind in kinds],
    )


def measure_names(table: pd.DataFrame, fit: Fit, domain: Domain) -> list[str]:
    """Say what each row of a `drift_table` measures, and where."""
    names = []
    for row in table.to_dict("records"):
        where = [f"component {row['component']}"] * (fit.parameters.n_components > 1)
        if not pd.isna(row["regime"]):
            where.append(str(row.get("phase", f"regime {row['regime']}")))
        if domain.has_channels and row["channel"] is not None:
            where.append(channel_name(row["channel"], domain))
        names.append(f"{', '.join(where)}: {row['detail']}".removeprefix(": "))
    return names
