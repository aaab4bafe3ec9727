"""Describe the measures that have drifted: from what, to what, since when, how fast.

The start is the least-squares change point of a step, or of a ramp if that fits better.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...._typing import Bools, Floats, Ints
from ..measures.table import Kind, View
from .drift import DriftChart, Point

_RAMP_COST = 4.0  # in variances, which a ramp must gain over a step
_NOW = 10  # cycles that show a mean; a scatter takes four times as many


class Movement(NamedTuple):
    """The mean or the scatter of one measure of one component, unscaled."""

    component: int
    column: int
    kind: Kind  # of `reference`, `now` and `per_cycle`
    p_value: float
    is_trend: bool
    since: Point
    reference: float
    now: float
    per_cycle: float
    band: Floats  # two spreads below and above the measure's reference
    numbers: Ints  # of the cycles that are remembered
    values: Floats


def movements(chart: DriftChart) -> list[Movement]:
    """Return the measures that have moved, the clearest first, without symptoms."""
    columns, found = chart.measures.columns, []
    tests = (chart.p_values, _of_mean), (chart.scatter_p_values, _of_scatter)
    for p_values, describe in tests:
        for k, has_moved in enumerate(p_values < 1):
            is_shown = _without_symptoms(chart, has_moved | (chart.p_values[k] < 1))
            moved = np.flatnonzero(has_moved & is_shown)
            found += [describe(_Series(chart, k, column)) for column in moved.tolist()]

    def order(movement: Movement) -> tuple[float, bool, bool, float]:
        size = abs(movement.now - movement.reference)
        is_duration = columns.names[movement.column] == "duration"
        if not is_duration:
            size /= float(np.ptp(movement.band))  # only durations share a unit
        is_sensor = columns.views[movement.column] == View.SENSORS
        return movement.p_value, not is_sensor, not is_duration, -size

    return sorted(found, key=order)


def _without_symptoms(chart: DriftChart, has_moved: Bools) -> Bools:
    """Keep the plain measures, and others only where no plain one accounts for them."""
    columns, is_plain = chart.measures.columns, chart.measures.is_plain
    is_cause = has_moved & is_plain
    is_explained = np.isin(columns.channels, columns.channels[is_cause])
    is_explained |= (is_cause & (columns.channels < 0)).any()
    is_explained |= is_cause.any() & np.char.startswith(columns.names, "linked")
    return is_cause | (has_moved & ~is_explained)


class _Series:
    """One measure of one component, cycle after cycle."""

    def __init__(self, chart: DriftChart, k: int, column: int) -> None:
        self.chart, self.place = chart, (k, column)
        self.points = [
            p
            for p in chart.points
            if p.component == k and not np.isnan(p.values[column])
        ]
        self.numbers = np.array([point.number for point in self.points])
        self.values = np.array([point.values[column] for point in self.points])
        self.kind: Kind = chart.measures.columns.kinds[column]
        self.centre, self.spread = chart.centres[k, column], chart.spreads[k, column]
        self.band = self.shown(self.centre + self.spread * np.array([-2, 2]))

    def shown(self, values: Floats) -> Floats:
        """Return values as a user would work them out."""
        chart, column = self.chart, self.place[1]
        return chart.measures.unscaled(values, column) + chart.origins[column]

    def change(self, scores: Floats, inflation: float) -> tuple[bool, int]:
        """Return whether standard scores leave 0 by a ramp, and at which of them."""
        ramps = (self.numbers - self.numbers[:, None] + 1.0).clip(0)  # (start, point)
        shapes = np.array([np.sign(ramps), ramps])
        gains = (shapes @ scores) ** 2 / (shapes**2).sum(axis=2)
        gains[1] -= _RAMP_COST * inflation
        is_trend, start = np.unravel_index(gains.argmax(), gains.shape)
        return bool(is_trend), int(start)

    def slope(self, series: Floats, start: int) -> float:
        elapsed = self.numbers[start:] - self.numbers[start:].mean()
        return elapsed @ series[start:] / max(elapsed @ elapsed, 1)


def _of_mean(series: _Series) -> Movement:
    chart, place = series.chart, series.place
    steady = median_filter(series.values, 5, mode="mirror")  # faults are charted too
    scores = (steady - series.centre) / series.spread
    is_trend, start = series.change(scores, chart.inflations[place])
    shown = series.shown(steady)
    return Movement(
        *place,
        series.kind,
        float(chart.p_values[place]),
        is_trend,
        series.points[start],
        series.shown(np.array([series.centre]))[0],
        shown[start:][-_NOW:].mean(),
        series.slope(shown, start),
        series.band,
        series.numbers,
        series.shown(series.values),
    )


def _of_scatter(series: _Series) -> Movement:
    chart, place, shown = series.chart, series.place, series.shown(series.values)
    reference = float(np.ptp(series.band)) / 4
    departures = shown - median_filter(shown, 9, mode="mirror")
    # The mean of a normal deviate's size is √(2 / π).
    sizes = np.abs(departures) * (np.pi / 2) ** 0.5
    scores = sizes / reference - 1
    is_trend, start = series.change(scores, scores.var())
    kind = replace(
        series.kind,
        unit="spread" if series.kind.unit == "value" else series.kind.unit,
        detail=f"scatter between cycles of the {series.kind.detail}",
    )
    return Movement(
        *place,
        kind,
        float(chart.scatter_p_values[place]),
        is_trend,
        series.points[start],
        reference,
        shown[start:][-4 * _NOW :].std(),
        series.slope(sizes, start),
        series.band,
        series.numbers,
        shown,
    )
