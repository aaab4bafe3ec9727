import pickle
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import simpson
from scipy.special import expit, softmax
from skfda import FDataGrid
from skfda.misc import inner_product, inner_product_matrix
from skfda.misc.operators import LinearDifferentialOperator
from skfda.misc.regularization import L2Regularization
from skfda.preprocessing.dim_reduction import FPCA
from skfda.preprocessing.smoothing import BasisSmoother
from skfda.representation.basis import (
    BSplineBasis,
    ConstantBasis,
    FourierBasis,
    VectorValuedBasis,
)

from skfda_mixrhlp._basis import RHLPBasis


def gate_with(changes, slope):
    steps = [[0, 0], *([-slope * change, slope] for change in changes)]
    return np.cumsum(steps, axis=0)


class Case(NamedTuple):
    """A basis, and a direct transcription of its curves as functions of u."""

    gate: object
    degree: int = 2
    origin: float = 0.0
    scale: float = 1.0
    jumps: tuple = ()

    @property
    def basis(self):
        domain = (self.origin, self.origin + self.scale)
        axis = {"origin": self.origin, "scale": self.scale}
        return RHLPBasis(self.gate, self.degree, domain_range=domain, **axis)

    def polynomials(self, n_samples=6):
        shape = (n_samples, len(self.gate), self.degree + 1)
        return np.random.default_rng(0).normal(size=shape)

    def probabilities(self, u):
        return softmax(polyval(u, np.transpose(self.gate)), axis=0)

    def curves(self, u):
        regimes = polyval(u, np.moveaxis(self.polynomials(), -1, 0))
        return np.sum(self.probabilities(u) * regimes, axis=1)

    def times(self, u):
        return self.origin + self.scale * u

    def sampled(self):
        return FDataGrid(self.curves(GRID), self.times(GRID))

    def products(self, first, second):
        """Integrate over time by Simpson's rule, finely around the jumps."""
        around = [jump + side for jump in self.jumps for side in (-4e-5, 4e-5)]
        pieces = [np.linspace(a, b, 2001) for a, b in pairwise([0, *around, 1])]
        integrals = [simpson(first(u)[:, None] * second(u), x=u) for u in pieces]
        return self.scale * sum(integrals)


GRID = np.linspace(0, 1, 513)
SMOOTH = gate_with([0.3, 0.7], 40)
GENTLE_CASES = {
    "smooth": Case(SMOOTH),
    "one regime": Case([[0, 0]], degree=3),
    "constant regimes": Case(SMOOTH, degree=0),
    "constant gate": Case([[0.5], [0], [-1]]),
    "proportional regimes": Case([[12, -40], [13, -40], [0, 0]]),
    "quadratic gate": Case([[-16, 100, -100], [0, 0, 0]]),
    "improbable regime": Case([[12, -40], [-60, 0], [0, 0]]),
    "impossible regime": Case([[12, -40], [-1e4, 0], [0, 0]]),
    "wavelengths": Case(SMOOTH, degree=3, origin=850, scale=200),
    "epoch": Case(SMOOTH, degree=3, origin=1.7e9, scale=86400),
    "epoch, constant gate": Case([[1], [0]], origin=1.7e9, scale=86400),
}
CASES = GENTLE_CASES | {
    "abrupt": Case(gate_with([0.3, 0.7], 1e6), jumps=(0.3, 0.7)),
    "short regime": Case(gate_with([0.6, 0.61], 1e6), degree=3, jumps=(0.6, 0.61)),
    "abrupt quadratic": Case([[-16e4, 1e6, -1e6], [0, 0, 0]], jumps=(0.2, 0.8)),
    "abrupt epoch": Case(gate_with([0.3], 1e6), 3, 1.7e9, 86400, jumps=(0.3,)),
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
gentle_cases = pytest.mark.parametrize("case", GENTLE_CASES.values(), ids=GENTLE_CASES)


def assert_close(actual, desired, tolerance=1e-8):
    assert_allclose(actual, desired, rtol=0, atol=tolerance * np.abs(desired).max())


def derivative_penalty(order):
    return L2Regularization(LinearDifferentialOperator(order))


@every_case
def test_combine_and_probabilities_follow_the_definition(case):
    basis, times = case.basis, case.times(GRID)
    assert basis.n_basis == len(case.gate) * (case.degree + 1)
    assert_close(basis.regime_probabilities(times), case.probabilities(GRID), 1e-13)
    fd = basis.combine(case.polynomials())
    assert_close(fd(times)[..., 0], case.curves(GRID), 1e-13)
    assert_close(basis.combine(case.polynomials()[0]).coefficients, fd.coefficients[:1])


@pytest.mark.parametrize(("start", "length"), [(850, 200), (1.7e9, 3600)])
def test_far_axis_needs_no_origin_or_scale(start, length):
    gate = gate_with(start + length * np.array([0.3, 0.7]), 40 / length)
    case = Case(SMOOTH, 3, start, length)
    fd = case.sampled().to_basis(RHLPBasis(gate, 3))
    assert_close(fd(case.times(GRID))[..., 0], case.curves(GRID), 1e-7)
    assert np.linalg.cond(fd.basis.gram_matrix()) < 1e4


@pytest.mark.parametrize("changes", [[0.01], [0.6, 0.61], [0.99]])
@pytest.mark.parametrize("slope", [2e3, 1e6])
def test_short_regime_is_well_conditioned(changes, slope):
    basis = RHLPBasis(gate_with(changes, slope), 3)
    assert np.linalg.cond(basis.gram_matrix()) < 2e3


@every_case
def test_to_basis_recovers_curves_of_the_span(case):
    unfixed = RHLPBasis(case.gate, case.degree, origin=case.origin, scale=case.scale)
    fd = case.sampled().to_basis(unfixed)
    assert fd.basis == case.basis
    assert_close(fd(case.times(GRID))[..., 0], case.curves(GRID))


@every_case
def test_inner_products_within_the_basis(case):
    fd = case.basis.combine(case.polynomials())
    assert_close(inner_product_matrix(fd), case.products(case.curves, case.curves))


@every_case
def test_inner_products_with_other_functions(case):
    basis = case.basis
    domain = basis.domain_range
    coefficients = basis.combine(case.polynomials()).coefficients
    zigzag = FDataGrid([[0, 2, -1, 1]], case.times(np.array([0, 0.13, 0.55, 1])))
    for other in [
        ConstantBasis(domain),
        BSplineBasis(domain, n_basis=7),
        FourierBasis(domain, n_basis=7),
        case._replace(gate=gate_with([0.45], 200), degree=0).basis,
        zigzag,
    ]:
        expected = case.products(
            case.curves, lambda u, f=other: f(case.times(u))[..., 0]
        )
        assert_close(coefficients @ basis.inner_product_matrix(other), expected, 1e-6)


def test_inner_product_with_another_abrupt_basis():
    first, second = (RHLPBasis(gate_with([at], 1e6), 0) for at in (0.3, 0.7))
    assert_close(first.inner_product_matrix(second), [[0.3, 0], [0.4, 0.3]], 1e-12)


@pytest.mark.parametrize("name", ["smooth", "constant gate", "abrupt epoch"])
def test_integrals_by_scikit_fda(name):
    case = CASES[name]
    fd = case.basis.combine(case.polynomials())
    expected = case.products(case.curves, lambda u: np.array([u**0, u]))
    line = FDataGrid([[0, 1]], case.times(np.array([0, 1])))
    assert_close(fd.integrate()[:, 0], expected[:, 0], 1e-6)
    assert_close(inner_product(fd, line), expected[:, 1], 1e-6)


def test_inner_product_function_with_splines():
    case, splines = CASES["smooth"], BSplineBasis(n_basis=4)
    expected = case.products(case.curves, lambda u: splines(u)[..., 0])
    fd = case.basis.combine(case.polynomials())
    assert_close(inner_product_matrix(fd, splines), expected)


@gentle_cases
@pytest.mark.parametrize("order", [1, 2, 5])
def test_derivatives_match_cauchys_formula(case, order):
    u, radius = GRID[::16], 0.02
    circle = np.exp(2j * np.pi * np.arange(32) / 32)
    around = np.array([case.curves(u + radius * z) / z**order for z in circle])
    expected = around.mean(axis=0).real * np.prod(np.arange(1, order + 1) / radius)
    fd = case.basis.combine(case.polynomials())
    for derivative in (
        fd.derivative(order=order),
        fd.derivative().derivative(order=order - 1),
    ):
        values = derivative(case.times(u))[..., 0] * case.scale**order
        assert_allclose(values, expected, rtol=1e-7, atol=1e-13 * 100**order)


def test_derivatives_of_an_abrupt_change():
    slope = 1e6
    fd = RHLPBasis(gate_with([0.5], slope), 2).combine([[0, 0, 1], [1, 0, 1]])
    t = np.array([0.1, 0.5 - 2e-6, 0.5 + 1e-6, 0.9])
    p = expit(slope * (t - 0.5))
    assert_allclose(fd.derivative()(t).ravel(), 2 * t + slope * p * (1 - p))
    second = 2 + slope**2 * p * (1 - p) * (1 - 2 * p)
    assert_allclose(fd.derivative(order=2)(t).ravel(), second)


@pytest.mark.parametrize("slope", [200, 1e6])
def test_penalty_of_a_step_has_its_closed_form(slope):
    basis = RHLPBasis(gate_with([0.37], slope), 0)
    signs = np.array([[1, -1], [-1, 1]])
    basis.gram_matrix()  # a cached matrix must not pass to the derivative
    assert_close(basis.derivative().basis.gram_matrix(), signs * slope / 6)
    assert_close(derivative_penalty(1).penalty_matrix(basis), signs * slope / 6)
    assert_close(derivative_penalty(2).penalty_matrix(basis), signs * slope**3 / 30)


def test_penalty_with_a_varying_weight():
    operator = LinearDifferentialOperator(weights=[2, lambda t: t])
    basis = CASES["smooth"].basis
    slopes = basis.derivative()

    def applied(t):
        return 2 * basis(t)[..., 0] + t * slopes(t)[..., 0]

    expected = CASES["smooth"].products(applied, applied)
    assert_close(L2Regularization(operator).penalty_matrix(basis), expected)


@every_case
@pytest.mark.parametrize("order", [None, 0, 1])
def test_smoother_solves_the_penalised_least_squares(case, order):
    basis, times = case.basis, case.times(GRID)
    values = np.random.default_rng(0).normal(case.curves(GRID))
    design = basis(times)[..., 0]
    normal = design @ design.T
    strength = 0.01 * case.scale ** (2 * (order or 0) - 1)
    regularization = {0: L2Regularization(), 1: derivative_penalty(1)}.get(order)
    if order is not None:
        derivative = basis.derivative(order=order)

        def rough(u):
            return derivative(case.times(u))[..., 0]

        normal += strength * case.products(rough, rough)
    expected = values @ design.T @ np.linalg.pinv(normal, rcond=1e-13) @ design
    smoother = BasisSmoother(
        basis, regularization=regularization, smoothing_parameter=strength
    )
    smoothed = smoother.fit_transform(FDataGrid(values, times))
    assert_close(smoothed.data_matrix[..., 0], expected, 1e-4)


@gentle_cases
def test_curvature_penalty_spares_a_line(case):
    line = FDataGrid([1 + min(case.degree, 1) * GRID], case.times(GRID))
    smoother = BasisSmoother(
        case.basis,
        regularization=derivative_penalty(2),
        smoothing_parameter=1e-3 * case.scale**3,
    )
    assert_close(smoother.fit_transform(line).data_matrix, line.data_matrix, 1e-6)


@every_case
def test_fpca_matches_the_eigenvalues_of_the_curves_products(case):
    def centred(u):
        curves = case.curves(u)
        return curves - curves.mean(axis=0)

    eigenvalues, vectors = np.linalg.eigh(case.products(centred, centred))
    expected = (vectors * np.sqrt(np.abs(eigenvalues)))[:, :-3:-1]
    for fd in (
        case.basis.combine(case.polynomials()),
        case.sampled().to_basis(case.basis),
    ):
        scores = FPCA(2).fit_transform(fd)
        assert_close(np.abs(scores), np.abs(expected), 1e-6)


def test_vector_valued_basis():
    cases = CASES["smooth"], CASES["abrupt"]
    values = np.stack([case.curves(GRID) for case in cases], axis=-1)
    fd = FDataGrid(values, GRID).to_basis(VectorValuedBasis(c.basis for c in cases))
    assert_close(fd(GRID), values)
    expected = sum(case.products(case.curves, case.curves) for case in cases)
    assert_close(inner_product_matrix(fd), expected)
    slopes = (cases[0].curves(GRID + 1e-6) - cases[0].curves(GRID - 1e-6)) / 2e-6
    assert_close(fd.derivative().coordinates[0](GRID)[..., 0], slopes, 1e-6)


def test_equality_hash_pickle_and_repr():
    basis = RHLPBasis(SMOOTH, 2)
    distinct = [
        basis,
        basis.derivative().basis,
        basis.rescale((0, 2)),
        RHLPBasis(2 * SMOOTH, 2),
        RHLPBasis(SMOOTH, 1),
        RHLPBasis(SMOOTH, 2, domain_range=(0, 1), origin=0.1),
        RHLPBasis(SMOOTH, 2, domain_range=(0, 1), scale=2),
    ]
    assert basis != BSplineBasis(n_basis=basis.n_basis)
    for one in distinct:
        assert sum(one == other for other in distinct) == 1
        for twin in one.copy(), pickle.loads(pickle.dumps(one)), eval(repr(one)):
            assert twin == one
            assert hash(twin) == hash(one)
            assert_array_equal(twin(GRID), one(GRID))


def test_rescale_keeps_the_changes_and_forgets_the_gram_matrix():
    basis = RHLPBasis(gate_with([0.3], 1e6), 0)
    assert_close(basis.gram_matrix(), np.diag([0.3, 0.7]), 1e-5)
    assert_close(basis.rescale((0, 2)).gram_matrix(), np.diag([0.3, 1.7]), 1e-5)
    assert basis.domain_range == ((0, 1),)


def test_gate_cannot_be_changed_from_outside():
    gate = SMOOTH.copy()
    basis = RHLPBasis(gate, 1)
    gate[:] = 0
    basis.gate[:] = 0
    assert_array_equal(basis.gate, SMOOTH)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("gate", v) for v in ([1, 2], [[]], [[np.nan]], [[1], [1, 2]], "steep")),
        *(("degree", v) for v in (-1, 1.5, True, None)),
        *(("origin", v) for v in (np.nan, "0")),
        *(("scale", v) for v in (0, -1, np.inf, None)),
        *(("domain_range", v) for v in ((1, 1), (0, np.inf), [(0, 1), (0, 1)], 3)),
    ],
)
def test_bad_arguments(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        RHLPBasis(**{"gate": SMOOTH, "degree": 1, name: value})


@pytest.mark.parametrize(
    ("method", "argument", "name"),
    [
        ("combine", np.ones(6), "polynomials"),
        ("combine", np.ones((2, 3)), "polynomials"),
        ("combine", np.full((3, 2), np.nan), "polynomials"),
        ("regime_probabilities", np.ones((2, 2)), "times"),
        ("inner_product_matrix", ConstantBasis((0, 2)), "other"),
    ],
)
def test_bad_arguments_of_methods(method, argument, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        getattr(RHLPBasis(SMOOTH, 1), method)(argument)
