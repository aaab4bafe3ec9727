"""From the chain's posterior at each point to times: of changes, and of a warping."""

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


def with_probes(block: Block, steps: Floats) -> Block:
    """Keep the observed points, and put an empty one at each step across a gap.

    `steps` counts the chain's steps along the grid. However a gap was written, as
    NaN or by leaving points out, the result is the same.
    """
    seen = np.flatnonzero(block.observed)
    slots, edges = block.slot_of_point[seen], np.searchsorted(seen, block.starts)
    counts = np.ceil(np.diff(steps[slots], prepend=0) - 1e-9).clip(1).astype(np.intp)
    counts[edges[:-1]] = 1
    places = counts.cumsum() - 1
    values = np.full((places[-1] + 1, block.n_channels), np.nan)
    values[places] = block.values[seen]
    times = np.interp(np.arange(len(values)), places, block.grid.times[slots])
    starts = np.append(places[edges[:-1]], len(values))
    return replace(
        block, grid=TimeGrid(times), values=values, starts=starts, shared=False
    )


def shares_past(component: Parameters, hmm: AlignmentHMM, boundaries: Floats) -> Floats:
    """Return how much of each cell lies after each change of regime, (mark, cell).

    The cell that holds a change is shared by its width. If the change is more abrupt
    than that, the cell's mean is the gate's blend, and so are the values that it draws.
    """
    knots, places = hmm.knots, hmm.cells(boundaries)
    shares = (np.arange(len(knots)) + 0.5 - places[:, None]).clip(0, 1)
    cells = places.round().astype(np.intp)
    for own, mark, cell in zip(shares, boundaries, cells, strict=True):
        times = np.array([mark - _INSTANT, mark + _INSTANT, knots[cell]])
        logs = component.log_gate(TimeGrid(times))[0]
        before, after = logs[logs[:, :2].argmax(axis=0), 2]
        own[cell] = max(own[cell], expit(after - before), key=lambda x: abs(x - 0.5))
    return shares


def crossing_quantiles(passed: Floats, block: Block, quantiles: Floats) -> Floats:
    """Invert the chances (mark, point) of having passed, as (curve, quantile, mark).

    They are taken as linear between points. A mark that a curve probably passed while
    it was recorded is assumed to be so, and any other gets an infinite time.
    """
    firsts, lasts = block.starts[:-1], block.starts[1:] - 1
    times, curves = block.grid.times, block.curve_of_point
    found = np.empty((block.n_curves, len(quantiles), len(passed)))
    for mark, chances in enumerate(passed):
        before, within = chances[firsts], chances[lasts] - chances[firsts]
        shares = (chances - before[curves]) / np.maximum(within, 1e-12)[curves]
        for row, quantile in enumerate(quantiles.clip(1e-9, 1 - 1e-9)):
            n_below = block.sum_by_curve(1.0 * (shares < quantile)).astype(np.intp)
            low = firsts + n_below - 1
            high = np.minimum(low + 1, lasts)
            rise = np.maximum(shares[high] - shares[low], 1e-12)
            part = ((quantile - shares[low]) / rise).clip(0, 1)
            found[:, row, mark] = times[low] + part * (times[high] - times[low])
        found[before > 0.5, :, mark] = -np.inf
        found[chances[lasts] <= 0.5, :, mark] = np.inf
    return found


def smooth_lags(
    shown: Floats, changes: Floats, block: Block, hmm: AlignmentHMM, times: Floats
) -> Floats:
    """Return (curve, time), given what each point's clock shows, and (curve, change).

    Before and after its recording, a curve keeps the lag that it had.
    """
    knots, lags = hmm.knots, block.grid.times - shown
    by_curve = (np.split(each, block.starts[1:-1]) for each in (shown, lags))
    table = [
        np.interp(knots, np.maximum.accumulate(own), lag)
        for own, lag in zip(*by_curve, strict=True)
    ]
    # The pace may change with the regime, so each is smoothed between its own ends.
    pieces = np.split(np.array(table), hmm.firsts[1:], axis=1)
    smooth = [gaussian_filter1d(own, _SMOOTHING, 1, mode="nearest") for own in pieces]
    passing, inner = knots + np.hstack(smooth), hmm.firsts[1:]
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
