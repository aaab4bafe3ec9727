"""Estimate the random effects and serial correlation, which EM then holds fixed."""

from dataclasses import replace
from itertools import product
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from ...._typing import Floats, Ints
from ...data import Block, TimeBins, TimeGrid, canonical, small_blocks
from ..parameters import Parameters
from ..random_effects import principal_axes
from ..regression import LEAST_VARIANCE
from ..statistics import Totals
from ..steps import StartContext
from .density import Correlation, Residuals, correlation_of, splines

_MAX_RANK = 20
_SPLINE_COUNTS = (4, 8, 16, 32, 64)
_SERIAL_SHARES = (0.5, 0.9, 0.999)
_N_RANGES = 4  # from just over a step to a third of the span
_LOG_LIMIT = 12.0  # on the share's logit too: some white noise always remains
_MAX_ROUNDS = 3
_TOL_PER_VALUE = 0.005


def initialise(context: StartContext) -> Parameters:
    """Alternate between the correlation and the regimes, from the best partition."""
    sample = context.sample
    cost = itemgetter(0)
    runs: dict[bytes, tuple[float, Parameters, Totals]] = {}

    def try_partition(partition: Ints) -> None:
        partition = canonical(partition)
        if partition.tobytes() not in runs:
            state, labels = context.from_partition(partition)
            state = choose_effects(_with_one_covariance(state), sample, labels)
            runs[partition.tobytes()] = context.short_em(state)

    for partition in context.candidates():
        try_partition(partition)
    _, state, totals = min(runs.values(), key=cost)
    if len(np.unique(totals.labels)) == state.n_components:
        try_partition(totals.labels)  # curves that moved may move the cuts
    best = min(runs.values(), key=cost)
    for _ in range(_MAX_ROUNDS):
        before, state, totals = best
        state = choose_effects(state, sample, totals.labels)
        state = tune_serial(state, sample, totals.labels)
        best = min(best, context.short_em(state), key=cost)
        if before - cost(best) < 2 * _TOL_PER_VALUE * totals.n_values:
            break
    return best[1]


def _with_one_covariance(state: Parameters) -> Parameters:
    """Give all regimes one covariance: theirs still hold the random effects."""
    typical = np.median(state.covariances[state.present], axis=0)
    return replace(
        state, covariances=np.broadcast_to(typical, state.covariances.shape).copy()
    )


def tune_serial(parameters: Parameters, block: Block, labels: Ints) -> Parameters:
    """Maximise the exact likelihood over the serial share, range and scale."""
    start = correlation_of(parameters)
    tables: list[tuple[Floats, Residuals]] = []
    for k in np.unique(labels):
        members = block.take(np.flatnonzero(labels == k))
        for part in small_blocks(members, start.rank + 1):
            residuals = next(start.residuals(parameters.component(k), part))
            tables.append((part.weights, residuals))
    n_values = block.channel_counts.sum()
    tick = _tick(TimeBins.of(block))

    # The third coordinate is about the variance of an innovation. The data pin that
    # down whatever the other two are, so the search has no narrow valley.
    def unpack(x: Floats) -> tuple[Correlation, float]:
        share, serial_range = float(expit(x[0])), float(np.exp(x[1]))
        scale = np.exp(x[2]) / _innovation_share(share, tick / serial_range)
        return replace(start, serial_share=share, serial_range=serial_range), scale

    def cost(x: Floats) -> float:
        noise = unpack(x)
        return -sum(w @ table.infer(*noise)[0] for w, table in tables) / n_values

    innovation = _innovation_share(start.serial_share, tick / start.serial_range)
    ranges = np.log([tick / 4, 8.0])
    bounds = np.array([(-_LOG_LIMIT, _LOG_LIMIT), ranges, (-_LOG_LIMIT, 3)])
    share = max(start.serial_share, 0.05)
    guess = [logit(share), *np.log([start.serial_range, innovation])]
    optimum = minimize(
        cost,
        np.clip(guess, *bounds.T),
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxiter": 12, "ftol": 0, "gtol": 1e-3, "eps": 1e-6},
    )
    return _with_noise(parameters, *unpack(optimum.x))


def _with_noise(
    parameters: Parameters, correlation: Correlation, scale: float
) -> Parameters:
    least = np.linalg.eigvalsh(parameters.covariances[parameters.present]).min()
    covariances = parameters.covariances * max(scale, LEAST_VARIANCE / least)
    return replace(parameters, covariances=covariances, noise=correlation)


def _innovation_share(share: float, decay_rate: float) -> float:
    return 1 - share * np.exp(-2 * decay_rate)


def _tick(cells: TimeBins) -> float:
    return float(np.median(np.diff(cells.times))) if len(cells.times) > 1 else 1.0


def choose_effects(parameters: Parameters, block: Block, labels: Ints) -> Parameters:
    """Run probabilistic PCA on splines, after whitening the serial noise.

    BIC chooses the rank, the number of splines and a rough serial correlation.
    """
    cells = TimeBins.of(block)
    times = cells.times
    tick = _tick(cells)
    errors = parameters.residuals(block, labels)
    table = cells.interpolate(block, errors).T
    table = table * np.sqrt(block.weights / block.weights.mean())
    variances = np.linalg.diagonal(parameters.blended_covariances(TimeGrid(times)))
    spread = np.sqrt(np.tensordot(parameters.weights, variances, 1))
    counts = sorted({min(n, max(1, 2 * len(times) // 3)) for n in _SPLINE_COUNTS})

    def best(serials: list[Correlation], counts: list[int]) -> _Candidate:
        fits = (_fit_ppca(*p, times, table, spread) for p in product(serials, counts))
        return min(fits, key=lambda fit: round(fit.bic, 4))

    white = Correlation(np.zeros(0), np.zeros((0, block.n_channels, 0)), 0.0, tick)
    ranges = np.geomspace(1.5 * tick, 2 / 3, _N_RANGES)
    serials = [white] + [
        replace(white, serial_share=share, serial_range=serial_range)
        for share, serial_range in product(_SERIAL_SHARES, ranges)
    ]
    if isinstance(parameters.noise, Correlation):  # a first start has none yet
        serials.append(parameters.noise)
    serial = best(serials, [counts[len(counts) // 2]]).correlation
    _, correlation, scale = best([serial, white], counts)
    return _with_noise(parameters, correlation, scale)


class _Candidate(NamedTuple):
    bic: float
    correlation: Correlation
    scale: float  # of the regimes' variances


def _fit_ppca(
    serial: Correlation, n_splines: int, times: Floats, table: Floats, spread: Floats
) -> _Candidate:
    """Find the best rank, given residuals (time, channel, curve)."""
    n_times, n_channels, n_curves = table.shape
    degree = min(3, n_splines - 1)
    breaks = np.quantile(times, np.linspace(0, 1, n_splines - degree + 1))
    breaks[-1] += n_times == 1  # a single time spans no interval
    knots = np.pad(breaks, degree, mode="edge")
    design = splines(knots, np.eye(n_splines), times)[:, None].repeat(n_channels, 1)
    white = np.concatenate([design, table], axis=2)[None] / spread[..., None]
    white = np.ascontiguousarray(white)
    log_variances = serial.whiten(times[None], np.ones(white.shape[:3], bool), white)
    design, table = np.split(np.swapaxes(white[0], 0, 1), [n_splines], axis=2)

    gram = design.mT @ design
    gram += 1e-12 * np.linalg.trace(gram)[:, None, None] * np.eye(n_splines)
    orthonormal = np.linalg.inv(np.linalg.cholesky(gram))
    scores = (orthonormal @ (design.mT @ table)).reshape(-1, n_curves)
    n_values = n_times * n_channels
    max_rank = max(1, min(_MAX_RANK, n_curves // 3))
    spectrum, axes = principal_axes(scores.T, max_rank)
    spectrum = spectrum[: min(n_curves // 3, n_values - 1)]

    ranks = np.arange(len(spectrum) + 1)
    leftover = (table**2).sum() / n_curves - np.cumsum([0, *spectrum])
    scales = np.maximum(leftover / (n_values - ranks), LEAST_VARIANCE)
    deviance = np.cumsum([0, *np.log(spectrum)]) + (n_values - ranks) * np.log(scales)
    n_parameters = ranks * len(scores) - ranks * (ranks - 1) // 2
    bic = n_curves * (deviance + log_variances.sum()) + n_parameters * np.log(n_curves)
    rank = int(np.where([True, *(spectrum > scales[1:])], bic, np.inf).argmin())

    loadings = axes[:, :rank] * np.sqrt(spectrum[:rank] - scales[rank])
    loadings = orthonormal.mT @ loadings.reshape(n_channels, n_splines, rank)
    loadings = np.ascontiguousarray(np.swapaxes(loadings, 0, 1))
    correlation = replace(serial, knots=knots, loadings=loadings)
    return _Candidate(bic[rank], correlation, scales[rank])
