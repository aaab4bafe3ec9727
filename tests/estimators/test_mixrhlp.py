"""Fitting one set of curves."""

import numpy as np
import plain
import pytest
from curves import CUTS, LEVELS, irregular, step_curves, steps, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from skfda_mixrhlp import MixRHLP
from skfda_mixrhlp._engine.data.blocks import Block
from skfda_mixrhlp._engine.data.curves import GridCurves
from skfda_mixrhlp._engine.paper.independent import IndependentSteps
from skfda_mixrhlp.datasets._true_models import regime_design

FLAMINGOS_ON_TOY = -14810.69


def assert_finite(model, X):
    assert np.isfinite(model.log_likelihood_path_).all()
    assert np.isfinite(model.mean_curves_.data_matrix).all()
    assert np.isfinite(model.score_samples(X)).all()
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)


class TestRealCurves:
    @pytest.mark.parametrize("seed", range(20))
    def test_toy_reaches_flamingos_likelihood(self, toy, seed):
        t, X, groups = toy
        model = MixRHLP(3, 3, 1, random_state=seed).fit(FDataGrid(X, t))
        assert model.log_likelihood_ >= FLAMINGOS_ON_TOY
        assert adjusted_rand_score(groups, model.labels_) == 1

    def test_toy_reaches_it_from_one_start(self, toy):
        assert (
            MixRHLP(3, 3, 1, n_init=1).fit(toy[1]).log_likelihood_ >= FLAMINGOS_ON_TOY
        )

    def test_toy_has_three_components(self, toy):
        assert MixRHLP(random_state=0).fit(toy[1]).n_components_ == 3

    def test_toy_times_a_thousand(self, toy):
        labels = MixRHLP(3, 3, 1, random_state=0).fit_predict(toy[1] * 1000)
        assert adjusted_rand_score(toy[2], labels) == 1

    @pytest.mark.parametrize("share", [1e-4, 0.3])
    def test_toy_with_gaps(self, toy, share):
        X = with_gaps(toy[1], share)
        X[0, 0] = np.nan
        assert adjusted_rand_score(toy[2], MixRHLP(random_state=0).fit_predict(X)) == 1

    def test_toy_with_a_flat_start(self, toy):
        X = toy[1].copy()
        X[:, :60] = 0
        model = MixRHLP(3, 3, 1, random_state=0).fit(X)
        assert_finite(model, X)
        assert_allclose(
            model.regime_curves_.isel(regime=0, time=slice(60)), 0, atol=1e-6
        )

    @pytest.mark.parametrize("times", [1.7e9 + np.arange(350), 1 + np.arange(350)])
    def test_toy_on_other_clocks(self, toy, times):
        model = MixRHLP(3, 3, 3, random_state=0)
        expected = model.fit(toy[1]).log_likelihood_
        assert_allclose(model.fit(FDataGrid(toy[1], times)).log_likelihood_, expected)

    def test_railway_switch(self, shared_file):
        data = np.load(shared_file("data/unlabelled/railway_switch.npz"))
        model = MixRHLP(1, 5, 3, random_state=0).fit(FDataGrid(data["X"], data["t"]))
        assert model.log_likelihood_ >= -5215


@pytest.mark.parametrize("seed", range(16))
def test_the_likelihood_never_falls(seed):
    rng = np.random.default_rng(seed)
    n_channels = [None, None, 3][seed % 3]
    truth = plain.random_parameters(rng, 2, 3, 1, 30, n_channels)
    fd = MixRHLP.from_parameters(**truth).sample(20, random_state=seed)[0]
    X = with_gaps(fd.data_matrix, 0.2 * (seed % 2))
    model = MixRHLP(
        *rng.integers([1, 2, 0], [4, 5, 3]),
        gate_degree=1 + seed % 2,
        variance=["regime", "shared"][seed // 2 % 2],
        random_state=seed,
    ).fit(X)
    assert (np.diff(model.log_likelihood_path_) >= 0).all()
    assert_allclose(model.log_likelihood_, model.score_samples(X).sum(), rtol=1e-10)

    # The loop refuses a step that loses, so the bare steps are checked too.
    start = plain.random_parameters(rng, 3, 3, seed % 3, 30, n_channels)
    fit = MixRHLP.from_parameters(**start)._fit
    block = Block.of(GridCurves(start["grid_points"], X), fit.scaling)
    em, state, path = IndependentSteps(1e-10), fit.parameters, []
    for _ in range(25):
        sums = em.expect(state, block)
        state = em.maximise(state, sums, block.grid)
        path.append(sums.log_likelihood)
    assert (np.diff(path) > -1e-9).all()
    assert path[-1] > path[0] + 10


def test_known_parameters_come_back():
    truth = MixRHLP.from_parameters(**regime_design().classes[0])
    fd, components = truth.sample(300, random_state=0)
    model = MixRHLP(random_state=0).fit(fd)
    assert adjusted_rand_score(components, model.labels_) == 1
    assert (model.n_regimes_.tolist(), model.degree_) == ([3, 3, 3], 0)
    order = np.argsort(model.change_points_.values[:, 0])
    assert_allclose(model.weights_[order], np.bincount(components) / 300)
    for name, atol in [
        ("coefficients_", 0.03),
        ("variances_", 0.02),
        ("change_points_", 0.005),
        ("regime_probabilities_", 0.1),
    ]:
        assert_allclose(getattr(model, name)[order], getattr(truth, name), atol=atol)


def test_known_covariances_come_back_despite_missing_channels():
    p = plain.random_parameters(np.random.default_rng(3), 1, 2, 0, 50, n_channels=2)
    p["gate"] = np.array([[[20, -40], [0, 0]]])
    truth = MixRHLP.from_parameters(**p)
    X = with_gaps(truth.sample(400, random_state=0)[0].data_matrix, 0.3)
    model = MixRHLP(1, 2, 0, tol=1e-7, random_state=0).fit(
        FDataGrid(X, p["grid_points"])
    )
    assert_allclose(model.variances_, p["variances"], rtol=0.06, atol=0.1)
    assert_allclose(model.coefficients_, p["coefficients"], atol=0.1)


def test_a_quadratic_gate_lets_a_regime_return():
    t = np.linspace(0, 1, 60)
    X = np.random.default_rng(0).normal(3.0 * (abs(t - 0.5) < 0.2), 0.3, (20, 60))
    model = MixRHLP(1, 2, 0, gate_degree=2, random_state=0).fit(X)
    assert_allclose(model.change_points_, [[0.3, 0.7]], atol=0.02)


def test_each_component_gets_the_number_of_regimes_that_suits_it():
    t, X, groups = steps(n_groups=2)
    X[groups == 0] -= LEVELS[0][np.searchsorted(CUTS[0], t)]
    model = MixRHLP(n_regimes=[3, 1], degree=0, random_state=0).fit(X)
    assert_array_equal(model.labels_, 1 - groups)
    assert_array_equal(model.variances_.isnull(), [[0, 0, 0], [0, 1, 1]])
    assert model.change_points_.sel(component=1).isnull().all()
    assert model.n_parameters_ == 1 + (4 * 3 - 2) + (4 * 1 - 2)


def test_an_unfinished_run_warns():
    fd, _ = step_curves()
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        model = MixRHLP(2, 4, 1, max_iter=2, tol=0).fit(fd)
    assert not model.converged_
    assert model.n_iter_ == 2


def test_more_starts_are_never_worse():
    fd, _ = step_curves(60, noise="smooth")
    found = [
        MixRHLP(7, 3, 1, n_init=n, random_state=0).fit(fd).log_likelihood_
        for n in (1, 2, 8)
    ]
    assert found[0] <= found[1] <= found[2]
    assert found[0] < found[2]


def test_cem_finds_the_groups_with_whole_weights():
    fd, groups = step_curves(31)
    model = MixRHLP(3, 3, 0, algorithm="cem", random_state=0).fit(fd)
    assert adjusted_rand_score(groups, model.labels_) == 1
    assert_allclose(model.weights_, np.bincount(model.labels_) / 31)


@pytest.mark.parametrize("noise", ["independent", "correlated"])
@pytest.mark.parametrize(
    ("time_shift", "time_scale", "shift", "scale"),
    [(1.7e9, 3900, 0, 1e9), (0, 1e-9, 0, 1e-9), (-5e9, 1e9, 1e9, 1), (3, 2, 5, -7)],
)
def test_units_do_not_matter(noise, time_shift, time_scale, shift, scale):
    t, X, _ = steps()
    model = MixRHLP(3, 3, 1, noise=noise, n_init=1, random_state=0)
    model.fit(FDataGrid(X, t))
    labels, changes, likelihood = (
        model.labels_,
        model.change_points_,
        model.log_likelihood_,
    )
    model.fit(FDataGrid(shift + scale * X, time_shift + time_scale * t))
    assert_array_equal(model.labels_, labels)
    assert_allclose(
        (model.change_points_ - time_shift) / time_scale, changes, atol=1e-5
    )
    jacobian = X.size * np.log(abs(scale))
    assert_allclose(model.log_likelihood_ + jacobian, likelihood, atol=1e-2)


@pytest.mark.parametrize("noise", ["independent", "correlated"])
@pytest.mark.parametrize(
    "X",
    [
        np.zeros((6, 12)),
        np.tile(np.arange(12.0) ** 2, (6, 1)),
        np.tile(np.arange(12) > 5, (6, 1)),
        np.repeat(np.random.default_rng(0).normal(size=(2, 12)), 3, axis=0),
    ],
    ids=["flat", "duplicates", "noiseless step", "two distinct"],
)
def test_degenerate_curves_give_finite_results(X, noise):
    assert_finite(MixRHLP(4, 4, 1, noise=noise, random_state=0).fit(X), X)


class TestSizeSearch:
    @pytest.mark.parametrize("criterion", ["bic", "icl", "aic"])
    def test_a_range_is_tried_in_full(self, criterion):
        fd, _ = step_curves()
        model = MixRHLP(range(1, 5), range(2, 4), 0, criterion=criterion).fit(fd)
        table = model.selection_
        assert len(table) == 8
        best = table.loc[table.criterion.idxmin()]
        assert best.selected
        assert (best.n_components, best.n_regimes) == (model.n_components_, 3)
        assert_allclose(best.criterion, getattr(model, criterion)(fd))

    def test_criteria_follow_their_formulas(self):
        p = plain.random_parameters(np.random.default_rng(0), 2, 3, 1, 5)
        model = MixRHLP.from_parameters(**p)
        X = model.sample(40, random_state=0)[0].data_matrix[..., 0]
        joint = plain.component_log_densities(p, X) + np.log(p["weights"])
        likelihood, nu = plain.log_density(p, X).sum(), 1 + 2 * ((1 + 4) * 3 - 2)
        assert_allclose(model.bic(X), -2 * likelihood + nu * np.log(40))
        assert_allclose(model.aic(X), -2 * likelihood + 2 * nu)
        assert_allclose(model.icl(X), -2 * joint.max(axis=1).sum() + nu * np.log(40))

    @pytest.mark.parametrize("n_groups", [1, 2, 4])
    def test_auto_finds_the_true_sizes_in_few_fits(self, n_groups):
        model = MixRHLP(random_state=0).fit(step_curves(80, 60, n_groups)[0])
        assert (model.n_regimes_.tolist(), model.degree_) == ([3] * n_groups, 0)
        assert len(model.selection_) < 20

    def test_a_single_curve_is_segmented(self):
        found = [
            MixRHLP(random_state=0)
            .fit(step_curves(1, 200, 1, seed=seed)[0])
            .change_points_
            for seed in range(9)
        ]
        assert all(abs(each - cut).min() < 0.02 for each in found for cut in CUTS[0])
        assert np.median([each.size for each in found]) == 2


def test_truly_irregular_curves_are_clustered_and_segmented():
    t, X, groups = steps(45, 1500)
    model = MixRHLP(3, 3, 0, random_state=0).fit(irregular(t, with_gaps(X, 0.97)))
    assert_array_equal(model.labels_, groups)
    assert_allclose(model.change_points_, CUTS[:3], atol=0.01)


def test_repeated_times_are_repeated_measurements():
    t, X, _ = steps()
    once = MixRHLP(3, 3, 0, n_init=1).fit(FDataGrid(X, t))
    twice = MixRHLP(3, 3, 0, n_init=1).fit(FDataGrid(np.tile(X, 2), np.tile(t, 2)))
    for_weights = len(X) * np.log(1 / 3)
    expected = 2 * (once.log_likelihood_ - for_weights) + for_weights
    assert_allclose(twice.log_likelihood_, expected, rtol=1e-4)
    assert_allclose(twice.coefficients_, once.coefficients_, atol=1e-3)
