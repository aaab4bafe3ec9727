"""Initial templates and durations: from phase starts, or the mean and the medoid."""

from typing import NamedTuple

import numpy as np

from ...._typing import Floats
from ...data import Block, spread_over
from ..hmm.estimation import ChainSettings
from ..hmm.occupancy import Occupancy
from ..regimes.partitioning import initial_firsts

_CANDIDATES = 32  # curves, among which typical ones are sought
_MOST_CELLS = 200  # more than any HMM, whose cells are laid anew from them


class Guess(NamedTuple):
    """A mean curve on some cells, and how curves would pass through them."""

    mean: Floats  # (cell, channel)
    occupancy: Occupancy


def guesses(block: Block, settings: ChainSettings) -> list[Guess]:
    """Go by the phase starts, or else offer the mean and some typical curves.

    A mean is blurred where timing varies, but one curve may lack a phase.
    """
    if block.phase_starts is not None and not np.isnan(block.phase_starts).all():
        return [_from_phase_starts(block, block.phase_starts, settings)]
    some = spread_over(block, _CANDIDATES)
    lasts = some.windows[:, 1] + settings.tick / 2
    # Unless they are complete, short recordings may show only a part.
    partial_end = np.full(len(lasts), np.quantile(lasts, 0.8))
    end = lasts if settings.is_complete else partial_end
    duration = float(np.median(end)) + 1 + settings.tick / 2
    n_cells = int(np.clip(round(duration / settings.tick), 2, settings.most_cells))
    edges = np.linspace(-1 - settings.tick / 2, end, n_cells + 1, axis=1)
    table = _between_edges(some, edges)
    mean = np.average(table, axis=0, weights=some.weights)
    flat = table.reshape(len(table), -1)
    squares = (flat**2).sum(axis=1)
    distances = np.sqrt((squares + squares[:, None] - 2 * flat @ flat.T).clip(0))
    order = np.argsort((distances @ some.weights).round(6), kind="stable")
    typical = dict.fromkeys([order[0], order[2 * len(order) // 3]])
    means = [mean, *table[list(typical)]] if len(table) > 1 else [mean]
    visits = np.zeros((1, 3, n_cells))
    visits[0, 0] = duration / settings.tick / n_cells
    visits[0, 1, 0] = 1
    return [Guess(m, Occupancy(visits, np.ones(1), initial_firsts(m))) for m in means]


def _from_phase_starts(
    block: Block, phase_starts: Floats, settings: ChainSettings
) -> Guess:
    """Stretch each phase evenly over its cells, in the curves with the most starts."""
    is_given = ~np.isnan(phase_starts)
    n_known = is_given[:, 1:].sum(axis=1) + 0.5 * is_given[:, 0]
    rows = np.flatnonzero(n_known > max(n_known.max() - 1, 0))
    best = block.take(rows)
    windows = block.windows + np.array([-0.5, 0.5]) * settings.tick
    bounds = np.column_stack([windows[:, 0], phase_starts[:, 1:], windows[:, 1]])
    is_known = ~np.isnan(bounds)
    typical = np.nansum(bounds, axis=0) / is_known.sum(axis=0).clip(1)
    columns = np.arange(len(typical))
    given = is_known.any(axis=0)
    typical = np.maximum.accumulate(np.interp(columns, columns[given], typical[given]))
    typical += 1e-9 * columns
    pairs = zip(bounds[rows], is_known[rows], strict=True)
    bounds = np.array([np.interp(typical, typical[at], row[at]) for row, at in pairs])
    durations = np.diff(np.maximum.accumulate(bounds, axis=1)) / settings.tick
    longest = durations.max(axis=0)
    counts = np.ceil(longest * min(_MOST_CELLS / longest.sum(), 1)).clip(2).astype(int)
    firsts = counts.cumsum() - counts
    visits = np.zeros((len(rows), 3, counts.sum()))
    visits[:, 0] = (durations / counts).repeat(counts, axis=1)
    visits[:, 1, 0] = 1
    ticks = np.pad(visits[:, 0].cumsum(axis=1), ((0, 0), (1, 0)))
    edges = bounds[:, :1] + settings.tick * ticks
    shares = best.weights[:, None] * ((durations >= 0.5) + 1e-6).repeat(counts, axis=1)
    sums = (shares[..., None] * _between_edges(best, edges)).sum(axis=0)
    mean = sums / shares.sum(axis=0)[:, None]
    return Guess(mean, Occupancy(visits, best.weights, firsts))


def _between_edges(block: Block, edges: Floats) -> Floats:
    """Return each curve's mean between its own edges, (curve, cell, channel).

    A reading stands for the times that are nearer to it than to any other.
    """
    means = np.zeros((len(edges), edges.shape[1] - 1, block.n_channels))
    all_times = block.point_times
    for row, bounds in enumerate(edges):
        points = slice(*block.starts[row : row + 2])
        bounds = bounds + 1e-9 * np.arange(len(bounds))
        for c, values in enumerate(block.values[points].T):
            seen = ~np.isnan(values)
            times, values = all_times[points][seen], values[seen]
            if len(times):
                midpoints = np.r_[-3.0, (times[1:] + times[:-1]) / 2, 3.0]
                areas = np.append(0, (np.diff(midpoints) * values).cumsum())
                integrals = np.interp(bounds, midpoints, areas)
                means[row, :, c] = np.diff(integrals) / np.diff(bounds)
    return means
