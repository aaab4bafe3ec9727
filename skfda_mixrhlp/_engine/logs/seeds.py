"""First guesses at where a machine rests, and at what one cycle is."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal
from scipy.spatial.distance import cdist

from ..._typing import Bools, Floats, Ints
from .recording import runs
from .sample import Sample

SHORTEST = 8  # rows of a cycle
_N_PROBES = 300
_RADIUS = 0.15  # in scales, about a resting level
_N_PERIODS = 3


class Seed(NamedTuple):
    """A guess at a few cycles."""

    bounds: Ints  # (cycle, 2), in the sample
    is_resting: Bools | None  # (row,): where the machine seems to idle


def resting_rows(sample: Sample) -> list[Bools]:
    """Return the rows at each of up to two levels that last, the likelier first."""
    smooth = ndimage.median_filter(sample.filled, size=(5, 1), mode="nearest")
    noise = np.median(np.abs(np.diff(sample.filled, axis=0)), axis=0)
    points = smooth / np.maximum(_RADIUS, 2 * noise)
    probes = points[:: len(points) // _N_PROBES + 1]
    is_near = cdist(probes, probes, "chebyshev") < 1
    # A machine at rest mostly draws less.
    is_low = (probes - probes.mean(axis=0)).sum(axis=1) < 0
    weights = is_near.mean(axis=1) * np.where(is_low, 3, 1)
    levels: list[Bools] = []
    while len(levels) < 2 and weights.max() > 0.03:
        neighbours = is_near[weights.argmax()]
        centre = np.median(probes[neighbours], axis=0)
        levels.append(np.abs(points - centre).max(axis=1) < 1)
        weights[is_near[neighbours].any(axis=0)] = 0
    return [rows for rows in levels if rows.sum() >= 3]


def seeds_of(sample: Sample, rests: list[Bools]) -> list[Seed]:
    """Guess at cycles, the likeliest first: between gaps or rests, or what recurs."""
    resumptions = np.flatnonzero(sample.follows_gap)
    recorded = _typical(np.column_stack([resumptions[:-1], resumptions[1:]]))
    seeds = [Seed(recorded, None)] if len(recorded) else []
    seeds += [Seed(bounds, rest) for rest in rests for bounds in _bursts(~rest)]
    guesses = _between_crossings(sample.filled)
    guesses += [_recurring(sample.filled, lag) for lag in _periods(sample.filled)]
    return seeds + [Seed(bounds, None) for bounds in guesses if len(bounds)]


def between_rests(cycles: Ints, is_resting: Bools) -> Ints:
    """Cut (cycle, 2) bounds anew, at the longest rest that starts in each."""
    rests = runs(is_resting)
    longest = [
        first + np.diff(rests[first:last]).argmax()
        for first, last in np.searchsorted(rests[:, 0], cycles)
        if last > first
    ]
    return _typical(rests[longest].ravel()[1:-1].reshape(-1, 2))


def _typical(bounds: Ints) -> Ints:
    """Return three of about the usual length, or none if there are too few."""
    bounds = bounds[bounds[:, 1] - bounds[:, 0] >= SHORTEST]
    if len(bounds) < 3:
        return bounds[:0]
    order = np.argsort(bounds[:, 1] - bounds[:, 0], kind="stable")
    # By rows rather than by count, since a few cycles outweigh many flickers.
    weights = np.sqrt(bounds[order, 1] - bounds[order, 0]).cumsum()
    middle = np.searchsorted(weights, weights[-1] / 2).clip(1, len(order) - 2)
    return bounds[order[middle - 1 : middle + 2]]


def _bursts(is_active: Bools) -> list[Ints]:
    """Return typical bursts of activity, for ever longer rests within them."""
    bursts = runs(is_active)
    bursts = bursts[bursts[:, 1] - bursts[:, 0] >= 3]
    waits = bursts[1:, 0] - bursts[:-1, 1]
    guesses: list[Ints] = []
    longest_rest, last_length = 1.0, 0.0
    while (waits > longest_rest).sum() >= 2 and len(guesses) < 4:
        cuts = np.flatnonzero(waits > longest_rest)
        starts, stops = (
            bursts[np.append(0, cuts + 1), 0],
            bursts[np.append(cuts, -1), 1],
        )
        typical = _typical(np.column_stack([starts, stops]))
        if len(typical) and np.ptp(typical[1]) > 1.3 * last_length:
            guesses.append(typical)
            last_length = np.ptp(typical[1])
        longest_rest *= 1.5
    return guesses


def _between_crossings(levels: Floats) -> list[Ints]:
    """Return typical stretches between rises of the first principal component."""
    centred = levels - levels.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    component = ndimage.median_filter(centred @ axis * np.sign(axis.sum() or 1), 3)
    bottom, top = np.quantile(component, [0.02, 0.98])
    is_low, is_high = (
        component < 0.7 * bottom + 0.3 * top,
        component > 0.4 * bottom + 0.6 * top,
    )
    decided = np.flatnonzero(is_low | is_high)
    rises = decided[:-1][is_low[decided[:-1]] & is_high[decided[1:]]] + 1
    return [_typical(np.column_stack([rises[:-n], rises[n:]])) for n in (1, 2, 3, 4)]


def _periods(levels: Floats) -> list[int]:
    """Return the lags at which the autocorrelation first peaks, or peaks higher."""
    centred = (levels - levels.mean(axis=0)) / levels.std(axis=0)
    size = fft.next_fast_len(2 * len(levels))
    power = (np.abs(fft.rfft(centred, size, axis=0)) ** 2).sum(axis=1)
    correlation = fft.irfft(power, size)[: len(levels) * 2 // 5]
    lags, peaks = signal.find_peaks(correlation / correlation[0], prominence=0.03)
    heights = peaks["prominences"][lags >= SHORTEST].round(9)
    is_record = heights >= np.maximum.accumulate(heights)
    return lags[lags >= SHORTEST][is_record][-_N_PERIODS:].tolist()


def _recurring(levels: Floats, period: int) -> Ints:
    """Return two stretches in a row that are alike, from their sharpest change."""

    def window_sums(values: Floats) -> Floats:
        sums = np.cumsum(values, axis=0)
        return sums[period:] - sums[:-period]

    changes = window_sums(((levels[period:] - levels[:-period]) ** 2).sum(axis=1))
    squares = window_sums(levels**2) - window_sums(levels) ** 2 / period
    variation = squares.sum(axis=1)[: len(changes)]
    contrast = (variation - changes).round(6)
    if len(contrast) <= period:
        return np.empty((0, 2), np.intp)
    first = int((contrast[:-period] + contrast[period:]).argmax())
    jumps = np.abs(np.diff(levels[first : first + period + 1], axis=0)).sum(axis=1)
    first += int(jumps.round(6).argmax()) + 1
    return first + period * np.array([[0, 1], [1, 2]])
