"""The basis of regime probabilities times polynomials."""

from math import comb
from typing import Any, Self

import numpy as np
from numpy.polynomial.legendre import legder, legmul, legval
from numpy.typing import ArrayLike
from skfda.representation import FData, FDataBasis, FDataGrid
from skfda.representation.basis import Basis, BSplineBasis

from .._typing import Floats
from .checks import check_axis, check_degree, check_finite, check_gate, check_interval
from .gate import pool_proportional_regimes, probability_derivatives, transition_points
from .quadrature import definite_gram, piecewise_gauss

_NEGLIGIBLE_PROBABILITY = 1e-12


class RHLPBasis(Basis):
    r"""Basis of curves that pass from one polynomial regime to another.

    Its functions are :math:`\pi_r(t) P_{rj}(t)`, regime by regime. With
    ``u = (t - origin) / scale``, the probability :math:`\pi_r` of regime
    :math:`r` is the softmax over the regimes of ``sum_j gate[r, j] * u**j``.
    :math:`P_{rj}` is the Legendre polynomial of degree :math:`j`, centred and
    scaled on where the regime is probable, so that even a short regime is well
    conditioned.

    Parameters
    ----------
    gate : array-like of shape (n_regimes, gate_degree + 1)
        Coefficients of the logistic process, in rising powers of ``u``.
    degree : int
        Degree of each regime's polynomial.
    domain_range : tuple of (float, float), default=None
        Interval of time on which the basis lives. If None, ``to_basis`` takes
        that of the data; until then it is ``(origin, origin + scale)``.
    origin : float, default=0.0
        The time at which ``u`` is 0.
    scale : float, default=1.0
        The time that ``u`` takes to grow by 1.

    Attributes
    ----------
    n_regimes : int
        Number of regimes.
    n_basis : int
        Number of functions, ``n_regimes * (degree + 1)``.

    Notes
    -----
    Regimes whose probabilities keep a fixed ratio, as under a constant gate, span
    the same curves: the first takes their total probability, and the functions of
    the others are zero, like those of a regime that is never probable. Smoothing
    and FPCA allow for this, except for ``method="cholesky"`` without a penalty.
    A gate that is nearly constant makes the functions nearly dependent: pass a
    small ``L2Regularization`` when fitting noisy curves then.

    ``FDataBasis.integrate``, and ``inner_product`` between different bases, use
    scikit-fda's adaptive quadrature, which can step over a very short regime.
    :meth:`inner_product_matrix` knows where the changes are, and does not.

    A derivative penalty smooths the jumps away too. On the second derivative of a
    change shorter than about 1e-5 of the domain it exceeds what floating point
    can hold beside the data, and shrinks the curve as well.

    Examples
    --------
    A level of 1 that changes, at time 4, to the line ``2 + t``:

    >>> from skfda_mixrhlp import RHLPBasis
    >>> basis = RHLPBasis([[40, -10], [0, 0]], degree=1, domain_range=(0, 10))
    >>> basis.n_basis
    4
    >>> curve = basis.combine([[1, 0], [2, 1]])
    >>> curve([0, 4, 10]).ravel().round(3)
    array([ 1. ,  3.5, 12. ])
    >>> curve.derivative()([0, 4, 10]).ravel().round(3)
    array([ 0., 13.,  1.])
    """

    def __init__(
        self,
        gate: ArrayLike,
        degree: int,
        *,
        domain_range: ArrayLike | None = None,
        origin: float = 0.0,
        scale: float = 1.0,
    ) -> None:
        self._gate = check_gate(gate)
        self._degree = check_degree(degree)
        self._origin, self._scale = check_axis(origin, scale)
        super().__init__(
            domain_range=None if domain_range is None else check_interval(domain_range),
            n_basis=self.n_regimes * (self.degree + 1),
        )
        # Derivatives leave the span, so they live in a differentiated copy.
        self._derivative_order = 0
        # Least squares copes with zero functions, but not with repeated ones.
        self._pooling, self._shares = pool_proportional_regimes(self._gate)
        self._transitions = transition_points(self._gate)
        self._centres, self._half_widths = self._locate_regimes()

    @property
    def gate(self) -> Floats:
        """Coefficients of the logistic process, (n_regimes, gate_degree + 1)."""
        return self._gate.copy()

    @property
    def degree(self) -> int:
        """Degree of each regime's polynomial."""
        return self._degree

    @property
    def origin(self) -> float:
        """The time at which ``u`` is 0."""
        return self._origin

    @property
    def scale(self) -> float:
        """The time that ``u`` takes to grow by 1."""
        return self._scale

    @property
    def n_regimes(self) -> int:
        """Number of regimes."""
        return len(self._gate)

    @property
    def domain_range(self) -> tuple[tuple[float, float], ...]:
        """Interval of time on which the basis lives, as ``((start, stop),)``."""
        if self.is_domain_range_fixed():
            return super().domain_range
        return ((self.origin, self.origin + self.scale),)

    def regime_probabilities(self, times: ArrayLike) -> Floats:
        """Compute the probability of each regime.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times, in the units of ``domain_range``.

        Returns
        -------
        ndarray of shape (n_regimes, n_times)
            Probabilities, which sum to 1 at each time.
        """
        times = np.atleast_1d(check_finite(times, "times"))
        if times.ndim != 1:
            raise ValueError(f"times must have shape (n_times,), got {times.shape}.")
        return probability_derivatives(self._gate, self._to_u(times), 0)[0]

    def combine(self, polynomials: ArrayLike) -> FDataBasis:
        """Weight each regime's polynomial by its probability, and add them up.

        Parameters
        ----------
        polynomials : array-like of shape ([n_samples,] n_regimes, degree + 1)
            Coefficients in rising powers of ``u = (t - origin) / scale``.

        Returns
        -------
        FDataBasis
            The curves, exactly, in this basis.
        """
        polynomials = check_finite(polynomials, "polynomials")
        shape = (self.n_regimes, self.degree + 1)
        if polynomials.ndim > 3 or polynomials.shape[-2:] != shape:
            raise ValueError(
                f"polynomials must have shape (n_regimes, degree + 1) = {shape}, or "
                f"one such array for each sample, got {polynomials.shape}."
            )
        pooled = (self._pooling * self._shares) @ polynomials
        coefficients = np.einsum("...rj,rjk->...rk", pooled, self._powers_of_u())
        return FDataBasis(self, coefficients.reshape(-1, self.n_basis))

    def inner_product_matrix(self, other: Basis | FData | None = None) -> Floats:
        """Integrate the products with other functions, however abrupt the changes.

        Parameters
        ----------
        other : Basis, FDataBasis or FDataGrid, default=None
            Scalar functions on the same domain. If None, this basis.

        Returns
        -------
        ndarray of shape (n_basis, len(other))
            The inner product of each pair of functions.
        """
        if other is None or (isinstance(other, Basis) and self == other):
            return self.gram_matrix()
        if other.dim_codomain != 1 or other.domain_range != self.domain_range:
            raise ValueError(
                f"other must be scalar functions with domain_range {self.domain_range}"
                f", got {other.dim_codomain} coordinate(s) on {other.domain_range}."
            )
        u, weights = self._quadrature(other)
        other_values = other(self.origin + self.scale * u)[..., 0]
        return (self._values(u) * weights) @ other_values.T

    def copy(self, domain_range: ArrayLike | None = None) -> Self:
        """Copy the basis, perhaps to another domain.

        Parameters
        ----------
        domain_range : tuple of (float, float), default=None
            The new domain. The changes stay at the same times, and the polynomials
            are centred anew, so coefficients do not carry over.

        Returns
        -------
        RHLPBasis
            The copy.
        """
        if domain_range is None:
            return super().copy()
        return self._rebuild(domain_range, self._derivative_order)

    def _rebuild(self, domain_range: ArrayLike | None, derivative_order: int) -> Self:
        # Not a deep copy, which would carry the cached Gram matrix along.
        basis = type(self)(
            self._gate,
            self.degree,
            domain_range=domain_range,
            origin=self.origin,
            scale=self.scale,
        )
        basis._derivative_order = derivative_order
        return basis

    def _to_u(self, times: ArrayLike) -> Floats:
        return (np.asarray(times, dtype=float).ravel() - self.origin) / self.scale

    def _quadrature(self, *others: Any) -> tuple[Floats, Floats]:
        """Give nodes in ``u`` and weights in time that also resolve ``others``."""
        start, stop = self._to_u(self.domain_range)
        breakpoints = [self._transitions, *(self._to_u(_kinks(f)) for f in others)]
        # A basis of n functions, such as Fourier's, may oscillate n times.
        n_pieces = 4 * (self.degree + 1) + sum(getattr(f, "n_basis", 0) for f in others)
        u, weights = piecewise_gauss(start, stop, np.concatenate(breakpoints), n_pieces)
        return u, weights * self.scale

    def _locate_regimes(self) -> tuple[Floats, Floats]:
        """Find for each regime the interval of ``u`` with its mean and variance."""
        u, weights = self._quadrature()
        probabilities = self._pooling @ probability_derivatives(self._gate, u, 0)[0]
        # The floor gives the whole domain to a regime that is never probable.
        mass = weights * np.maximum(probabilities, _NEGLIGIBLE_PROBABILITY) ** 2
        mass /= mass.sum(axis=1, keepdims=True)
        centres = mass @ u
        variances = np.sum(mass * (u - centres[:, None]) ** 2, axis=1)
        return centres, np.sqrt(3 * variances)

    def _powers_of_u(self) -> Floats:
        """Expand ``u**j`` in each regime's polynomials: (regime, j, polynomial)."""
        powers = np.zeros((self.n_regimes, self.degree + 1, self.degree + 1))
        for regime, u in enumerate(np.c_[self._centres, self._half_widths]):
            power: Any = np.ones(1)
            for j in range(self.degree + 1):
                powers[regime, j, : len(power)] = power
                power = legmul(power, u)
        return powers

    def _values(self, u: Floats, order: int = 0) -> Floats:
        """Evaluate the functions' derivatives in time: (n_basis, n_points)."""
        order += self._derivative_order
        probabilities = self._pooling @ probability_derivatives(self._gate, u, order)
        half_widths = self._half_widths[:, None]
        local = (u - self._centres[:, None]) / half_widths
        values = np.zeros((self.degree + 1, self.n_regimes, len(u)))
        for k in range(min(order, self.degree) + 1):
            legendre = legval(local, legder(np.eye(self.degree + 1), k))
            values += (
                comb(order, k) * probabilities[order - k] * legendre / half_widths**k
            )
        return values.swapaxes(0, 1).reshape(self.n_basis, len(u)) / self.scale**order

    def _evaluate(self, eval_points: Floats) -> Floats:
        return self._values(self._to_u(eval_points))

    def _derivative_basis_and_coefs(
        self, coefs: Floats, order: int = 1
    ) -> tuple[Self, Floats]:
        basis = self._rebuild(self._domain_range, self._derivative_order + order)
        return basis, coefs.copy()

    def _gram_matrix(self) -> Floats:
        u, weights = self._quadrature()
        return definite_gram(self._values(u), weights)

    def _key(self) -> tuple[object, ...]:
        gate = tuple(map(tuple, self._gate.tolist()))
        axis = (self.domain_range, self.origin, self.scale)
        return gate, self.degree, axis, self._derivative_order

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RHLPBasis) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        domain_range = self.domain_range[0] if self.is_domain_range_fixed() else None
        text = (
            f"{type(self).__name__}(gate={self._gate.tolist()}, degree={self.degree}, "
            f"domain_range={domain_range}, origin={self.origin}, scale={self.scale})"
        )
        if self._derivative_order:
            text += f".derivative(order={self._derivative_order}).basis"
        return text


def _kinks(functions: Any) -> ArrayLike:
    """List the times, as far as they are known, at which functions are not smooth."""
    if isinstance(functions, FDataBasis):
        return _kinks(functions.basis)
    if isinstance(functions, RHLPBasis):
        return functions.origin + functions.scale * functions._transitions
    if isinstance(functions, BSplineBasis):
        return functions.knots
    if isinstance(functions, FDataGrid):
        return functions.grid_points[0]
    return ()
