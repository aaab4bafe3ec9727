"""The default model's M-step: its smoothing, and the folds that it can leave out."""

from dataclasses import replace

import numpy as np
import pytest
from nuisances import spoilt

from skfda_mixrhlp import MixRHLP
from skfda_mixrhlp._engine.cycles import (
    N_FOLDS,
    OutOfFoldRefits,
    VariationSteps,
    folds_of,
)
from skfda_mixrhlp._engine.cycles.template import em
from skfda_mixrhlp._engine.cycles.template.averaging import smoothed
from skfda_mixrhlp._engine.data import Block, GridCurves


@pytest.mark.parametrize("width", [0.3, 2.0, 25.0])
def test_smoothing_is_a_gaussian_mean_within_each_regime(width):
    table, firsts = np.random.default_rng(0).normal(size=(90, 2)), np.array([0, 1, 40])
    regimes = np.repeat(range(3), [1, 39, 50])
    distances = np.abs(np.arange(90) - np.arange(90)[:, None])
    kernel = np.exp(-0.5 * (distances / width) ** 2) * (distances <= 3 * width + 1)
    kernel *= regimes == regimes[:, None]
    expected = kernel @ table / kernel.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(smoothed(table, firsts, width), expected, atol=1e-12)


@pytest.mark.parametrize("period", [2, 5, 7, 10])
def test_folds_are_even_and_none_takes_a_recipe_of_a_rota(period):
    folds = folds_of(20 * period + 3)
    assert np.ptp(np.bincount(folds, minlength=N_FOLDS)) <= 1
    for recipe in range(period):
        assert np.bincount(folds[recipe::period]).max() <= 10


@pytest.mark.parametrize("timing", ["common", "individual"])
def test_a_left_out_fold_is_as_if_it_had_not_been_there(timing, monkeypatch):
    X = spoilt(("jitter", "level", "spikes"), 2, n_curves=23, n_times=40)[0]
    fit = MixRHLP(2, timing=timing, random_state=0).fit(X)._fit
    block = Block.of(GridCurves(np.linspace(0, 1, 40), X[..., None]), fit.scaling)
    block = replace(block, given_weights=1.0 + np.arange(23) % 3)
    mixture, steps = fit.parameters, VariationSteps(1e-8, floors=1e-8)
    rest = block.take(np.flatnonzero(folds_of(23) != 3))
    expected = steps.maximise(mixture, steps.expect(mixture, rest), block.grid)

    monkeypatch.setattr(em, "_POINTS_AT_ONCE", 7 * 40)
    refit = OutOfFoldRefits([mixture], [steps], [block], [None]).refit(0, 3)
    assert np.abs(refit.coefficients - mixture.coefficients).max() > 1e-3
    for name in "weights", "coefficients", "covariances":
        np.testing.assert_allclose(getattr(refit, name), getattr(expected, name), 1e-7)
    assert refit.noise.outlier_rate == pytest.approx(expected.noise.outlier_rate)
