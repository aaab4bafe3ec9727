"""Faults of a sensor: fill values, a stuck or silent one, and a constant that moves."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...._typing import Bools, Floats, Ints
from ...data import Block, Scaling, is_fill_number
from ..findings import Findings
from ..settings import MonitorSettings
from ..statistics import nanquantiles
from .table import Columns, Kind, View

FILL = Kind("fill", "level", "value", "fill value", View.SENSORS)
MOVED = Kind("moved", "level", "value", "a constant channel moved", View.SENSORS)
STUCK = Kind(
    "stuck", "texture", "time", "dead sensor: time stuck at one value", View.SENSORS
)
SILENT = replace(STUCK, name="silent", detail="dead sensor: time without a reading")
_KINDS = np.array([FILL, STUCK, SILENT, MOVED])
_FLOAT32 = 2e-7  # the share of a value that a narrower type may change
_FIRST = 1e3  # added to a finding's strength, so that it comes before its symptoms


@dataclass(frozen=True)
class Sensors:
    """Each kind of fault has a statistic at each reading, which has a limit."""

    scaling: Scaling
    is_live: Bools  # (channel,): false for a constant
    ranges: Floats  # (3, channel): a low, the median and a high ordinary value
    limits: Floats  # (kind, channel)
    usual: Floats  # (kind, channel): the median cycle's largest statistic
    settings: MonitorSettings

    @classmethod
    def of(
        cls,
        block: Block,
        scaling: Scaling,
        is_live: Bools,
        tick: float,
        settings: MonitorSettings,
    ) -> Self:
        values = block.values
        plain = np.where(_is_fill_number(values, scaling), np.nan, values)
        # A flag may be 0 or 255, so a number that is common is ordinary.
        low, median, high = nanquantiles(values, [0.1, 0.5, 0.9])
        lowest, highest = nanquantiles(plain, [0.002, 0.998])
        ranges = np.nan_to_num([np.fmin(low, lowest), median, np.fmax(high, highest)])
        sensors = cls(scaling, is_live, ranges, np.zeros(0), np.zeros(0), settings)
        largest = sensors.largest(block)
        stuck = max(2 * settings.stuck_time, settings.fewest_repeats * tick)
        silent = max(2 * settings.silent_time, stuck)
        rounding = (
            _FLOAT32 * np.abs(scaling.user_values(ranges[1])) / scaling.value_scale
        )
        slack = np.array(np.broadcast_arrays(0.5, stuck, silent, rounding + 1e-9))
        limits = 2 * _common(largest, settings) + slack
        return replace(sensors, limits=limits, usual=np.median(largest, axis=0))

    @property
    def columns(self) -> Columns:
        return Columns.of(_KINDS[:, None], np.arange(len(self.is_live)))

    def is_fill(self, values: Floats) -> Bools:
        low, _, high = self.ranges
        reach = self.settings.fill_distance * (high - low) + 1e-9
        is_fill = np.maximum(low - values, values - high) > reach
        rows = is_fill.any(axis=1)
        is_fill[rows] &= _is_fill_number(values[rows], self.scaling)
        return is_fill

    def readings(self, block: Block) -> Block:
        """Return the channels that vary, without their fill values."""
        values = np.where(self.is_fill(block.values), np.nan, block.values)
        values = np.ascontiguousarray(values[:, self.is_live])
        # A curve must keep some reading; its sensors raise the alarm anyway.
        is_empty = block.sum_by_curve(np.isfinite(values).sum(axis=1, dtype=float)) == 0
        values[is_empty[block.curve_of_point] & block.observed] = 0.0
        return replace(block, values=values)

    def statistics(self, block: Block) -> Floats:
        """Return (point, kind, channel), from no later reading."""
        values = block.values
        is_read = ~np.isnan(values)
        is_fill = self.is_fill(values)
        seen = np.flatnonzero(block.observed)
        firsts = seen[np.searchsorted(seen, block.starts[:-1])][block.curve_of_point]

        def latest(is_so: Bools) -> Ints:
            points = np.arange(len(values))[:, None]
            return np.maximum(np.maximum.accumulate(points * is_so), firsts[:, None])

        last_read = latest(is_read)
        held = np.take_along_axis(values, last_read, 0)
        last_moved = latest(is_read & (values != np.roll(held, 1, axis=0)))
        # While no channel is read, none is more silent than the others.
        steps = np.zeros(len(values))
        gaps = np.diff(block.point_times[seen])
        steps[seen[1:]] = gaps.clip(0, 2 * self.settings.stuck_time)
        now = steps.cumsum()
        n_fills = is_fill.cumsum(axis=0)
        statistics = [
            n_fills - (n_fills - is_fill)[firsts],
            (now[:, None] - now[last_moved]) * (is_read & self.is_live & ~is_fill),
            (now[:, None] - now[last_read]) * self.is_live,
            np.abs(np.nan_to_num(values - self.ranges[1])) * (~self.is_live & ~is_fill),
        ]
        return np.stack(statistics, axis=1) * block.observed[:, None, None]

    def strengths(self, statistics: Floats) -> Floats:
        """Return how grave each (..., kind, channel) is; -inf within its limit."""
        excess = np.log1p(np.maximum(statistics - self.limits, 0))
        strengths = self.settings.sensor_strength + excess
        return np.where(statistics > self.limits, strengths, -np.inf)

    def largest(self, block: Block) -> Floats:
        """Return the greatest `statistics` of each (curve, kind, channel)."""
        return np.maximum.reduceat(self.statistics(block), block.starts[:-1])

    def holding_limits(self, largest: Floats) -> Floats:
        """Return limits from more cycles for the channels that hold values; else 0."""
        holds = (_KINDS == STUCK)[:, None] & (self.usual > 0)
        return (
            2 * _common(largest, self.settings) * holds if len(largest) else 0.0 * holds
        )

    def findings(self, block: Block, shares: Floats) -> Findings:
        """Describe the faults, given their `shares` (curve, column) of the score."""
        statistics = self.statistics(block)
        strengths = self.strengths(np.maximum.reduceat(statistics, block.starts[:-1]))
        start, end, usual, found = np.zeros((4, *strengths.shape))
        for fault in map(tuple, np.argwhere(np.isfinite(strengths))):
            curve, kind, channel = fault
            points = slice(*block.starts[curve : curve + 2])
            times = block.point_times[points]
            statistic = statistics[points, kind, channel]
            peak = statistic.argmax()
            if _KINDS[kind] in (STUCK, SILENT):
                start[fault], end[fault] = times[peak] - statistic[peak], times[peak]
                usual[fault], found[fault] = self.usual[kind, channel], statistic[peak]
            else:
                start[fault] = times[statistic > 0][0]
                end[fault] = times[peak] if kind == 0 else times[statistic > 0][-1]
                usual[fault] = self.ranges[1, channel]
                found[fault] = block.values[points, channel][peak]
        return Findings.of(
            np.isfinite(strengths),
            kind=_KINDS[:, None],
            channel=np.arange(block.n_channels),
            start=start,
            end=end,
            usual=usual,
            found=found,
            strength=strengths + _FIRST,
            share=shares.reshape(strengths.shape),
        )


def _common(largest: Floats, settings: MonitorSettings) -> Floats:
    """Return what more than a rare share of the cycles reach."""
    return np.sort(largest, axis=0)[-1 - int(settings.rare_share * len(largest))]


def _is_fill_number(values: Floats, scaling: Scaling) -> Bools:
    with np.errstate(over="ignore"):
        return is_fill_number(scaling.user_values(values))
