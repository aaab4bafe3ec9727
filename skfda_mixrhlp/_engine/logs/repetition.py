"""Whether found cycles are real, by minimum description length.

Any log can be cut into pieces that look alike once they are warped. So the cycles must
shorten the log's description, against an autoregression, by more than it takes to
describe where they lie, how they are warped, and their template.
"""

import numpy as np

from ..._typing import Floats, Ints
from .passes import IDLING, Passes
from .ring import Ring, log_densities
from .training import student_fit
from .viterbi import Path

_ORDER = 3  # of the autoregression
# The descriptions that are tried: a warping's linear pieces, and cells for each bin.
_CODES = (1, 1), (1, 4), (4, 2), (12, 1)
_MOST_COMPONENTS = 8
_RESOLUTION = 0.01  # in standard deviations: nothing finer is described


class Autoregression:
    """The principal components of a sample, each to be predicted from its past."""

    def __init__(self, levels: Floats) -> None:
        centred = levels - levels.mean(axis=0)
        variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
        kept = np.flatnonzero(variances > 1e-4 * variances[-1])[-_MOST_COMPONENTS:]
        components = centred @ axes[:, kept] / np.sqrt(variances[kept])
        # Dither, or a reading that repeats exactly would be described for nothing.
        resolution = np.maximum(_RESOLUTION, _quanta(levels) @ np.abs(axes[:, kept]))
        dither = np.random.default_rng(0).normal(size=len(levels))
        components += 0.3 * resolution * dither[:, None]
        padded = np.pad(components.T, ((0, 0), (_ORDER, 0)), "edge")
        # (component, lag, row), with the value itself last.
        self.lagged = np.stack(
            [padded[:, lag : lag + len(levels)] for lag in range(_ORDER + 1)], axis=1
        )
        self.baseline = self._log_likelihoods(np.zeros(len(levels), np.intp))

    def saving(self, ring: Ring, path: Path, passes: Passes) -> float:
        """Return the nats that the cycles save; negative if they save none."""
        cycles = passes.take(passes.is_complete)
        if len(cycles.starts) < 3:
            return -np.inf
        savings = []
        n_rows = len(path.states)
        placing = len(passes.starts) * (1 + np.log(n_rows / len(passes.starts)))
        is_idle = (passes.recipes == IDLING).repeat(passes.lengths)
        for n_pieces, width in _CODES:
            cells = _warped_cells(ring, path.states, cycles, n_pieces)
            bins = np.where(cells < 0, is_idle, 4 + cells // width)
            # A cycle may start and end with a jump, which its bounds already place.
            bins[cycles.stops[:-1]] = 2
            bins[cycles.starts] = 3
            warping = (n_pieces - 1) * np.log(cycles.lengths / n_pieces + 1).sum()
            counts = np.bincount(bins)
            template = np.log(counts[counts > 0] + 1.0).sum() + (counts > 0).sum()
            gains = self._log_likelihoods(bins) - self.baseline - template
            savings.append(gains.clip(0).sum() - placing - warping)
        return float(max(savings))

    def _log_likelihoods(self, bins: Ints) -> Floats:
        """Fit each component with an intercept and a scale for each bin.

        Bin 0 is for odd rows, and bin 1 for idling; each has its own autoregression.
        """
        counts = np.bincount(bins).clip(1)
        errors = np.empty((len(bins), len(self.lagged)))
        for kind in range(3):
            rows = np.flatnonzero(bins.clip(max=2) == kind)
            for c, lagged in enumerate(self.lagged if len(rows) else ()):
                errors[rows, c] = _residuals(lagged.take(rows, axis=1), bins[rows])
        means, scales, _ = student_fit(errors, bins, len(counts))
        pooled = counts @ scales**2 / counts.sum()
        scales = np.sqrt((counts[:, None] * scales**2 + pooled) / (counts[:, None] + 1))
        return log_densities(errors, means[bins], scales[bins] + 1e-6).sum(axis=0)


def is_periodic(levels: Floats, passes: Passes) -> bool:
    """Tell whether (row, channel) levels come back two cycles later, by the clock.

    An autoregression describes a sine as briefly as any template does.
    """
    starts = passes.starts[passes.is_complete]
    if len(starts) < 5:
        return False
    lag = round(float(np.median(starts[2:] - starts[:-2])))
    standard = (levels - levels.mean(axis=0)) / levels.std(axis=0)
    # The lags around it show what a trend alone would give.
    lags = [lag, *(lag + np.arange(-3, 5) * lag // 16)]
    at_lag, *around = [(standard[k:] * standard[:-k]).mean() for k in lags]
    return bool(at_lag - np.mean(around) > 2.2 / np.sqrt(len(starts)))


def _residuals(lagged: Floats, bins: Ints) -> Floats:
    """Regress the last of (lag, row) on the others, then again without the jumps."""
    weights = np.ones(len(bins))
    for _ in range(2):
        totals = np.bincount(bins, weights) + 1e-12
        means = np.array([np.bincount(bins, weights * row) for row in lagged]) / totals
        centred = lagged - means.take(bins, axis=1)
        gram = (centred * weights) @ centred.T + 1e-9 * np.eye(len(lagged))
        slopes = np.linalg.solve(gram[:-1, :-1], gram[-1, :-1])
        squares = (centred[-1] - slopes @ centred[:-1]) ** 2
        weights = 1 / (1 + squares / (squares.mean() + 1e-12))
    return lagged[-1] - slopes @ lagged[:-1]


def _quanta(levels: Floats) -> Floats:
    """Return each channel's least change, if it mostly does not change at all."""
    changes = np.abs(np.diff(levels, axis=0))
    least = np.where(changes > 1e-9, changes, np.inf).min(axis=0)
    return np.minimum(least, 0.3)


def _warped_cells(ring: Ring, states: Ints, cycles: Passes, n_pieces: int) -> Ints:
    """Return each row's cell, if cycles are linear between a few of its; else -1."""
    lengths = cycles.lengths
    cycle = np.arange(len(lengths)).repeat(lengths)
    rows = np.arange(len(cycle)) + (cycles.starts - lengths.cumsum() + lengths)[cycle]
    firsts, counts = ring.firsts[cycles.recipes], ring.counts[cycles.recipes]
    progress = cycle + (states[rows] - firsts[cycle] + 0.5) / counts[cycle]
    knots = np.arange(len(lengths) * n_pieces + 1) / n_pieces
    places = np.searchsorted(progress, knots)
    linear = np.interp(np.arange(len(rows)) + 0.5, places, knots) - cycle
    cells = np.full(len(states), -1)
    cells[rows] = firsts[cycle] + (linear * counts[cycle]).astype(np.intp)
    return cells
