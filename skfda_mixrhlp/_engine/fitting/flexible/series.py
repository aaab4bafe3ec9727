"""Fit one series alone, with the few changes that a person would mark.

Spikes and seasons are set aside (`series_screening`), pieces of what is left are
compared (`series_changes`), and the best become `Parameters` (`series_model`).
"""

import numpy as np

from ...._typing import Floats
from ...data import Block, TimeCells
from ...regimes import Parameters
from ..sizes import Size, most_regimes
from .series_changes import compare_sizes, likeliest_account
from .series_model import Findings, model_of
from .series_pieces import Series
from .series_screening import Season, find_season, find_spikes


def fit_series(
    block: Block,
    sizes: list[Size],
    gate_degree: int,
    shared_variance: bool,
    floor: float,
) -> tuple[Parameters, dict[Size, float]]:
    """Return the fit of a block's one curve, and the cost of each size compared."""
    times = block.grid.times[block.slot_of_point][block.observed]
    values = block.values[block.observed]
    max_regimes = max(most_regimes(size.n_regimes) for size in sizes)

    spikes = find_spikes(values)
    values = np.where(spikes, np.nan, values)
    series = _searchable(times, values, shared_variance, floor)
    # A brief surge should not dwarf all else.
    bulk = np.nanquantile(series.values, [0.03, 0.97], axis=0)
    picture = np.nanvar(series.values.clip(*bulk), axis=0)

    account, season = likeliest_account(series, max_regimes), find_season(times, values)
    if season.n_parameters:
        # Evenly spaced steps repeat too, so a season must earn its place.
        adjusted = _searchable(times, values - season.values, shared_variance, floor)
        rival = likeliest_account(adjusted, max_regimes)
        price = season.n_parameters * np.log(len(series)) / 2
        if rival.cost + price < account.cost:
            series, account = adjusted, rival
        else:
            season = Season(np.zeros(values.shape), 0, 0.0)

    compared = compare_sizes(series, account, picture, sizes)
    if compared:
        costs = {size: compared[size][0] for size in sorted(compared)}
        size = min(costs, key=costs.__getitem__)
        after = np.array(compared[size][1][1:-1], np.intp)
        cuts = (series.times[after - 1] + series.times[after]) / 2
    else:
        size = min(sizes)
        costs, cuts = {size: 0.0}, _even_cuts(times, most_regimes(size.n_regimes))
    spike_rate = spikes.sum() / block.channel_counts.sum()
    findings = Findings(times, values, season, spike_rate, cuts, size.degree)
    return model_of(findings, gate_degree, shared_variance, floor), costs


def _searchable(times: Floats, values: Floats, shared: bool, floor: float) -> Series:
    """Keep the channels that can show a change, and the points that they have."""
    counts = (~np.isnan(values)).sum(axis=0)
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    useful = varies & (counts >= min(8, counts.max()))
    values = values[:, useful if useful.any() else [counts.argmax()]]
    points = ~np.isnan(values).all(axis=1)
    return Series(times[points], values[points], shared, floor)


def _even_cuts(times: Floats, n_regimes: int) -> Floats:
    """Share out a series that is too short to be searched."""
    distinct = np.unique(times)
    if len(distinct) < n_regimes:
        return np.linspace(-1, 1, n_regimes + 1)[1:-1]
    return TimeCells.grouping(distinct, n_regimes).edges[1:-1]
