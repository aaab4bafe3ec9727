"""Describe the measures that have drifted: from what, to what, since when, how fast.

The start is the least-squares change point of a step, or of a ramp if that fits better.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...._typing import Bools, Floats, Ints
from ..measures.table import View
from .drift import DriftChart, Point

_RAMP_COST = 4.0  # in variances, which a ramp must gain over a step
_NOW = 10  # cycles


class Movement(NamedTuple):
    """One measure of one component, unscaled."""

    component: int
    column: int
    p_value: float
    is_trend: bool
    since: Point
    reference: float
    now: float
    per_cycle: float
    band: Floats  # two spreads below and above the reference
    numbers: Ints  # of the cycles that are remembered
    values: Floats


def movements(chart: DriftChart) -> list[Movement]:
    """Return the measures that have moved, the clearest first, without symptoms."""
    views, found = chart.measures.columns.views, []
    for k, p_values in enumerate(chart.p_values):
        columns = np.flatnonzero(_without_symptoms(chart, p_values < 1))
        found += [_movement(chart, k, int(column)) for column in columns]

    def order(movement: Movement) -> tuple[float, bool, bool, float]:
        view = views[movement.column]
        size = abs(movement.now - movement.reference)
        is_duration = chart.measures.columns.names[movement.column] == "duration"
        if not is_duration:
            size /= float(np.ptp(movement.band))  # only durations share a unit
        return movement.p_value, view != View.SENSORS, not is_duration, -size

    return sorted(found, key=order)


def _without_symptoms(chart: DriftChart, has_moved: Bools) -> Bools:
    """Keep the plain measures, and others only where no plain one accounts for them."""
    columns, is_plain = chart.measures.columns, chart.measures.is_plain
    is_cause = has_moved & is_plain
    is_explained = np.isin(columns.channels, columns.channels[is_cause])
    is_explained |= (is_cause & (columns.channels < 0)).any()
    is_explained |= is_cause.any() & np.char.startswith(columns.names, "linked")
    return is_cause | (has_moved & ~is_explained)


def _movement(chart: DriftChart, k: int, column: int) -> Movement:
    points = [
        p for p in chart.points if p.component == k and not np.isnan(p.values[column])
    ]
    numbers = np.array([point.number for point in points])
    values = np.array([point.values[column] for point in points])
    centre, spread = chart.centres[k, column], chart.spreads[k, column]

    ramps = (numbers - numbers[:, None] + 1.0).clip(0)  # (start, point)
    steady = median_filter(values, 5, mode="mirror")  # odd cycles are on the chart too
    scores = (steady - centre) / spread
    gains = np.array(
        [(x @ scores) ** 2 / (x**2).sum(axis=1) for x in (np.sign(ramps), ramps)]
    )
    gains[1] -= _RAMP_COST * chart.inflations[k, column]
    is_trend, start = np.unravel_index(gains.argmax(), gains.shape)

    def shown(measured: Floats) -> Floats:
        return chart.measures.unscaled(measured, column) + chart.origins[column]

    series, elapsed = shown(steady), numbers[start:] - numbers[start:].mean()
    reference, *band = shown(centre + spread * np.array([0, -2, 2]))
    return Movement(
        k,
        column,
        float(chart.p_values[k, column]),
        bool(is_trend),
        points[start],
        reference,
        series[start:][-_NOW:].mean(),
        elapsed @ series[start:] / max(elapsed @ elapsed, 1),
        np.array(band),
        numbers,
        shown(values),
    )
