"""A monitor's findings as a table, in the user's units."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._engine.data import Block, Curves, Piece
from .._engine.monitoring import KINDS, Findings, Judge, Kind
from .._engine.paper import Fit
from .._input import Domain, Layout
from .durations import user_durations
from .regimes import with_phases

_PURE = ["level", "slope", "bend", *["ripple"] * 6]
# A blend of two shapes goes by the name of the smoother.
_SHAPE_NAMES = [*_PURE, *_PURE[:-1], *_PURE[:-1]]
_FINEST = 9  # readings: a local shape that spans no more is texture


def findings_table(
    judge: Judge, fit: Fit, domain: Domain, curves: Curves, layout: Layout
) -> pd.DataFrame:
    """Return a row for each finding, each curve's oddest first."""
    parts, n_before = [], 0
    for count, own in curves.map(partial(_find, judge)):
        parts.append(own._replace(curve=own.curve + n_before))
        n_before += count
    table = tabulated(judge, fit, domain, oddest_first(Findings.join(parts)))
    if layout.curve_names is not None:
        index = pd.Index(layout.curve_names, tupleize_cols=False).to_flat_index()
        table["curve"] = index.take(table["curve"])
    return table


def oddest_first(found: Findings) -> Findings:
    """Sort each curve's findings. Rounding errors do not part those that are equal."""
    order = np.lexsort([-found.strength.round(6), found.curve])
    return found.take(order)


def tabulated(judge: Judge, fit: Fit, domain: Domain, found: Findings) -> pd.DataFrame:
    """Return the same rows in the user's units, with the curves by position."""
    scaling = fit.scaling
    aspects, units, _ = np.array([KINDS[kind] for kind in Kind])[found.kind].T
    is_fine = (found.width == _FINEST) & (
        np.array(_SHAPE_NAMES)[found.shape] == "ripple"
    )
    origins = np.where(units == "value", scaling.value_origin[found.channel], 0.0)
    scales = np.select(
        [units == "time", units == "share"],
        [scaling.time_scale, 1.0],
        scaling.value_scale[found.channel],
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
            "curve": found.curve,
            "aspect": np.where(is_fine, "texture", aspects),
            "regime": found.regime,
            "channel": pd.Series(
                np.array([*channels, None], object)[found.channel], dtype=object
            ),
            "start": domain.to_user_index(scaling.user_times(found.start)),
            "end": domain.to_user_index(scaling.user_times(found.end)),
            "usual": in_user_units(found.usual),
            "found": in_user_units(found.found),
            "p_value": judge.finding_calibration(found.strength),
            "share": found.share,
            "detail": _details(found),
        }
    )
    return with_phases(table, fit)


def _find(judge: Judge, piece: Piece) -> tuple[int, Findings]:
    return piece.n_curves, judge.findings(Block.of(piece, judge.sensors.scaling))


def _details(found: Findings) -> Any:
    keys = np.column_stack([found.kind, found.shape, found.width])
    distinct, which = np.unique(keys, axis=0, return_inverse=True)
    texts = [
        KINDS[kind][2].format(shape=_SHAPE_NAMES[shape], width=width)
        for kind, shape, width in distinct
    ]
    return np.array(texts, object)[which.ravel()]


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
