"""Templates and durations to begin from, before any curve is aligned."""

from typing import NamedTuple

import numpy as np

from ...._typing import Floats
from ...data import Block, spread_over
from ..hmm.estimation import ChainSettings
from ..hmm.occupancy import Passage
from ..regimes.partitioning import rough_firsts

_CANDIDATES = 32  # curves, among which typical ones are sought
_MOST_CELLS = 200  # more than any clock, which is laid anew from them


class Guess(NamedTuple):
    """A mean curve on some cells, and how curves would pass through them."""

    mean: Floats  # (cell, channel)
    passage: Passage


def guesses(block: Block, dial: ChainSettings) -> list[Guess]:
    """Go by the marks. Failing that, offer the plain mean and some typical curves.

    A mean is blurred where timing varies, but one curve may lack a phase.
    """
    if block.phase_starts is not None and not np.isnan(block.phase_starts).all():
        return [_marked(block, block.phase_starts, dial)]
    some = spread_over(block, _CANDIDATES)
    lasts = some.windows[:, 1] + dial.tick / 2
    # Unless they are complete, short recordings may show only a part.
    end = lasts if dial.is_complete else np.full(len(lasts), np.quantile(lasts, 0.8))
    usual = float(np.median(end)) + 1 + dial.tick / 2
    n_cells = int(np.clip(round(usual / dial.tick), 2, dial.most_cells))
    edges = np.linspace(-1 - dial.tick / 2, end, n_cells + 1, axis=1)
    table = _between_edges(some, edges)
    mean = np.average(table, axis=0, weights=some.weights)
    flat = table.reshape(len(table), -1)
    squares = (flat**2).sum(axis=1)
    distances = np.sqrt((squares + squares[:, None] - 2 * flat @ flat.T).clip(0))
    order = np.argsort((distances @ some.weights).round(6), kind="stable")
    seeds = dict.fromkeys([order[0], order[2 * len(order) // 3]])
    means = [mean, *table[list(seeds)]] if len(table) > 1 else [mean]
    visits = np.zeros((1, 3, n_cells))
    visits[0, 0], visits[0, 1, 0] = usual / dial.tick / n_cells, 1
    return [
        Guess(each, Passage(visits, np.ones(1), rough_firsts(each))) for each in means
    ]


def _marked(block: Block, phase_starts: Floats, dial: ChainSettings) -> Guess:
    """Stretch each phase of the best marked curves evenly over its cells."""
    n_known = (~np.isnan(phase_starts[:, 1:])).sum(axis=1) + 0.5 * ~np.isnan(
        phase_starts[:, 0]
    )
    rows = np.flatnonzero(n_known > max(n_known.max() - 1, 0))
    best, windows = block.take(rows), block.windows + np.array([-0.5, 0.5]) * dial.tick
    bounds = np.column_stack([windows[:, 0], phase_starts[:, 1:], windows[:, 1]])
    is_known = ~np.isnan(bounds)
    typical = np.nansum(bounds, axis=0) / is_known.sum(axis=0).clip(1)
    columns, given = np.arange(len(typical)), is_known.any(axis=0)
    typical = np.maximum.accumulate(np.interp(columns, columns[given], typical[given]))
    typical += 1e-9 * columns
    bounds = np.array(
        [
            np.interp(typical, typical[known], own[known])
            for own, known in zip(bounds[rows], is_known[rows], strict=True)
        ]
    )
    durations = np.diff(np.maximum.accumulate(bounds, axis=1)) / dial.tick
    longest = durations.max(axis=0)
    counts = np.ceil(longest * min(_MOST_CELLS / longest.sum(), 1)).clip(2).astype(int)
    firsts = counts.cumsum() - counts
    visits = np.zeros((len(rows), 3, counts.sum()))
    visits[:, 0], visits[:, 1, 0] = (durations / counts).repeat(counts, axis=1), 1
    edges = bounds[:, :1] + dial.tick * np.pad(
        visits[:, 0].cumsum(axis=1), ((0, 0), (1, 0))
    )
    shares = best.weights[:, None] * ((durations >= 0.5) + 1e-6).repeat(counts, axis=1)
    mean = (shares[..., None] * _between_edges(best, edges)).sum(0) / shares.sum(0)[
        :, None
    ]
    return Guess(mean, Passage(visits, best.weights, firsts))


def _between_edges(block: Block, edges: Floats) -> Floats:
    """Return each curve's mean between its own edges, (curve, cell, channel).

    A reading stands for the times that are nearer to it than to any other.
    """
    found = np.zeros((len(edges), edges.shape[1] - 1, block.n_channels))
    all_times = block.point_times
    for row, own in enumerate(edges):
        points = slice(*block.starts[row : row + 2])
        own = own + 1e-9 * np.arange(len(own))
        for c, values in enumerate(block.values[points].T):
            seen = ~np.isnan(values)
            times, values = all_times[points][seen], values[seen]
            if len(times):
                turns = np.concatenate([[-3.0], (times[1:] + times[:-1]) / 2, [3.0]])
                areas = np.append(0, (np.diff(turns) * values).cumsum())
                found[row, :, c] = np.diff(np.interp(own, turns, areas)) / np.diff(own)
    return found
