"""The fit of one series: spikes and seasons, then change points, then the model."""

from dataclasses import replace

import numpy as np

from ...._typing import Floats
from ...data import Block, Scaling, TimeBins, spikes_in_series
from ...paper import (
    Parameters,
    SampleFit,
    Settings,
    Size,
    Stopping,
    Trial,
    most_regimes,
    run_em,
)
from ..template.em import VariationSteps
from .model import Decomposition, model_of
from .polynomials import Series
from .seasons import Season, find_season
from .selection import best_segmentation, compare_sizes

_ROOM_FOR_A_STEP = 12  # points, which a search credits to half as many


def is_one_series(samples: list[Block], settings: Settings) -> bool:
    """Tell whether there is a single curve, and it is left to decide its model."""
    is_open = settings.noise == "auto" and settings.timing != "individual"
    is_single = [sample.n_curves for sample in samples] == [1]
    return is_open and is_single and not settings.is_complete


def fit_one_series(
    sample: Block, scaling: Scaling, settings: Settings, floors: Floats
) -> SampleFit:
    """Fit a sample of one curve."""
    shared = settings.shared_variance
    n_points = int(sample.observed.sum())
    room = max(n_points, min(2 * n_points, _ROOM_FOR_A_STEP))
    allowed = replace(settings.sizes, n_components=[1])
    sizes = allowed.feasible(1, room, len(sample.observed_times))
    model = fit_series(sample, sizes, settings.gate_degree, shared, floors.min())
    # EM only scores it: a step would take the curve's own wander for its shape.
    steps = VariationSteps.of(floors, settings)
    stopping = Stopping(0, 0.0)
    run = run_em(steps, model, sample, stopping)
    # No criterion chose the size, so the others have none to show.
    return SampleFit(steps, run, stopping, [Trial.of(run, scaling, shared)])


def fit_series(
    block: Block,
    sizes: list[Size],
    gate_degree: int,
    shared_variance: bool,
    floor: float,
) -> Parameters:
    """Return the model of a block's one curve."""
    times = block.point_times[block.observed]
    values = block.values[block.observed]
    max_regimes = max(most_regimes(size.n_regimes) for size in sizes)

    spikes = np.column_stack([spikes_in_series(channel) for channel in values.T])
    values = np.where(spikes, np.nan, values)
    series = _searchable(times, values, shared_variance)
    # A short surge should not dwarf all else.
    bulk = np.nanquantile(series.values, [0.03, 0.97], axis=0)
    total_variance = np.nanvar(series.values.clip(*bulk), axis=0)

    segmentation = best_segmentation(series, max_regimes)
    season = find_season(times, values)
    if season.n_parameters:
        # Evenly spaced steps repeat too, so a season must earn its place.
        adjusted = _searchable(times, values - season.values, shared_variance)
        rival = best_segmentation(adjusted, max_regimes)
        penalty = season.n_parameters * np.log(len(series)) / 2
        if rival.cost + penalty < segmentation.cost:
            series, segmentation = adjusted, rival
        else:
            season = Season(np.zeros(values.shape), 0, 0.0)

    compared = compare_sizes(series, segmentation, total_variance, sizes)
    if compared:
        size = min(sorted(compared), key=lambda size: compared[size][0])
        after = np.array(compared[size][1][1:-1], np.intp)
        cuts: Floats = np.mean([series.times[after - 1], series.times[after]], axis=0)
    else:
        size = min(sizes)
        cuts = _even_cuts(times, most_regimes(size.n_regimes))
    spike_rate = spikes.sum() / block.channel_counts.sum()
    parts = Decomposition(times, values, season, spike_rate, cuts, size.degree)
    # Ties in a series that is at rest are no sign of rounding.
    floors = Series(times, values, shared_variance).least_variance.clip(max=floor)
    return model_of(parts, gate_degree, shared_variance, floors)


def _searchable(times: Floats, values: Floats, shared: bool) -> Series:
    """Keep the channels that can show a change, and the points that they have."""
    counts = (~np.isnan(values)).sum(axis=0)
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    useful = varies & (counts >= min(8, counts.max()))
    values = values[:, useful if useful.any() else [counts.argmax()]]
    points = ~np.isnan(values).all(axis=1)
    return Series(times[points], values[points], shared)


def _even_cuts(times: Floats, n_regimes: int) -> Floats:
    """Share out a series that is too short to be searched."""
    distinct = np.unique(times)
    if len(distinct) < n_regimes:
        return np.linspace(-1, 1, n_regimes + 1)[1:-1]
    return TimeBins.grouping(distinct, n_regimes).edges[1:-1]
