"""Turn a scikit-fda basis into a design for the engine."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from skfda.representation.basis import Basis, BSplineBasis, MonomialBasis

from .._engine.data import Design, Scaling
from .._engine.paper import Powers
from .._typing import Floats
from .arguments import integer
from .domain import Domain

_MOST_DEFAULT_SPLINES = 20


@dataclass(frozen=True, eq=False)
class BasisDesign:
    """A basis, evaluated at scaled times."""

    basis: Basis
    scaling: Scaling

    def __call__(self, times: Floats) -> Floats:
        ((start, stop),) = self.basis.domain_range
        times = self.scaling.user_times(times)
        # Scaling and unscaling may round an end of the range to just outside it.
        inside = times.clip(start, stop)
        slack = 4 * np.spacing(max(-start, stop))
        values = self.basis(np.where(abs(times - inside) <= slack, inside, times))
        if not np.isfinite(values).all():
            raise ValueError("basis is not finite at all the times of X; use another.")
        return values[..., 0]


def basis_on(basis: Any, domain: Domain) -> Basis:
    """Check a basis, and put it on the curves' range unless it has its own."""
    grid = domain.grid
    first, last = domain.span
    span = (first, last if last > first else first + max(1, abs(first)))
    if basis is None:
        n_basis = min(len(grid), int(np.clip(len(grid) // 2, 4, _MOST_DEFAULT_SPLINES)))
        order = min(4, n_basis)
        # Equally many of the times lie between each two knots.
        inner = np.quantile(grid, np.linspace(0, 1, n_basis - order + 2)[1:-1])
        knots = [span[0], *inner, span[1]]
        return BSplineBasis(span, n_basis=n_basis, order=order, knots=knots)
    if not isinstance(basis, Basis):
        raise TypeError(
            "basis must be None or a scikit-fda Basis, such as "
            f"BSplineBasis(n_basis=10); got {basis!r}."
        )
    if basis.dim_domain != 1 or basis.dim_codomain != 1:
        raise ValueError(
            "basis must hold real functions of time alone. It is used for each "
            "channel, so pass one coordinate's basis."
        )
    integer("n_basis", basis.n_basis)
    if not basis.is_domain_range_fixed():
        return basis.copy(domain_range=span)
    ((start, stop),) = basis.domain_range
    slack = 1e-9 * (span[1] - span[0])
    if grid[0] < start - slack or grid[-1] > stop + slack:
        raise ValueError(
            f"basis lives on ({start:g}, {stop:g}), but the times of X run from "
            f"{grid[0]:g} to {grid[-1]:g}. Leave out its domain_range to use theirs."
        )
    return basis.copy()


def design_of(basis: Basis, scaling: Scaling) -> Design:
    """Return a design that spans the same curves as a basis."""
    if isinstance(basis, MonomialBasis):  # hopelessly conditioned far from zero
        return Powers(basis.n_basis - 1)
    return BasisDesign(basis, scaling)
