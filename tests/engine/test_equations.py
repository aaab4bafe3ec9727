"""The engine against flamingos' numbers and the paper's equations."""

import json

import numpy as np
import plain
import pytest
from curves import irregular, with_gaps
from numpy.testing import assert_allclose
from scipy.special import softmax
from skfda import FDataGrid

from skfda_mixrhlp import MixRHLP
from skfda_mixrhlp._engine.data.blocks import Block
from skfda_mixrhlp._engine.paper.independent import IndependentSteps
from skfda_mixrhlp._engine.paper.records import Fit
from skfda_mixrhlp._engine.runtime import compiling
from skfda_mixrhlp._input import read_curves

NAMES = "weights", "gate", "coefficients", "variances"


@pytest.fixture(scope="module")
def flamingos(shared_file, toy):
    found = json.loads(shared_file("reference/flamingos_toy.json").read_text())
    return {stage: own | {"grid_points": toy[0]} for stage, own in found.items()}


def model_of(p):
    return MixRHLP.from_parameters(**{key: p[key] for key in (*NAMES, "grid_points")})


def one_step(model, X, **options):
    """Return the model after one plain EM iteration."""
    fit, steps = model._fit, IndependentSteps(floor=1e-12, **options)
    block = Block.of(read_curves(X)[0], fit.scaling)
    sums = steps.expect(fit.parameters, block)
    new = steps.maximise(fit.parameters, sums, block.grid)
    return MixRHLP()._adopt(
        Fit.given(new, fit.scaling, block.grid.times), model._domain
    )


def assert_same_parameters(model, p, rtol):
    order = np.argsort(np.asarray(p["gate"])[..., 1])
    expected = {
        n: np.asarray(p[n])[np.arange(len(order))[:, None], order] for n in NAMES[2:]
    }
    assert_allclose(model.weights_, p["weights"], rtol=rtol)
    assert_allclose(model.coefficients_, expected["coefficients"], rtol=rtol, atol=rtol)
    assert_allclose(model.variances_, expected["variances"], rtol=rtol)
    gate = np.take_along_axis(np.exp(plain.log_gate(p)), order[..., None], axis=1)
    assert_allclose(model.regime_probabilities_, gate, atol=1e-3)


@pytest.mark.parametrize("stage", ["early", "next", "converged"])
def test_densities_agree_with_flamingos(flamingos, toy, stage):
    p, fd = flamingos[stage], FDataGrid(toy[1], toy[0])
    model = model_of(p)
    for k, expected in enumerate(np.transpose(p["component_log_density"])):
        alone = p | {name: p[name][k : k + 1] for name in NAMES} | {"weights": [1]}
        assert_allclose(model_of(alone).score_samples(fd), expected, rtol=1e-8)
    assert_allclose(model.score_samples(fd).sum(), p["log_likelihood"], rtol=1e-8)
    assert_allclose(model.bic(fd), -2 * p["bic"], rtol=1e-8)
    assert_allclose(model.mean_curves_.data_matrix[..., 0], p["mean_curves"], rtol=1e-8)
    assert model.n_parameters_ == 41


def test_one_iteration_agrees_with_flamingos(flamingos, toy):
    stepped = one_step(model_of(flamingos["early"]), FDataGrid(toy[1], toy[0]))
    assert_same_parameters(stepped, flamingos["next"], rtol=1e-8)


def random_case(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers([1, 1, 0, 12], [5, 5, 3, 300])
    p = plain.random_parameters(rng, *shape)
    X = model_of(p).sample(int(rng.integers(25, 50)), random_state=seed)[0]
    return p, with_gaps(X.data_matrix[..., 0], [0, 0.3][seed % 2], seed)


@pytest.mark.parametrize("seed", range(12))
def test_densities_agree_with_the_equations(seed):
    p, X = random_case(seed)
    model, fd = model_of(p), FDataGrid(X, p["grid_points"])
    gamma = plain.e_step(p, X)[0]
    assert_allclose(model.score_samples(fd), plain.log_density(p, X), rtol=1e-12)
    assert_allclose(model.predict_proba(fd), gamma, atol=1e-10)
    tau = softmax(plain.log_terms(p, X), axis=2)[
        np.arange(len(X)), gamma.argmax(axis=1)
    ]
    assert_allclose(model.regime_posterior(fd), tau, atol=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_one_iteration_agrees_with_the_equations(seed):
    p, X = random_case(seed)
    expected = plain.m_step(p, X, *plain.e_step(p, X)[:2])
    stepped = one_step(model_of(p), FDataGrid(X, p["grid_points"]))
    assert_same_parameters(stepped, expected, rtol=1e-6)


def test_cem_counts_each_curve_in_one_component():
    rng = np.random.default_rng(0)
    p = plain.random_parameters(rng, 2, 2, 1, 6)
    fd = model_of(p).sample(200, random_state=0)[0]
    X = fd.data_matrix[..., 0]
    hard = np.eye(2)[plain.e_step(p, X)[0].argmax(axis=1)]
    weights = hard[..., None, None] * softmax(plain.log_terms(p, X), axis=2)
    stepped = one_step(model_of(p), fd, hard=True)
    assert_same_parameters(stepped, plain.m_step(p, X, hard, weights), rtol=1e-8)


def test_shared_variance_pools_the_regimes():
    p, X = random_case(0)
    fd, counts = FDataGrid(X, p["grid_points"]), plain.e_step(p, X)[1].sum(axis=(0, 3))
    own = plain.m_step(p, X, *plain.e_step(p, X)[:2])["variances"]
    pooled = np.average(own, axis=1, weights=counts, keepdims=True)
    shared = one_step(model_of(p), fd, shared_variance=True).variances_
    assert_allclose(shared, np.broadcast_to(pooled, own.shape), rtol=1e-8)


@pytest.mark.parametrize("n_channels", [None, 2])
def test_ragged_curves_take_the_same_step_as_a_grid_with_gaps(n_channels):
    p = plain.random_parameters(np.random.default_rng(1), 2, 2, 1, 300, n_channels)
    model, t = model_of(p), p["grid_points"]
    X = model.sample(40, random_state=0)[0].data_matrix
    X = X + with_gaps(np.zeros(X.shape[:2]), 0.9)[..., None]
    ragged = irregular(t, X)
    assert not Block.of(read_curves(ragged)[0], model._fit.scaling).shared
    one, other = one_step(model, FDataGrid(X, t)), one_step(model, ragged)
    for name in "coefficients_", "variances_", "gate_":
        assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-8, atol=1e-10)


def test_channels_that_are_missing_are_marginalised():
    p = plain.random_parameters(np.random.default_rng(0), 2, 2, 1, 8, n_channels=3)
    model = model_of(p)
    X = with_gaps(model.sample(5, random_state=0)[0].data_matrix, 0.4)
    expected = [plain.vector_log_density(p, curve) for curve in X]
    assert_allclose(model.score_samples(X), expected, rtol=1e-12)


def test_the_vectorised_exponential_is_exact_to_rounding():
    exp = compiling.exp_of_negative

    @compiling.numba.njit(**compiling._OPTIONS)
    def apply(x, out):
        for i in range(len(x)):
            out[i] = exp(x[i])

    x = np.append(-np.geomspace(1e-18, 199, 20_000), [0, -201, -1e300, -np.inf])
    found = np.empty_like(x)
    apply(x, found)
    assert_allclose(found, np.exp(x), rtol=5e-16, atol=1e-87)
