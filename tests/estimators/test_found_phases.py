"""The default fit finds the phases and the groups that a machine's owner would draw."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score

from skfda_mixrhlp import MixRHLP
from skfda_mixrhlp.datasets import make_jittered_curves


def fit(X, **options):
    return MixRHLP(random_state=0, **options).fit(X)


def staircases(levels, lengths, noise, seed=0):
    """Return a curve for each row of lengths, and the readings at which it changes."""
    rng, lengths = np.random.default_rng(seed), np.asarray(lengths, int)
    curves = [
        rng.normal(np.repeat(levels, own), np.broadcast_to(noise, len(own)).repeat(own))
        for own in lengths
    ]
    return list(map(pd.Series, curves)), lengths.cumsum(axis=1)[:, :-1] - 0.5


def varied(usual, n_curves=30, spread=0.2, seed=0):
    factors = np.random.default_rng(seed).uniform(-1, 1, (n_curves, len(usual)))
    return np.rint(np.array(usual) * (1 + spread * factors))


@pytest.mark.parametrize(
    ("levels", "usual", "noise"),
    [
        ([0, 5, 0, 3], [150, 5, 150, 100], 0.3),
        ([0, 20, 21.5, 0], [25, 25, 25, 25], 0.3),
        ([0, 2000, 300, 1200], [20, 25, 40, 25], [3, 100, 15, 60]),
        ([1, 1, 1], [40, 40, 40], [0.05, 1.0, 0.05]),
    ],
    ids=["short phase", "small step", "noise grows", "only noise changes"],
)
def test_each_phase_is_one_regime(levels, usual, noise):
    X, changes = staircases(levels, varied(usual), noise)
    model = fit(X, complete=True)
    assert model.n_regimes_.tolist() == [len(levels)]
    assert np.abs(model.curve_change_points(X) - changes).mean() < 1


def test_a_ramp_is_one_sloped_regime():
    corners = varied([25, 50]).cumsum(axis=1)
    means = [np.interp(np.arange(100), own, [50, 1200]) for own in corners]
    model = fit(np.random.default_rng(0).normal(means, 50))
    assert (model.n_regimes_.tolist(), model.degree_) == ([3], 1)
    assert_allclose(model.change_points_[0], corners.mean(axis=0) / 99, atol=0.03)


@pytest.mark.parametrize(("n_points", "seed"), [(200, 0), (100, 1)])
def test_a_change_that_was_blurred_leaves_no_sliver(n_points, seed):
    law = {"n_points": n_points, "jitter": 0.15, "noise": 0.5, "random_state": seed}
    assert fit(make_jittered_curves(200, **law)[0][:100]).n_regimes_.tolist() == [5]


def test_one_recipe_at_many_paces_is_one_component():
    paces = np.random.default_rng(0).uniform(0.6, 1.6, (40, 1))
    X, changes = staircases([0, 4, 1, 3], varied([25] * 4, 40, 0.1) * paces, 0.2)
    model = fit(X, complete=True)
    assert model.n_regimes_.tolist() == [4]
    assert np.abs(model.curve_change_points(X) - changes).mean() < 0.5


def test_an_idle_start_of_any_length_moves_no_change():
    lengths = varied([30, 20, 30, 20, 0], spread=[0.95, 0.1, 0.1, 0.1, 0])
    lengths[:, -1] = 160 - lengths.sum(axis=1)
    X, changes = staircases([0, 4, 1, 3, 0], lengths, 0.2)
    model = fit(X)
    assert model.n_regimes_.tolist() == [5]
    assert np.abs(model.curve_change_points(X) - changes).mean() < 0.5


def test_a_programme_that_ends_early_is_a_component_of_its_own():
    is_long = np.arange(40) % 2
    lengths = varied([25, 40, 25, 20], 40, 0.1)
    lengths[is_long == 0, 2:] = 0
    model = fit(staircases([20, 3, 12, 7], lengths, 0.3)[0], complete=True)
    assert adjusted_rand_score(is_long, model.labels_) == 1
    assert sorted(model.n_regimes_) == [2, 4]


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_ramp_at_varying_times_is_one_of_three_regimes(seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform([5, 55], [45, 95], (30, 2))
    model = fit(rng.normal([np.interp(range(100), c, [0, 11.5]) for c in corners]))
    assert model.timing_ == "individual"
    assert (model.n_regimes_.tolist(), model.degree_) == ([3], 1)


@pytest.mark.parametrize("n_curves", [8, 60])
def test_curves_that_change_together_keep_their_timetable(n_curves):
    X, _ = staircases([0, 2, 1, 3], [[25] * 4] * n_curves, 0.3)
    offsets = np.random.default_rng(1).normal(0, 0.5, (n_curves, 1))
    assert fit(np.array(X) + offsets).timing_ == "common"


def test_days_of_bicycle_stations_keep_their_timetable(shared_file):
    X = np.load(shared_file("data/unlabelled/velib.npz"))["X"][:300]
    assert fit(X, n_components=2).timing_ == "common"


def test_the_mean_of_a_very_short_regime_stays_among_the_readings():
    lengths = varied([2, 40, 40], spread=[0, 0.2, 0.2])
    X, _ = staircases([5, 0, 3], lengths, 0.2)
    model = fit(X, n_regimes=3, degree=3, complete=True)
    mean = model.mean_curves_.data_matrix[0, :, 0]
    assert_allclose(mean[:2], 5, atol=0.2)
    assert -0.5 < np.nanmin(mean) < np.nanmax(mean) < 5.5


def test_a_degree_that_the_detail_makes_up_for_gets_no_warning(recwarn):
    wave = np.polynomial.chebyshev.chebval(np.linspace(-1, 1, 80), [0, 9, 3, 1])
    rng = np.random.default_rng(0)
    model = fit(rng.normal(wave + rng.normal(0, 0.2, (20, 1)), 0.05), n_regimes=1)
    assert model.degree_ == 3
    assert not recwarn.list
