"""Labelled curves whose true estimates, or true reasons, are known."""

import numpy as np
from skfda import FDataGrid

TIMES = np.linspace(0, 1, 80)
LEVELS = np.array(  # (label, component, regime)
    [[[0, 2, 1, 3], [3, 0.5, 2.5, 0]], [[0, 2.5, 1, 3], [3, 0.5, 2, 0]]]
)
CHANGES = np.array(  # (label, component, change)
    [[[0.25, 0.5, 0.75], [0.2, 0.45, 0.7]], [[0.25, 0.54, 0.75], [0.2, 0.45, 0.73]]]
)
WEIGHTS = np.array([[0.6, 0.4], [0.45, 0.55]])


def _steps(levels, changes, softness):
    """Return (..., time), with changes that take about four times their softness."""
    passed = 0.5 + 0.5 * np.tanh((TIMES - changes[..., None]) / (softness + 1e-9))
    return levels[..., :1] + (np.diff(levels)[..., None] * passed).sum(axis=-2)


def true_changes(seed=0):
    """Move `CHANGES` a little, so that they lie anywhere between two readings."""
    rng = np.random.default_rng([seed, 1])
    return CHANGES + rng.uniform(-0.5, 0.5, CHANGES.shape) * TIMES[1]


def true_means(softness=0.0, seed=0):
    """Return (label, component, time)."""
    return _steps(LEVELS, true_changes(seed), softness)


def two_components(n_curves=50, jitter=0.025, offset=0.4, softness=0.0, seed=0):
    """Return so many curves of each of two labels, and the labels."""
    rng = np.random.default_rng(seed)
    y = np.repeat([0, 1], n_curves)
    components = (rng.random(len(y)) < WEIGHTS[y, 1]).astype(int)
    changes = rng.normal(true_changes(seed)[y, components], jitter)
    X = _steps(LEVELS[y, components], changes, softness)
    X += rng.normal(0, offset, (len(y), 1)) + rng.normal(0, 0.3, X.shape)
    return FDataGrid(X, TIMES), y


def one_difference(kind, n_curves=80, jitter=0.01, seed=0):
    """Return curves of four channels, two labels, and the channel and stretch at fault.

    The labels differ there by "level", "timing" or "texture", and nowhere else.
    """
    rng = np.random.default_rng(seed)
    y = np.arange(n_curves) % 2
    channel = int(rng.integers(4))
    levels = np.array([rng.permutation([0, 1.5, 3, 4.5]) for _ in range(4)])
    changes = np.tile([0.25, 0.5, 0.75], (n_curves, 4, 1))
    changes += rng.normal(0, jitter, (n_curves, 1, 3))
    start = rng.uniform(0.1, 0.7)
    end = start + 0.2
    if kind == "timing":
        change = rng.integers(3)
        start = 0.25 * (change + 1)
        end = start + 0.08
        changes[y == 1, channel, change] += end - start
    X = _steps(levels, changes, 0.0) + rng.normal(0, 0.2, (n_curves, 4, 1))
    noise = rng.normal(0, 0.3, X.shape)
    is_altered = np.outer(y, (start <= TIMES) & (end >= TIMES))
    if kind == "level":
        X[:, channel] += 0.8 * is_altered
    elif kind == "texture":
        noise[:, channel] *= 1 + 2 * is_altered
    return FDataGrid((X + noise).transpose(0, 2, 1), TIMES), y, channel, (start, end)
