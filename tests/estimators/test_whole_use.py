"""A default fit of any plausible curves can be saved, loaded, read and drawn.

Set N_EXAMPLES to try more curves than CI does.
"""

import os

import numpy as np
import pytest
from exercise import exercise, unreal_regimes
from skfda import FDataGrid

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
    RHLPFeatures,
    RHLPMonitor,
    RHLPRegistration,
)

ESTIMATORS = [
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RegressionMixtureClassifier,
    RHLPFeatures,
    RHLPMonitor,
    RHLPRegistration,
]
# Of the progress through a phase, from 0 to 1.
PHASE_SHAPES = [
    np.zeros_like,
    lambda progress: progress,
    lambda progress: np.sin(20 * progress),
    lambda progress: np.exp(-5 * progress),
]


def generated(rng):
    """Return curves of two labels, each with its own phases, and the labels."""
    n_channels, n_curves = rng.integers(1, 3), rng.integers(6, 12)
    jitter, noise = rng.choice([0, 0.2]), rng.choice([0.01, 0.2])
    curves = []
    for _ in range(2):
        n_phases = rng.integers(1, 5)
        shapes = rng.choice(PHASE_SHAPES, n_phases)
        levels, heights = rng.normal(0, 2, (2, n_phases, n_channels))
        durations = rng.integers(6, 20, n_phases)
        for _ in range(n_curves):
            lengths = (durations * rng.lognormal(0, jitter, n_phases)).astype(int)
            phases = zip(shapes, lengths, levels, heights, strict=True)
            pieces = [a + b * f(np.linspace(0, 1, n))[:, None] for f, n, a, b in phases]
            curves.append(rng.normal(np.vstack(pieces) + rng.normal(0, 0.1), noise))
    X = np.full((len(curves), max(map(len, curves)), n_channels), np.nan)
    for row, curve in zip(X, curves, strict=True):
        row[: len(curve)] = curve
    X[rng.random(X.shape) < rng.choice([0, 0.05])] = np.nan
    return FDataGrid(X, np.arange(X.shape[1])), np.repeat(["a", "b"], n_curves)


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("N_EXAMPLES", 1))))
@pytest.mark.parametrize("kind", ESTIMATORS)
def test_a_default_fit_is_saved_loaded_read_and_drawn(kind, seed):
    X, y = generated(np.random.default_rng([seed, ESTIMATORS.index(kind)]))
    model = kind()
    if "random_state" in model.get_params():
        model.set_params(random_state=0)
    exercise(model.fit(X, y), X[[0, -1]])
    assert unreal_regimes(model) == 0


def test_no_regime_lies_after_a_short_labels_end():
    X, y = generated(np.random.default_rng([4, 1]))
    model = MixRHLPClassifier(random_state=0).fit(X, y)
    assert model.timing_ == "common"
    assert unreal_regimes(model) == 0
