"""Nearest-neighbour resampling of curves that were logged finer than a given step.

A mean of several readings would be smoother than one reading, and would pass for a
change in the machine's noise. So each step keeps one reading of each channel.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from .spacing import sampling_step

_FASTER = 0.97  # of the step; a logger's jitter stays above it
_CROWDED = 1.5  # rows in a step, as when each channel has stamps of its own


class Resampled(NamedTuple):
    """Curves end to end, without their empty rows."""

    times: Floats
    values: Floats  # (point, channel)
    starts: Ints  # (curve + 1,)
    known_from: Ints  # the given point from which each is final; -1 if from none


def channel_step(times: Floats, values: Floats) -> float:
    """Return the sampling step of the channel that is read most often."""
    return sampling_step(times[~np.isnan(values[:, np.isnan(values).sum(0).argmin()])])


def resample(
    times: Floats, values: Floats, starts: Ints, step: float
) -> Resampled | None:
    """Put each curve that has too many rows on the step. None if no curve has."""
    is_read = np.logical_not(np.isnan(values).all(axis=1))
    curves = [
        first + np.flatnonzero(is_read[first:stop]) for first, stop in pairwise(starts)
    ]
    is_finer = [_is_finer(times[points], step) for points in curves]
    if not any(is_finer):
        return None
    parts = []
    for points, needs_it in zip(curves, is_finer, strict=True):
        if needs_it:
            new_times, new_values, firsts = _on_steps(
                times[points], values[points], step
            )
            parts.append((new_times, new_values, np.append(points[firsts[1:]], -1)))
        else:
            parts.append((times[points], values[points], points))
    new_times, new_values, known_from = map(np.concatenate, zip(*parts, strict=True))
    new_starts = np.cumsum([0, *(len(part[0]) for part in parts)])
    return Resampled(new_times, new_values, new_starts, known_from)


def _is_finer(times: Floats, step: float) -> bool:
    steps = np.sort(np.diff(times))
    if len(steps) == 0:
        return False
    is_crowded = len(steps) * step > _CROWDED * steps.sum()
    return bool(
        steps[0] == 0 or is_crowded or steps[3 * len(steps) // 4] < _FASTER * step
    )


def _on_steps(
    times: Floats, values: Floats, step: float
) -> tuple[Floats, Floats, Ints]:
    """Return one curve's new times and values, and the first old row of each."""
    places = (times - times[0]) / step
    ticks, firsts, rows = np.unique(np.floor(places + 0.5), True, True)
    lags = (places - ticks[rows]).round(6)  # a reading that is on time stays as it is
    resampled = np.full((len(ticks), values.shape[1]), np.nan)
    nearest_first = np.argsort(np.abs(lags), kind="stable")
    for c, channel in enumerate(values.T):
        read = nearest_first[~np.isnan(channel[nearest_first])]
        kept = read[np.unique(rows[read], return_index=True)[1]]
        slopes = _steady_slopes(places[kept], channel[kept])
        resampled[rows[kept], c] = channel[kept] - slopes * lags[kept]
    return times[firsts] - step * lags[firsts], resampled, firsts


def _steady_slopes(places: Floats, values: Floats) -> Floats:
    """Return the least of the three slopes before each reading, or 0 if they disagree.

    This minmod limiter follows a ramp, and neither noise nor a jump.
    """
    slopes = np.r_[0, 0, 0, np.diff(values) / np.diff(places)]
    latest = np.array([slopes[lag : lag + len(values)] for lag in range(3)])
    return latest.min(axis=0).clip(min=0) + latest.max(axis=0).clip(max=0)
