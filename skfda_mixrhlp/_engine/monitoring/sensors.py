"""Faults of a sensor: fill values, a stuck or silent one, and a constant that moves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, Scaling
from .findings import Findings, Kind
from .usual import quantile_of_known

RARE = 0.05  # what a larger share of the training cycles show is taken as good
CERTAIN = (
    12.0  # standard deviations that a sensor's fault counts for; no cycle strays so
)

_KINDS = np.array([Kind.FILL, Kind.STUCK, Kind.SILENT, Kind.MOVED])
_NINES = [10.0**n - 10.0**-d for n in range(2, 10) for d in range(4)]
_FAMILIAR = np.array([*_NINES, 127, 255, 32767, 32768, 65535, 2**31, 2**32])
_HUGE = 1e19  # netCDF's and CMIP's fill values lie above
_FAR = 5.0  # ranges of a channel, from which such a number is no reading
# Shares of the longest cycle. A gap in a recording is ordinary, so silence gets more.
_STUCK, _SILENT = 0.05, 0.4
_CAUSE = 1e3  # added to a finding's strength, so that it comes before its symptoms
_FEWEST_REPEATS = 6  # rounding alone repeats a few readings


@dataclass(frozen=True)
class Sensors:
    """Each kind of fault has a measure at each reading, which must stay in a limit."""

    scaling: Scaling
    is_live: Bools  # (channel,): false for a constant
    ranges: Floats  # (3, channel): a low, the median and a high ordinary value
    limits: Floats  # (kind, channel)
    usual: Floats  # (kind, channel): the median cycle's largest measure

    @classmethod
    def of(cls, block: Block, scaling: Scaling, is_live: Bools, tick: float) -> Sensors:
        values = block.values
        plain = np.where(_is_familiar(values, scaling), np.nan, values)
        # A flag may be 0 or 255, so a number that is common is ordinary.
        low = np.fmin(quantile_of_known(values, 0.1), quantile_of_known(plain, 0.002))
        high = np.fmax(quantile_of_known(values, 0.9), quantile_of_known(plain, 0.998))
        ranges = np.nan_to_num([low, quantile_of_known(values, 0.5), high])
        blank = cls(scaling, is_live, ranges, np.zeros(0), np.zeros(0))
        worst = np.maximum.reduceat(blank.measures(block), block.starts[:-1])
        stuck = max(2 * _STUCK, _FEWEST_REPEATS * tick)
        slack = np.array([0.5, stuck, max(2 * _SILENT, stuck), 1e-9])[:, None]
        limits = 2 * np.quantile(worst, 1 - RARE, axis=0) + slack
        return replace(blank, limits=limits, usual=np.median(worst, axis=0))

    def is_fill(self, values: Floats) -> Bools:
        low, _, high = self.ranges
        found = np.maximum(low - values, values - high) > _FAR * (high - low) + 1e-9
        rows = found.any(axis=1)
        found[rows] &= _is_familiar(values[rows], self.scaling)
        return found

    def readings(self, block: Block) -> Block:
        """Return the channels that vary, without their fill values."""
        values = np.where(self.is_fill(block.values), np.nan, block.values)
        values = np.ascontiguousarray(values[:, self.is_live])
        # A curve must keep some reading; its sensors raise the alarm anyway.
        is_empty = block.sum_by_curve(np.isfinite(values).sum(axis=1, dtype=float)) == 0
        values[is_empty[block.curve_of_point] & block.observed] = 0.0
        return replace(block, values=values)

    def measures(self, block: Block) -> Floats:
        """Return (point, kind, channel), from no later reading."""
        values, times = block.values, block.grid.times[block.slot_of_point]
        is_seen, is_fill = ~np.isnan(values), self.is_fill(values)
        points = np.arange(len(values))[:, None]
        seen = np.flatnonzero(block.observed)
        firsts = seen[np.searchsorted(seen, block.starts[:-1])][block.curve_of_point]

        def latest(is_so: Bools) -> Ints:
            return np.maximum(np.maximum.accumulate(points * is_so), firsts[:, None])

        last = latest(is_seen)
        held = np.take_along_axis(values, last, 0)
        moved = latest(is_seen & (values != np.roll(held, 1, axis=0)))
        # While no channel is read, none is more silent than the others.
        steps = np.zeros(len(times))
        steps[seen[1:]] = np.diff(times[seen]).clip(0, 2 * _STUCK)
        hmm = steps.cumsum()
        fills = is_fill.cumsum(axis=0)
        found = [
            fills - (fills - is_fill)[firsts],
            (hmm[:, None] - hmm[moved]) * (is_seen & self.is_live & ~is_fill),
            (hmm[:, None] - hmm[last]) * self.is_live,
            np.abs(np.nan_to_num(values - self.ranges[1])) * (~self.is_live & ~is_fill),
        ]
        return np.stack(found, axis=1) * block.observed[:, None, None]

    def strengths(self, measures: Floats) -> Floats:
        """Return how grave each (..., kind, channel) is; -inf within its limit."""
        excess = np.log1p(np.maximum(measures - self.limits, 0))
        return np.where(measures > self.limits, CERTAIN + excess, -np.inf)

    def worst(self, block: Block) -> Floats:
        """Return the strengths of each (curve, kind, channel)."""
        return self.strengths(
            np.maximum.reduceat(self.measures(block), block.starts[:-1])
        )

    def findings(self, block: Block, shares: Floats) -> Findings:
        """Describe the faults, given the score's `shares` (curve, kind, channel)."""
        measures, times = self.measures(block), block.grid.times[block.slot_of_point]
        strengths = self.worst(block)
        start, end, usual, found = np.zeros((4, *strengths.shape))
        for at in map(tuple, np.argwhere(np.isfinite(strengths))):
            curve, kind, channel = at
            points = slice(*block.starts[curve : curve + 2])
            own, when = measures[points, kind, channel], times[points]
            peak = own.argmax()
            end[at] = when[peak]
            if _KINDS[kind] in (Kind.STUCK, Kind.SILENT):
                start[at] = when[peak] - own[peak]
                usual[at], found[at] = self.usual[kind, channel], own[peak]
                continue
            off = when[own > 0]
            start[at], end[at] = off[0], when[peak] if kind == 0 else off[-1]
            usual[at] = self.ranges[1, channel]
            found[at] = block.values[points, channel][peak]
        return Findings.of(
            np.isfinite(strengths),
            kind=_KINDS[:, None],
            channel=np.arange(block.n_channels),
            start=start,
            end=end,
            usual=usual,
            found=found,
            strength=strengths + _CAUSE,
            share=shares,
        )


def _is_familiar(values: Floats, scaling: Scaling) -> Bools:
    """Tell which values are numbers that loggers write for a missing reading."""
    with np.errstate(over="ignore"):
        sizes, known = np.abs(scaling.user_values(values)), np.sort(_FAMILIAR)
    above = known.take(np.searchsorted(known, sizes * (1 - 1e-7)), mode="clip")
    return (np.abs(sizes - above) < 1e-7 * above) | (sizes > _HUGE)
