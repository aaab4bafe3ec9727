"""Estimate the correlation around given mean curves."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from .._typing import Floats, Ints
from .blocks import Block, TimeGrid
from .correlated import residuals
from .correlation import Correlation, splines
from .lattice import Lattice
from .low_rank import principal_axes, small_blocks
from .parameters import Parameters

_MAX_RANK = 20
_SPLINE_COUNTS = (4, 8, 16, 32, 64)
_SHARES = (0.5, 0.9, 0.999)
_RANGES_IN_STEPS = (1.5, 5.0, 20.0)
_SHARE_LIMIT = 12.0  # on the logit: some white noise always remains
_LEAST_SCALE = 1e-8


def fit_correlation(parameters: Parameters, block: Block, labels: Ints) -> Parameters:
    """Choose the random effects by BIC, then tune the serial noise."""
    effects = _choose_effects(parameters, block, labels)
    return tune_serial(replace(parameters, correlation=effects), block, labels)


def tune_serial(parameters: Parameters, block: Block, labels: Ints) -> Parameters:
    """Maximise the exact likelihood over the serial share, range and scale."""
    start = parameters.correlation
    assert start is not None
    tables = [
        table
        for k in np.unique(labels)
        for part in small_blocks(
            block.take(np.flatnonzero(labels == k)), start.rank + 1
        )
        for table in residuals(parameters.component(k), part)
    ]
    n_values = block.channel_counts.sum()

    # The third coordinate is about the variance of an innovation. The data pin that
    # down whatever the other two are, so the search has no narrow valley.
    step = _step(Lattice.of(block))

    def unpack(x: Floats) -> Correlation:
        share, serial_range = float(expit(x[0])), float(np.exp(x[1]))
        scale = np.exp(x[2]) / _innovation_share(share, step / serial_range)
        return replace(
            start, serial_share=share, serial_range=serial_range, scale=scale
        )

    def cost(x: Floats) -> float:
        correlation = unpack(x)
        return -sum(table.infer(correlation)[0].sum() for table in tables) / n_values

    innovation = _innovation_share(start.serial_share, step / start.serial_range)
    found = minimize(
        cost,
        [
            logit(np.clip(start.serial_share, 0.05, expit(_SHARE_LIMIT))),
            *np.log([start.serial_range, start.scale * innovation]),
        ],
        method="SLSQP",
        bounds=[
            (-_SHARE_LIMIT, _SHARE_LIMIT),
            (np.log(step / 4), np.log(8.0)),
            (np.log(_LEAST_SCALE), np.log(1e4)),
        ],
        options={"maxiter": 15, "ftol": 1e-5, "eps": 1e-5},
    )
    return replace(parameters, correlation=unpack(found.x))


def _innovation_share(share: float, decay_rate: float) -> float:
    return 1 - share * np.exp(-2 * decay_rate)


def _step(lattice: Lattice) -> float:
    return float(np.median(np.diff(lattice.times))) if len(lattice.times) > 1 else 1.0


def _choose_effects(parameters: Parameters, block: Block, labels: Ints) -> Correlation:
    """Run probabilistic PCA on splines, after whitening the serial noise."""
    lattice = Lattice.of(block)
    times, step = lattice.times, _step(lattice)
    errors = parameters.residuals(block, labels)
    table = lattice.bridge(lattice.sample(block, errors)[0]).T
    variances = np.linalg.diagonal(parameters.pointwise_covariances(TimeGrid(times)))
    spread = np.sqrt(np.tensordot(parameters.weights, variances, 1))
    if parameters.correlation is None:
        # These variances still hold the random effects, so their changes mislead.
        spread = np.broadcast_to(np.median(spread, axis=0), spread.shape)

    def profile(serial: Correlation, n_splines: int) -> tuple[float, Correlation]:
        return _profile(serial, n_splines, times, table, spread)

    counts = sorted(
        {min(count, max(1, 2 * len(times) // 3)) for count in _SPLINE_COUNTS}
    )
    white = Correlation(np.zeros(0), np.zeros((0, block.n_channels, 0)), 0.0, step, 1.0)
    if parameters.correlation is None:
        candidates = [white] + [
            replace(white, serial_share=share, serial_range=n_steps * step)
            for share, n_steps in product(_SHARES, _RANGES_IN_STEPS)
        ]
        middle = counts[len(counts) // 2]
        serial = min(candidates, key=lambda each: profile(each, middle)[0])
    else:
        serial = replace(parameters.correlation, scale=1.0)
    return min((profile(serial, count) for count in counts), key=lambda x: x[0])[1]


def _profile(
    serial: Correlation, n_splines: int, times: Floats, table: Floats, spread: Floats
) -> tuple[float, Correlation]:
    """Return the best BIC over ranks, given residuals (time, channel, curve)."""
    n_times, n_channels, n_curves = table.shape
    degree = min(3, n_splines - 1)
    breaks = np.quantile(times, np.linspace(0, 1, n_splines - degree + 1))
    knots = np.pad(
        breaks if n_times > 1 else breaks + np.array([-1, 1]), degree, mode="edge"
    )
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
    most = max(1, min(_MAX_RANK, n_curves // 3))
    spectrum, axes = principal_axes(scores.T, most)
    spectrum = spectrum[: min(n_curves // 3, n_values - 1)]

    ranks = np.arange(len(spectrum) + 1)
    leftover = (table**2).sum() / n_curves - np.cumsum([0, *spectrum])
    scales = np.maximum(leftover / (n_values - ranks), _LEAST_SCALE)
    deviance = np.cumsum([0, *np.log(spectrum)]) + (n_values - ranks) * np.log(scales)
    n_parameters = ranks * len(scores) - ranks * (ranks - 1) // 2
    bic = n_curves * (deviance + log_variances.sum()) + n_parameters * np.log(n_curves)
    rank = int(np.where([True, *(spectrum > scales[1:])], bic, np.inf).argmin())

    loadings = axes[:, :rank] * np.sqrt(spectrum[:rank] - scales[rank])
    loadings = orthonormal.mT @ loadings.reshape(n_channels, n_splines, rank)
    loadings = np.ascontiguousarray(np.swapaxes(loadings, 0, 1))
    return bic[rank], replace(
        serial, knots=knots, loadings=loadings, scale=scales[rank]
    )
