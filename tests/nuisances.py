"""Groups of curves with four regimes, spoilt in the ways that real curves are."""

import numpy as np

SHAPES = np.array([[0, 2, 1, 3], [0, 3, 2, 0.5], [2, 0.5, 2.5, 1]])
CHANGES = np.array([0.25, 0.5, 0.75])
NOISE = 0.3
NUISANCES = ("jitter", "level", "wander", "spikes", "rounding", "repeats")


def spoilt(*arguments, **keywords):
    """Return curves and their groups, which are `apart` in shape, timing or level."""
    return spoilt_with_changes(*arguments, **keywords)[:2]


def spoilt_with_changes(
    nuisances=(), n_groups=1, n_curves=60, n_times=120, apart="shape", seed=0
):
    """Return the same, and when each curve changes regime."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, n_times)
    groups = np.arange(n_curves) % n_groups
    changes = np.tile(CHANGES, (n_curves, 1))
    if "jitter" in nuisances:
        changes += rng.normal(0, 0.035 if apart != "timing" else 0.01, changes.shape)
    if apart == "timing":
        changes += 0.1 * (groups[:, None] - 0.5)
    regimes = (t > np.sort(changes)[..., None]).sum(axis=1)
    X = np.take_along_axis(SHAPES[groups * (apart == "shape")], regimes, axis=1)
    if "level" in nuisances:
        X = X * rng.normal(1, 0.08, (n_curves, 1)) + rng.normal(0, 0.5, (n_curves, 1))
    if apart == "level":
        X = X + 4 * groups[:, None]
    if "wander" in nuisances:
        covariance = np.exp(-0.5 * ((t[:, None] - t) / 0.1) ** 2) + 1e-8 * np.eye(
            n_times
        )
        X = X + NOISE * rng.standard_normal(X.shape) @ np.linalg.cholesky(covariance).T
    X = X + rng.normal(0, NOISE, X.shape)
    if "spikes" in nuisances:
        sizes = rng.choice([-1, 1], X.shape) * rng.uniform(3, 10, X.shape)
        X += sizes * (rng.random(X.shape) < 0.01)
    if "rounding" in nuisances:
        X = 3 * NOISE * np.round(X / (3 * NOISE))
    rows = (
        rng.integers(n_curves, size=n_curves) if "repeats" in nuisances else slice(None)
    )
    return X[rows], groups[rows], changes[rows]
