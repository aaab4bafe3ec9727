"""Seasons of one series: periodogram peaks, then harmonic regression."""

from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import median_filter, uniform_filter1d

from ...._typing import Bools, Floats
from ...data import sampling_step
from ...paper import least_squares

_LEAST_CYCLES = 3.5
_MOST_HARMONICS = 12
_MOST_SEASONS = 3
_PADDING = 8


class Season(NamedTuple):
    """What repeats in a series."""

    values: Floats  # (point, channel)
    n_parameters: int
    frequency: float  # of its fastest cycle, for each unit of time


def find_season(times: Floats, values: Floats) -> Season:
    """Sum the cycles that make sharp peaks in each channel's spectrum."""
    season = np.zeros(values.shape)
    n_coefficients = 0
    highest = 0.0
    for column, seasonal in zip(values.T, season.T, strict=True):
        seen = ~np.isnan(column)
        for _ in range(_MOST_SEASONS):
            cycle = _strongest_cycle(times[seen], (column - seasonal)[seen])
            if cycle is None:
                break
            frequency, detrended = cycle
            waves, n_kept = _harmonics(times, seen, frequency, detrended)
            seasonal += waves
            n_coefficients += 2 * n_kept + 1
            highest = max(highest, frequency)
    return Season(season, n_coefficients, highest)


def _strongest_cycle(times: Floats, values: Floats) -> tuple[float, Floats] | None:
    """Return the frequency of a sharp spectral peak, and the detrended values."""
    steps = np.diff(np.unique(times))
    if len(steps) < 15:
        return None
    span = times[-1] - times[0]
    n_steps = round(min(span / sampling_step(times), 4 * len(steps)))
    grid = np.linspace(times[0], times[-1], n_steps + 1)
    even = np.interp(grid, times, values)
    # Differences flatten the spectrum of trends and steps, which would hide a peak.
    moves = np.diff(even) - (even[-1] - even[0]) / n_steps
    powers = np.abs(rfft(moves * np.hanning(n_steps + 2)[1:-1] ** 0.5)) ** 2
    background = median_filter(powers, min(31, len(powers)), mode="mirror") / np.log(2)
    cycles = np.arange(len(powers))
    is_peak = (powers > (np.log(n_steps) + 3) * background) & (cycles > _LEAST_CYCLES)
    if not (is_peak & (powers > 1e-12)).any():
        return None
    gains = np.sin(np.pi * (cycles + 0.5) / n_steps) ** 2  # of the differencing
    peak = int(np.argmax(is_peak * powers / gains))
    trend = _moving_mean(even, round(n_steps / peak))
    length = next_fast_len(_PADDING * n_steps, real=True)
    fine = np.abs(rfft(even - trend, length)) ** 2
    nearby = (peak + np.linspace(-1, 1, 401)) / n_steps
    bins = np.outer(np.arange(1, 5), nearby) * length
    strength = np.interp(bins, np.arange(len(fine)), fine, right=0).sum(axis=0)
    frequency = nearby[strength.argmax()] * n_steps / span
    detrended = values - np.interp(times, grid, trend)
    return _refined_frequency(times, detrended, frequency), detrended


def _moving_mean(values: Floats, width: int) -> Floats:
    """Average over one period, and continue the trend straight to the ends."""
    mean = uniform_filter1d(values, width)
    half = width // 2 + 1
    for end in mean, mean[::-1]:
        slope = (end[half + width] - end[half]) / width
        end[:half] = end[half] + slope * np.arange(-half, 0)
    return mean


def _refined_frequency(times: Floats, values: Floats, frequency: float) -> float:
    """Take a Gauss-Newton step in the frequency of a sine."""
    angles = 2 * np.pi * frequency * times
    waves = np.array([np.cos(angles), np.sin(angles)])
    design = np.vstack([waves, waves * (times - times.mean())])
    a, b, da, db = least_squares(design, np.ones(len(times)), values[None])[0][0]
    shift = (b * da - a * db) / (2 * np.pi * (a * a + b * b) + 1e-300)
    limit = 0.25 / (times[-1] - times[0])
    return frequency + float(np.clip(shift, -limit, limit))


def _harmonics(
    times: Floats, seen: Bools, frequency: float, detrended: Floats
) -> tuple[Floats, int]:
    """Sum the multiples of a frequency that stand out of the noise; and count them."""
    period = 1 / (frequency * sampling_step(times[seen]))
    season = np.zeros(len(times))
    n_kept = 0
    n_seen = len(detrended)
    for order in range(1, int(np.clip(period / 2 + 0.05, 1, _MOST_HARMONICS)) + 1):
        angles = 2 * np.pi * order * frequency * times
        waves = np.array([np.cos(angles), np.sin(angles)])
        residuals = detrended - season[seen]
        design = np.ascontiguousarray(waves[:, seen])
        coefficients, explained = least_squares(
            design, np.ones(n_seen), residuals[None]
        )
        if order == 1 or explained.item() > np.log(n_seen) * residuals.var():
            season += coefficients[0] @ waves
            n_kept += 1
    return season, n_kept
