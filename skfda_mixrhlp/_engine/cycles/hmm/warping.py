"""From the HMM's posterior at each point to change-point times and smooth warpings."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from ...._typing import Floats
from ...data import Block, TimeGrid
from ...paper import Parameters
from .model import AlignmentHMM

_SMOOTHING = 1.5  # in cells: it irons out the chain's stays and skips
_INSTANT = 1e-7  # of scaled time


def with_gap_points(block: Block, steps: Floats) -> Block:
    """Keep the observed points, and put an empty one at each step across a gap.

    `steps` counts the chain's steps along the grid. However a gap was written, as
    NaN or by leaving points out, the result is the same.
    """
    seen = np.flatnonzero(block.observed)
    slots = block.slot_of_point[seen]
    edges = np.searchsorted(seen, block.starts)
    counts = np.ceil(np.diff(steps[slots], prepend=0) - 1e-9).clip(1).astype(np.intp)
    counts[edges[:-1]] = 1
    positions = counts.cumsum() - 1
    values = np.full((positions[-1] + 1, block.n_channels), np.nan)
    values[positions] = block.values[seen]
    times = np.interp(np.arange(len(values)), positions, block.grid.times[slots])
    starts = np.append(positions[edges[:-1]], len(values))
    return replace(
        block, grid=TimeGrid(times), values=values, starts=starts, shared=False
    )


def shares_past(component: Parameters, hmm: AlignmentHMM, boundaries: Floats) -> Floats:
    """Return how much of each cell lies after each boundary, (boundary, cell).

    The cell that holds a change is shared by its width. If the change is more abrupt
    than that, the cell's mean is the gate's blend, and so are the values that it draws.
    """
    knots = hmm.knots
    positions = hmm.to_cells(boundaries)
    shares = (np.arange(len(knots)) + 0.5 - positions[:, None]).clip(0, 1)
    cells = positions.round().astype(np.intp)
    for row, boundary, cell in zip(shares, boundaries, cells, strict=True):
        times = np.array([boundary - _INSTANT, boundary + _INSTANT, knots[cell]])
        log_gate = component.log_gate(TimeGrid(times))[0]
        before, after = log_gate[log_gate[:, :2].argmax(axis=0), 2]
        row[cell] = max(row[cell], expit(after - before), key=lambda x: abs(x - 0.5))
    return shares


def crossing_quantiles(passed: Floats, block: Block, quantiles: Floats) -> Floats:
    """Return when curves pass boundaries, (curve, quantile, boundary).

    `passed` is the probability of lying past each (boundary, point), taken as linear
    between points. A boundary that a curve probably passed while it was recorded is
    assumed to be so, and any other gets an infinite time.
    """
    firsts, lasts = block.starts[:-1], block.starts[1:] - 1
    times, curves = block.grid.times, block.curve_of_point
    crossings = np.empty((block.n_curves, len(quantiles), len(passed)))
    for boundary, cdf in enumerate(passed):
        before, within = cdf[firsts], cdf[lasts] - cdf[firsts]
        shares = (cdf - before[curves]) / np.maximum(within, 1e-12)[curves]
        for row, quantile in enumerate(quantiles.clip(1e-9, 1 - 1e-9)):
            n_below = block.sum_by_curve(1.0 * (shares < quantile)).astype(np.intp)
            low = firsts + n_below - 1
            high = np.minimum(low + 1, lasts)
            rise = np.maximum(shares[high] - shares[low], 1e-12)
            part = ((quantile - shares[low]) / rise).clip(0, 1)
            crossings[:, row, boundary] = times[low] + part * (times[high] - times[low])
        crossings[before > 0.5, :, boundary] = -np.inf
        crossings[cdf[lasts] <= 0.5, :, boundary] = np.inf
    return crossings


def smooth_lags(
    warped: Floats, changes: Floats, block: Block, hmm: AlignmentHMM, times: Floats
) -> Floats:
    """Return (curve, time), given each point's `warped` time, and (curve, change).

    Before and after its recording, a curve keeps the lag that it had.
    """
    knots = hmm.knots
    lags = block.grid.times - warped
    by_curve = (np.split(array, block.starts[1:-1]) for array in (warped, lags))
    table = [
        np.interp(knots, np.maximum.accumulate(path), lag)
        for path, lag in zip(*by_curve, strict=True)
    ]
    # The pace may change with the regime, so each is smoothed between its own ends.
    pieces = np.split(np.array(table), hmm.firsts[1:], axis=1)
    smooth = [gaussian_filter1d(x, _SMOOTHING, 1, mode="nearest") for x in pieces]
    passing = knots + np.hstack(smooth)
    inner = hmm.firsts[1:]
    for first, change in zip(inner, changes.T[..., None], strict=True):
        before, after = passing[:, :first], passing[:, first:]
        np.minimum(before, change, out=before, where=np.isfinite(change))
        np.maximum(after, change, out=after, where=np.isfinite(change))
    between = (passing[:, inner - 1] + passing[:, inner]) / 2
    changes = np.where(np.isfinite(changes), changes, between)
    passing = np.maximum.accumulate(np.insert(passing, inner, changes, axis=1), axis=1)
    knots = np.insert(knots, inner, hmm.edges[inner])
    times = times.clip(knots[0], knots[-1])
    return PchipInterpolator(knots, passing, axis=1)(times) - times
