"""A transformer that describes each curve by its own regimes."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from .._input import Domain, arguments
from .._output.features import FeatureSettings, describe_curves
from .._typing import Floats
from .base import CurveEstimator
from .curve_output import FeatureTransformerMixin, channel_suffixes
from .docstrings import documented
from .execution import running


class RHLPFeatures(FeatureTransformerMixin, CurveEstimator):
    """Describe each curve by its change times and its regimes.

    A regression with a hidden logistic process is fitted to each curve on its own,
    so the regimes may come at different times in each, and lengths may differ. A
    curve's features depend on no other curve, and on no random number.

    Parameters
    ----------
    n_regimes : int, default=3
        Number of regimes.
    degree : int, default=1
        Degree of each regime's polynomial.
    variance : {"regime", "shared"}, default="regime"
        Whether each regime has its own variance, or a curve's regimes share one.
    tol : float, default=1e-4
        EM stops when an iteration adds less than this to the log-likelihood, for
        each observed value, or after 200 iterations.
    n_jobs : int, default=None
        Number of threads; -1 is one for each processor. Results do not depend on it.

    See Also
    --------
    MixRHLP : Regimes that the curves of a cluster share.

    Notes
    -----
    The features are always finite, and in the units of the curves:

    ``change_0``, ``change_1``, ...
        When the most probable regime changes. Datetimes are seconds since the first
        training time, and timedeltas are seconds.
    ``regime_0_level``
        The mean of the regime's polynomial over its span, which runs from the first
        to the last observed time at which the regime is the most probable.
    ``regime_0_shape_1``, ``regime_0_shape_2``, ...
        The polynomial's Legendre coefficients on that span. So ``shape_1`` is half
        the rise of a line, and ``shape_2`` is positive for a bowl.
    ``regime_0_noise``
        The standard deviation around the polynomial.

    With several channels, the channel's name or number ends the regimes' features.
    A channel of a few values, such as a flag or a set point, has no more say in the
    changes than if it had been rounded to them.

    A spike is left out: one or two readings that stand apart from those on both sides,
    by some eight standard deviations and a quarter of the curve's range. A peak that
    has flanks is kept, and so is an overshoot after a jump.

    A curve may show fewer regimes than `n_regimes`: each takes ``degree + 4``
    distinct times, a flat curve has one, and EM may leave one unused. The missing
    regimes come last and have no length. They begin at the curve's last time, with
    its last fitted value as level, no shape, and the last regime's noise. A curve
    with `degree` times or fewer gets a lower degree. A flat channel has no shape
    and no noise, and one that a curve lacks altogether is zero throughout.

    Examples
    --------
    >>> import numpy as np
    >>> from skfda.representation import FDataGrid
    >>> from skfda_mixrhlp import RHLPFeatures
    >>> t = np.linspace(0, 10, 200)
    >>> noise = np.random.default_rng(0).normal(0, 0.1, (2, 200))
    >>> fd = FDataGrid(np.where(t < [[3], [7]], 1, 5) + noise, t)
    >>> features = RHLPFeatures(n_regimes=2, degree=0).set_output(transform="pandas")
    >>> features.fit_transform(fd).round(1)
       change_0  regime_0_level  regime_0_noise  regime_1_level  regime_1_noise
    0       3.0             1.0             0.1             5.0             0.1
    1       7.0             1.0             0.1             5.0             0.1
    """

    _recipe: FeatureSettings

    def __init__(
        self,
        n_regimes: int = 3,
        degree: int = 1,
        *,
        variance: str = "regime",
        tol: float = 1e-4,
        n_jobs: int | None = None,
    ) -> None:
        self.n_regimes = n_regimes
        self.degree = degree
        self.variance = variance
        self.tol = tol
        self.n_jobs = n_jobs

    @documented
    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings, and remember the curves' times and channels.

        Parameters
        ----------
        $X
        y : None
            Ignored.

        Returns
        -------
        self
        """
        recipe = self._checked_recipe()
        arguments.n_jobs(self.n_jobs)
        curves, layout = self._read_training(X)
        needed = recipe.n_regimes * (recipe.degree + 1)
        n_times = len(np.unique(curves.times))
        if needed > n_times:
            raise ValueError(
                f"n_regimes={recipe.n_regimes} and degree={recipe.degree} need "
                f"{needed} coefficients, but the grid of X has only {n_times} "
                "distinct time(s). Lower n_regimes or degree."
            )
        return self._adopt(recipe, layout.domain)

    def transform(self, X: Any) -> Floats | pd.DataFrame:
        """Fit the regimes of each curve, and return its features.

        Returns
        -------
        ndarray of shape (n_curves, n_features_out)
            After ``set_output(transform="pandas")``, a DataFrame whose index holds
            the curves' names.
        """
        curves, layout = self._read(X)
        with running(self.n_jobs):
            rows = np.concatenate(curves.map(partial(describe_curves, self._recipe)))
        return self._with_curve_names(rows, X, layout)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """Name the features.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Ignored: no feature comes from one column of the input.

        Returns
        -------
        ndarray of str objects
        """
        check_is_fitted(self)
        recipe = self._recipe
        shapes = [f"shape_{power + 1}" for power in range(recipe.degree)]
        names = [f"change_{change}" for change in range(recipe.n_regimes - 1)]
        names += [
            f"regime_{regime}_{term}{suffix}"
            for regime in range(recipe.n_regimes)
            for suffix in channel_suffixes(self._domain)
            for term in ["level", *shapes, "noise"]
        ]
        return np.array(names, dtype=object)

    def _checked_recipe(self) -> FeatureSettings:
        variance = arguments.option("variance", self.variance, ["regime", "shared"])
        return FeatureSettings(
            arguments.integer("n_regimes", self.n_regimes),
            arguments.integer("degree", self.degree),
            variance == "shared",
            arguments.tolerance(self.tol),
        )

    def _adopt(self, recipe: FeatureSettings, domain: Domain) -> Self:
        """Become fitted in one step, so that a failure leaves nothing half done."""
        self.__dict__.update(_recipe=recipe, _domain=domain)
        return self
