"""Where a cycle leaves the usual band, or is noisy: the stretches that an owner sees.

They add nothing to the score. They gather what the findings in fixed phases and parts
have each seen a piece of, and take the strength of the strongest of those.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.stats import median_abs_deviation

from ..._typing import Floats, Ints
from .band import Course
from .findings import Findings
from .measures.aligned import AlignedCycles, greatest_at
from .measures.levels import LEVEL
from .measures.peaks import DIP, PEAK
from .measures.roughness import ROUGHNESS
from .measures.table import Kind, View

EXCURSION = replace(
    LEVEL.kind, name="excursion", detail="mean outside the usual band", weight=1.0
)
NOISY_STRETCH = replace(ROUGHNESS.kind, name="noisy stretch", weight=1.0)
HIGH_PEAK, DEEP_DIP = (replace(each.kind, weight=1.0) for each in (PEAK, DIP))

_NEARBY = -2, -1, 0, 1, 2  # readings, by which the band may be off
_FOOT = 0.3  # of an excursion's height, at which it begins and ends
_LONGEST_PEAK = 8  # readings; a longer excursion is told by its mean
_NOISY = 2.0  # times the usual roughness


class _Stretch(NamedTuple):
    kind: Kind
    start: float
    end: float
    usual: float
    found: float


class _Channel(NamedTuple):
    """One curve's readings in one channel, (reading,)."""

    times: Floats
    values: Floats
    usual: Floats
    tick: float


def stretches(
    cycles: AlignedCycles,
    course: Course,
    findings: Findings,
    places: tuple[Ints, Ints],
    tick: float,
) -> Findings:
    """Describe the channels that have a notable finding.

    `places` are the numbers that the findings give to these curves and their channels.
    """
    block, rows = cycles.block, []
    times = block.point_times
    highs = block.values - greatest_at(_NEARBY, course.usual, block)
    lows = -block.values - greatest_at(_NEARBY, -course.usual, block)
    # A broken link says nothing of which of its channels is at fault.
    is_own = (findings.views != View.SENSORS) & ~findings.are_links
    findings = findings.take(is_own & (findings.channel >= 0))
    notable = np.c_[findings.curve, findings.channel][findings.strength > 0]
    for curve, channel in np.unique(notable, axis=0):
        its = findings.take((findings.curve == curve) & (findings.channel == channel))
        i, c = np.searchsorted(places[0], curve), np.searchsorted(places[1], channel)
        points = np.arange(*block.starts[i : i + 2])
        at = points[~np.isnan(block.values[points, c])], c
        readings = _Channel(times[at[0]], block.values[at], course.usual[at], tick)
        for kind, start, end, usual, found in (
            *_excursion(readings, 1, highs[at], course.above[at]),
            *_excursion(readings, -1, lows[at], course.below[at]),
            *_noisy_stretches(readings, its),
        ):
            strength = its.strength[(its.start < end) & (its.end > start)].max(
                initial=0
            )
            if strength > 0:
                rows.append(
                    (curve, kind, -1, channel, start, end, usual, found, strength, 0)
                )
    return Findings.from_rows(rows)


def with_usual_peaks(
    cycles: AlignedCycles, course: Course, findings: Findings, places: tuple[Ints, Ints]
) -> Findings:
    """Set peaks and dips beside the band's centre, which follows drift and conditions.

    A usual dip that is missing is a finding too, and is told as the rise that it is.
    """
    block, rows = cycles.block, np.flatnonzero(findings.views == View.PEAKS)
    peaks = findings.take(rows)
    curves = np.searchsorted(places[0], peaks.curve)
    period = np.ptp(block.point_times) + 1  # lays the curves end to end
    times = (peaks.start + peaks.end) / 2 + period * curves - 1e-9
    points = np.searchsorted(block.point_times + period * block.curve_of_point, times)
    usual, kinds = findings.usual.copy(), findings.kind.copy()
    usual[rows] = course.usual[points, np.searchsorted(places[1], peaks.channel)]
    kinds[rows] = [PEAK.kind if up else DIP.kind for up in peaks.found > usual[rows]]
    return findings._replace(usual=usual, kind=kinds)


def _excursion(
    readings: _Channel, sign: int, excess: Floats, reaches: Floats
) -> Iterator[_Stretch]:
    """Yield the largest one to one side, given the excess over what is usual nearby."""
    tallest = excess[excess > reaches].max(initial=0)
    if tallest == 0:
        return
    run = _maximum_subarray(excess - np.maximum(reaches, _FOOT * tallest))
    errors = sign * (readings.values - readings.usual)
    points = run[excess[run] > errors[run] / 2]  # the others may only be early or late
    times, values, usual, tick = readings
    if len(points) > _LONGEST_PEAK:
        # A reading on the wrong side of a step would spoil the mean.
        points = points[errors[points] <= 1.5 * np.median(errors[points])]
        start, end = times[points[0]] - tick / 2, times[points[-1]] + tick / 2
        yield _Stretch(
            EXCURSION, start, end, usual[points].mean(), values[points].mean()
        )
    elif len(points) and _stands_out(sign * values, run, tallest):
        top = points[errors[points].argmax()]
        reach = tick / 2 * ((errors[points] / errors[top]) ** 2).sum()  # keeps its size
        kind = HIGH_PEAK if sign > 0 else DEEP_DIP
        yield _Stretch(
            kind, times[top] - reach, times[top] + reach, usual[top], values[top]
        )


def _stands_out(values: Floats, run: Ints, height: float) -> bool:
    """Tell a peak from a step that the alignment has misplaced, by its two sides."""
    sides = values[: run[0]][-3:], values[run[-1] + 1 :][:3]
    foot = values[run].max() - _FOOT * height
    return all(side.min() < foot for side in sides if len(side))


def _maximum_subarray(gains: Floats) -> Ints:
    """Return the places of the run with the greatest sum."""
    running = np.append(0, gains.cumsum())
    stop = (running - np.minimum.accumulate(running)).argmax()
    return np.arange(stop - running[stop::-1].argmin(), stop)


def _noisy_stretches(readings: _Channel, findings: Findings) -> Iterator[_Stretch]:
    """Join the neighbouring parts of phases that are noisy."""
    is_noisy = findings.found > _NOISY * findings.usual
    parts = findings.take(is_noisy & (findings.names == "part roughness"))
    order = np.argsort(parts.start)
    breaks = np.flatnonzero(parts.start[order[1:]] > parts.end[order[:-1]] + 1e-9) + 1
    for rows in np.split(order, breaks) if len(order) else ():
        start, end = parts.start[rows[0]], parts.end[rows[-1]]
        steps = np.diff(
            readings.values[(start <= readings.times) & (readings.times <= end)]
        )
        # A warping follows loud noise on a ramp, and leaves too little of it as error.
        found = parts.found[rows].mean()
        if len(steps) > _LONGEST_PEAK:
            spread = median_abs_deviation(steps, scale="normal")
            found = max(found, spread * (2 / np.pi) ** 0.5)
        yield _Stretch(NOISY_STRETCH, start, end, parts.usual[rows].mean(), found)
