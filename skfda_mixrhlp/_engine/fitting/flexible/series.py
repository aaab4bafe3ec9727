"""Fit one series alone, with the few changes that a person would mark."""

from itertools import pairwise

import numpy as np

from ...._typing import Floats, Ints
from ...data import LEAST_OUTLIER_RATE, Block, TimeCells
from ...noise import Variation, between
from ...regimes import Parameters, Powers, gate_from_cuts, least_squares
from ...timing import Common
from ..sizes import Size, most_regimes
from .series_changes import compare_sizes, likeliest_account
from .series_pieces import Series
from .series_screening import find_season, find_spikes
from .series_wander import fit_wander
from .sketch import MOST_KNOTS

_SHARPNESS = 40.0  # gate widths between two points, so that neither is blended
_KNOTS_PER_CYCLE = 6
_FAR = 1e4  # a value beyond it that is no spike would drown the others' digits


def fit_series(
    block: Block,
    sizes: list[Size],
    gate_degree: int,
    shared_variance: bool,
    floor: float,
) -> tuple[Parameters, dict[Size, float]]:
    """Return the fit of a block's one curve, and the cost of each size compared."""
    times = block.grid.times[block.slot_of_point][block.observed]
    values = block.values[block.observed].clip(-_FAR, _FAR)
    max_regimes = max(most_regimes(size.n_regimes) for size in sizes)

    spikes = find_spikes(values)
    clean = np.where(spikes, np.nan, values)
    series = _searchable(times, clean, shared_variance, floor)
    # A brief surge should not dwarf all else.
    bulk = np.nanquantile(series.values, [0.03, 0.97], axis=0)
    picture = np.nanvar(series.values.clip(*bulk), axis=0)
    account = likeliest_account(series, max_regimes)
    season, n_coefficients, frequency = find_season(times, clean)
    if n_coefficients:
        # Evenly spaced steps repeat too, so a season must earn its place.
        adjusted = _searchable(times, clean - season, shared_variance, floor)
        rival = likeliest_account(adjusted, max_regimes)
        if rival.cost + n_coefficients * np.log(len(series)) / 2 < account.cost:
            series, account = adjusted, rival
        else:
            season = np.zeros(values.shape)

    compared = compare_sizes(series, account, picture, sizes)
    if compared:
        costs = {size: compared[size][0] for size in sorted(compared)}
        size = min(costs, key=costs.__getitem__)
        after = np.array(compared[size][1][1:-1], np.intp)
        cuts = (series.times[after - 1] + series.times[after]) / 2
    else:
        size = min(sizes)
        costs, cuts = {size: 0.0}, _even_cuts(times, most_regimes(size.n_regimes))

    distinct = block.observed_times
    knots = TimeCells.grouping(distinct, MOST_KNOTS["common"]).times
    is_held = len(knots) == len(distinct) or (
        len(knots) > _KNOTS_PER_CYCLE * frequency * np.ptp(times)
    )
    detail = is_held * between(times, season, knots)
    clean -= between(knots, detail, times)
    coefficients, errors = _regressions(times, clean, cuts, size.degree)
    regimes = np.searchsorted(cuts, times)
    variances = _variances(errors, regimes, coefficients.shape, shared_variance)
    variances = np.maximum(variances, floor)
    wander = fit_wander(errors / np.sqrt(variances[regimes]))
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 1.0
    zeros = np.zeros(block.n_channels)
    noise = Variation(
        "auto",
        knots,
        detail[None],
        np.ones((1, *detail.shape)),
        level=zeros,
        gain=zeros,
        modes=np.zeros((*detail.shape, 0)),
        blur=zeros,
        serial_share=wander.share,
        serial_range=wander.reach * step * len(distinct) / len(times),
        outlier_rate=max(spikes.sum() / block.channel_counts.sum(), LEAST_OUTLIER_RATE),
    )
    widths = np.full(len(cuts), max(step / _SHARPNESS, 1e-9))
    parameters = Parameters(
        Powers(size.degree),
        np.ones(1),
        np.array([len(cuts) + 1], np.intp),
        gate_from_cuts(cuts, widths, gate_degree)[None],
        coefficients[None],
        variances[None, :, :, None] * np.eye(block.n_channels),
        noise,
        Common(),
    )
    return parameters, costs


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


def _regressions(
    times: Floats, values: Floats, cuts: Floats, degree: int
) -> tuple[Floats, Floats]:
    """Return coefficients (regime, channel, power) and errors (point, channel)."""
    coefficients = np.zeros((len(cuts) + 1, values.shape[1], degree + 1))
    errors = values.copy()
    edges = [0, *np.searchsorted(times, cuts, side="right"), len(times)]
    for own, (a, b) in zip(coefficients, pairwise(edges), strict=True):
        if b > a:
            design = np.ascontiguousarray(Powers(degree)(times[a:b]))
            counts, sums = 1.0 - np.isnan(values[a:b].T), np.nan_to_num(values[a:b].T)
            own[:] = least_squares(design, counts, sums[:, None])[0][:, 0]
            errors[a:b] -= (own @ design).T
    return coefficients, errors


def _variances(
    errors: Floats, regimes: Ints, shape: tuple[int, ...], shared: bool
) -> Floats:
    """Return (regime, channel). A regime with no points to spare has the pooled one."""
    n_regimes, n_channels, n_powers = shape
    squares, counts = np.zeros((2, n_regimes, n_channels))
    np.add.at(squares, regimes, np.nan_to_num(errors) ** 2)
    np.add.at(counts, regimes, ~np.isnan(errors))
    spare = (counts - n_powers).clip(0)
    total = spare.sum(axis=0)
    pooled = np.where(total > 0, squares.sum(axis=0) / total.clip(1), 1.0)
    return np.where((spare < 2) | shared, pooled, squares / spare.clip(1))
