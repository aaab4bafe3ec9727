"""The usual cycle, and how much some cycles are alike."""

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from .features import with_slopes
from .recording import Recording
from .sample import centres_and_scales
from .training import initial_ring
from .trials import slope_lag

_MOST_CYCLES = 25
_MOST_ROWS = 2000  # of a template


def usual_cycle(recording: Recording, bounds: Ints) -> Recording:
    """Return the median of some cycles, each warped to the most central of them."""
    bounds = bounds[:: len(bounds) // _MOST_CYCLES + 1]
    stride = int(np.median(bounds[:, 1] - bounds[:, 0])) // _MOST_ROWS + 1
    cycles = [_filled(recording.values[a:b:stride]) for a, b in bounds]
    centres, scales = centres_and_scales(np.concatenate(cycles))
    levels: list[Floats] = [(cycle - centres) / scales for cycle in cycles]
    outlines = np.array([_at(c, np.linspace(0, len(c) - 1, 64)) for c in levels])
    distances = np.nansum(np.abs(outlines[:, None] - outlines), axis=(1, 2, 3))
    lengths = np.array([len(cycle) for cycle in cycles])
    distances *= 1 + np.abs(np.log(lengths / np.median(lengths)))
    central = int(distances.round(6).argmin())

    warped = [cycles[central]]
    if lengths[central] >= 4:
        positions = _positions(levels[central], levels)
        warped = [
            _at(cycle, np.interp(positions[central], position, np.arange(len(cycle))))
            for cycle, position in zip(cycles, positions, strict=True)
        ]
    medians = pd.DataFrame(np.reshape(warped, (len(warped), -1))).median().to_numpy()
    start, stop = bounds[central]
    times, rows = np.unique(recording.times[start:stop:stride], return_index=True)
    return Recording(times - times[0], medians.reshape(warped[0].shape)[rows])


def likeness(cycles: list[Floats], rest: Floats | None) -> Floats:
    """Return each (row, channel) cycle's concordance with its closest, once warped.

    Each is taken with a little of the idle level, `rest`, or a flat one has no shape.
    """
    cycles = [np.nan_to_num(_filled(cycle)) for cycle in cycles]
    concordances = np.full((len(cycles), len(cycles)), -1.0)
    for i, reference in enumerate(cycles):
        positions = _positions(reference, cycles)
        for j in np.delete(np.arange(len(cycles)), i):
            rows = np.interp(positions[j], positions[i], np.arange(len(reference)))
            pair = [_at(reference, rows), cycles[j]]
            if rest is not None:
                idling = np.tile(rest, (len(rows) // 20 + 1, 1))
                pair = [np.vstack([cycle, idling]) for cycle in pair]
            one, other = (cycle - cycle.mean(axis=0) for cycle in pair)
            total = (one**2).sum() + (other**2).sum()
            concordances[i, j] = 2 * (one * other).sum() / (total + 1e-12)
    return np.minimum(concordances, concordances.T).max(axis=1)


def _positions(reference: Floats, cycles: list[Floats]) -> list[Floats]:
    """Return where each row of each cycle lies along the reference's chain."""
    lag = slope_lag(len(reference))
    is_used = np.ones(2 * reference.shape[1], bool)
    ring = initial_ring([with_slopes(reference, lag)], None, is_used)
    positions: list[Floats] = []
    for cycle in cycles:
        cells = np.maximum.accumulate(ring.align(with_slopes(cycle, lag)).states)
        ranks = np.arange(len(cells)) - np.searchsorted(cells, cells)
        positions.append(cells + (ranks + 0.5) / np.bincount(cells)[cells])
    return positions


def _filled(values: Floats) -> Floats:
    return pd.DataFrame(values).interpolate(limit_direction="both").to_numpy(float)


def _at(cycle: Floats, rows: Floats) -> Floats:
    return cycle[rows.round().astype(np.intp)]
