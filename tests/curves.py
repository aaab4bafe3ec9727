"""Curves with a known structure, for tests and benchmarks."""

import numpy as np
from skfda.representation import FDataGrid, FDataIrregular

LEVELS = np.array([[0, 3, 1], [0, 1, 3], [2, 0, 2], [3, 4, 0]])
CUTS = np.array([[0.3, 0.7], [0.35, 0.6], [0.25, 0.75], [0.5, 0.8]])


def noise_covariance(kind, t):
    lags, white = np.abs(t[:, None] - t), np.eye(len(t))
    return {
        "white": 0.25 * white,
        "serial": 0.9 ** (lags * len(t)),
        "offset": 9 + 4 * np.outer(t - 0.5, t - 0.5) + 0.1 * white,
        "smooth": np.exp(-0.5 * (lags / 0.1) ** 2) + 0.05 * white,
        "mixed": 1 + 0.5 * 0.8 ** (lags * len(t)) + 0.1 * white,
    }[kind]


def steps(n_curves=30, n_times=40, n_groups=3, noise="white", seed=0):
    """Return times, curves of three constant regimes, and their groups."""
    t, groups = np.linspace(0, 1, n_times), np.arange(n_curves) % n_groups
    means = np.array([LEVELS[k][np.searchsorted(CUTS[k], t)] for k in range(n_groups)])
    shocks = np.random.default_rng(seed).standard_normal((n_curves, n_times))
    root = np.linalg.cholesky(noise_covariance(noise, t))
    return t, means[groups] + shocks @ root.T, groups


def step_curves(*arguments, **keywords):
    """Return the same as an FDataGrid and its groups."""
    t, X, groups = steps(*arguments, **keywords)
    return FDataGrid(X, t), groups


def with_gaps(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def irregular(t, X):
    """Return the observed points of (curve, time[, channel]) as an FDataIrregular."""
    X = X.reshape(*X.shape[:2], -1)
    seen = ~np.isnan(X).all(axis=2)
    starts = np.cumsum([0, *seen.sum(axis=1)[:-1]])
    return FDataIrregular(
        starts, np.broadcast_to(t, seen.shape)[seen][:, None], X[seen]
    )
