"""A monitor's findings as a table, in the user's units."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._engine.data import Block, Curves, Piece
from .._engine.monitoring import Findings, MonitorState, explain
from .._engine.paper import Fit
from .._input import Domain, Layout
from .durations import user_durations
from .regimes import with_phases


def findings_table(
    state: MonitorState, fit: Fit, domain: Domain, curves: Curves, layout: Layout
) -> pd.DataFrame:
    """Return a row for each finding, each curve's oddest first."""
    parts, n_before = [], 0
    for count, findings in curves.map(partial(_explain, state)):
        parts.append(findings._replace(curve=findings.curve + n_before))
        n_before += count
    table = tabulated(state, fit, domain, Findings.join(parts))
    if layout.curve_names is not None:
        index = pd.Index(layout.curve_names, tupleize_cols=False).to_flat_index()
        table["curve"] = index.take(table["curve"])
    return table


def tabulated(
    state: MonitorState, fit: Fit, domain: Domain, findings: Findings
) -> pd.DataFrame:
    """Return the same rows in the user's units, with the curves by position."""
    scaling = fit.scaling
    units = np.array([kind.unit for kind in findings.kind], str)
    origins = np.where(units == "value", scaling.value_origin[findings.channel], 0.0)
    scales = np.select(
        [units == "time", units == "share"],
        [scaling.time_scale, 1.0],
        scaling.value_scale[findings.channel],
    )

    def in_user_units(values: Any) -> Any:
        values = values * scales + origins
        if domain.time_type.kind == "number":
            return values
        mixed, is_time = values.astype(object), units == "time"
        mixed[is_time] = list(pd.Index(user_durations(values[is_time], domain)))
        return mixed

    names = domain.names.coordinates or (None,) * domain.n_channels
    channels = [c if name is None else name for c, name in enumerate(names)]
    table = pd.DataFrame(
        {
            "curve": findings.curve,
            "aspect": [kind.aspect for kind in findings.kind],
            "regime": findings.regime,
            "channel": pd.Series(
                np.array([*channels, None], object)[findings.channel], dtype=object
            ),
            "start": domain.to_user_index(scaling.user_times(findings.start)),
            "end": domain.to_user_index(scaling.user_times(findings.end)),
            "usual": in_user_units(findings.usual),
            "found": in_user_units(findings.found),
            "p_value": state.finding_calibration(findings.strength),
            "share": findings.share,
            "detail": [kind.detail for kind in findings.kind],
        }
    )
    return with_phases(table, fit)


def _explain(state: MonitorState, piece: Piece) -> tuple[int, Findings]:
    block = Block.of(piece, state.measurer.sensors.scaling)
    return piece.n_curves, explain(state, block)


def in_words(table: pd.DataFrame, has_channels: bool) -> list[str]:
    """Say each finding in a line."""

    def number(value: Any) -> str:
        is_time = isinstance(value, pd.Timedelta)
        return str(value).removeprefix("0 days ") if is_time else f"{value:.4g}"

    lines = []
    for row in table.to_dict("records"):
        where = [str(row.get("phase", f"regime {row['regime']}"))]
        if has_channels and (name := row["channel"]) is not None:
            where.append(name if isinstance(name, str) else f"channel {name}")
        values = f"{number(row['found'])}, usually {number(row['usual'])}"
        lines.append(f"{', '.join(where)}, {row['detail']}: {values}")
    return lines
