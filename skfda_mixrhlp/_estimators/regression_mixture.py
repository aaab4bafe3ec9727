"""The mixture of regressions on a fixed basis."""

from dataclasses import replace
from typing import Any, Self

import pandas as pd
from skfda.representation.basis import Basis

from .._engine.data import Scaling
from .._engine.paper import Fit, IndependentSteps
from .._input import Domain
from .._input.regression_basis import basis_on, design_of
from .docstrings import documented
from .mixture import BaseCurveMixture


@documented
class RegressionMixture(BaseCurveMixture):
    """Cluster curves around mean curves that lie in a scikit-fda basis.

    With a ``MonomialBasis`` this is the paper's polynomial regression mixture, and
    with a ``BSplineBasis`` its spline regression mixture. Each component has one
    variance.

    Parameters
    ----------
    $basis
    $components
    $algorithm

    Attributes
    ----------
    basis_ : Basis
        The basis, on its final domain range.
    $mixture_attributes

    Examples
    --------
    >>> from skfda.representation.basis import BSplineBasis
    >>> from skfda_mixrhlp import RegressionMixture, datasets
    >>> fd, _ = datasets.make_waveform(90, random_state=0)
    >>> model = RegressionMixture(BSplineBasis(n_basis=8), 3, random_state=0).fit(fd)
    >>> model.mean_curves_.data_matrix.shape
    (3, 21, 1)
    """

    def __init__(
        self,
        basis: Basis | None = None,
        n_components: int | str | range = "auto",
        *,
        algorithm: str = "em",
        criterion: str = "bic",
        n_init: int = 3,
        max_iter: int = 1000,
        tol: float = 1e-5,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.basis = basis
        self.n_components = n_components
        self.algorithm = algorithm
        self.criterion = criterion
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def selection_(self) -> pd.DataFrame:
        """Every number of components that was tried, with its criteria."""
        return super().selection_.drop(columns=["n_regimes", "degree"])

    def _model_settings(
        self, domain: Domain, scaling: Scaling, n_phases: int | None
    ) -> dict[str, Any]:
        basis = basis_on(self.basis, domain)
        return {
            "sizes": replace(self._sizes(), degree=[basis.n_basis - 1]),
            "design": design_of(basis, scaling),
            "gate_degree": 0,
            "shared_variance": False,
            "steps": IndependentSteps,
        }

    def _adopt(self, fit: Fit, domain: Domain) -> Self:
        self.basis_ = basis_on(self.basis, domain)
        return super()._adopt(fit, domain)
