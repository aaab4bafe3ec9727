"""The paper's classifier, and its baselines."""

from functools import partial
from typing import Any, Self

import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from skfda.representation.basis import Basis
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._engine.paper import Fit
from .._input import arguments
from .._output import curve_array
from .._output.own_time import Assigner
from .._output.regimes import phase_coordinates
from .._output.tables import noise_table
from .discriminant import BaseCurveDiscriminant
from .docstrings import documented
from .execution import per_point, running
from .future import FutureMixin
from .mixrhlp import MixRHLP
from .regime_attributes import RegimeAttributes
from .regression_mixture import RegressionMixture


@documented
class MixRHLPClassifier(RegimeAttributes, FutureMixin, BaseCurveDiscriminant):
    """Classify curves that change regime, with a :class:`MixRHLP` for each label.

    Each size may also be a dict by label; a label that it leaves out is "auto".

    Parameters
    ----------
    $components
        $gaps
    $regimes
    noise : {"auto", "independent", "correlated"}, default="auto"
        "independent" is the paper's rule exactly, and is far too sure of itself on
        most real curves. "correlated" is the same rule with :class:`MixRHLP`'s
        correlated noise. "auto" learns what varies among each label's curves, as
        :class:`MixRHLP` does. Where that helps on held-out training curves, it adds
        a score for the time that a curve spends in each local shape, and calibrates
        the probabilities; see `noise_models_`.
    $timing
    $complete
    $priors
    $algorithm

    Attributes
    ----------
    $classifier_attributes

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLPClassifier, datasets
    >>> fd, y = datasets.make_regime_curves(300, random_state=0)
    >>> clf = MixRHLPClassifier(random_state=0).fit(fd[:200], y[:200])
    >>> clf.score(fd[200:], y[200:]) > 0.9
    True
    >>> [model.n_components_ for model in clf.estimators_]
    [3, 1]
    >>> clf.regime_probabilities_.dims
    ('label', 'component', 'regime', 'time')
    """

    def __init__(
        self,
        n_components: int | str | range | dict[Any, Any] = "auto",
        n_regimes: int | str | range | list[int] | dict[Any, Any] = "auto",
        degree: int | str | range | dict[Any, Any] = "auto",
        *,
        gate_degree: int = 1,
        variance: str = "regime",
        noise: str = "auto",
        timing: str = "auto",
        complete: bool = False,
        priors: Any = None,
        algorithm: str = "em",
        criterion: str = "bic",
        n_init: int = 2,
        max_iter: int = 1000,
        tol: float = 1e-4,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.n_regimes = n_regimes
        self.degree = degree
        self.gate_degree = gate_degree
        self.variance = variance
        self.noise = noise
        self.timing = timing
        self.complete = complete
        self.priors = priors
        self.algorithm = algorithm
        self.criterion = criterion
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, phase_starts: Any = None
    ) -> Self:
        """Fit a mixture to the curves of each label.

        Parameters
        ----------
        X : FData, DataArray, DataFrame or array-like
            The curves; an array is (n_curves, n_times[, n_channels]). NaN marks a
            point that was not observed.
        y : array-like of shape (n_curves,)
            Their labels.
        sample_weight : array-like of shape (n_curves,), default=None
            How many curves each stands for. Weights that average less than 1 are
            scaled up until they do. A curve of weight 0 is left out, and so is a
            label that has no other: it is not in ``classes_``, even if only one is.
        phase_starts : DataFrame or array of shape (n_curves, n_phases), default=None
            When each phase starts, as :func:`phase_starts` reads it from a log. The
            regimes are then these phases, and take the names of the columns. A
            DataFrame is matched to the curves by its index, and may list only some.
            NaN is unknown, and a phase that starts when the next does was skipped.

        Returns
        -------
        self
        """
        return self._fit_cycles(X, y, sample_weight, phase_starts)

    @property
    def noise_models_(self) -> pd.DataFrame:
        """The models behind the decision.

        The first row is the mixtures in `estimators_`, named by their `noise_`. A
        row "local shapes" follows if they need its help; see :doc:`/accuracy`. Each
        row has its ``settings`` in words, its own ``validation_error`` on held-out
        training curves (NaN if it was not needed, or too few could be held out),
        and its share of the ``weight``.
        """
        check_is_fitted(self)
        found = self._discriminant
        return noise_table(found.rule, found.fits, self._domain)

    @property
    def outlines_(self) -> list[MixRHLP] | None:
        """Each label's one-component model; None unless ``noise="auto"``.

        For a label that has one component, it is the label's own mixture. For any
        other it is the paper's model, with common timing, fitted briefly to all the
        label's curves. A file that version 0.2.0 wrote has none.
        """
        check_is_fitted(self)
        fits = self._discriminant.outlines
        if fits is None:
            return None
        return [
            clone(mixture)
            .set_params(n_components=1, n_init=1, n_regimes=fit.size.n_regimes)
            ._adopt(fit, self._domain)
            for mixture, fit in zip(self.estimators_, fits, strict=True)
        ]

    def evidence(self, X: Any) -> xr.DataArray:
        """Tell where in each curve the decision was made.

        Returns
        -------
        DataArray (curve, label, time)
            What each point adds to each label's score, given the points before it;
            zero where nothing was observed. The sum over time plus the log priors
            is `predict_log_proba`, after normalising. Only the differences between
            labels matter. Lazy if `X` is.
        """
        curves, layout = self._read(X)
        rule = self._discriminant.rule
        with running(self.n_jobs):
            found = per_point(rule.evidence, curves, rule.scaling, len(self.classes_))
        dims, coords = ("curve", "label", "time"), {"label": self.classes_}
        return curve_array(found, dims, layout, name="evidence", coords=coords)

    def regime_posterior(self, X: Any) -> xr.DataArray:
        """Segment each curve, under its predicted label and component.

        Returns
        -------
        DataArray (curve, regime, time)
            The probability of each regime, given the value observed at that time.
            It is NaN after a complete cycle's end. Lazy if `X` is.
        """
        curves, layout = self._read(X)
        found = self._discriminant
        function = partial(found.regime_posterior, self._log_priors)
        with running(self.n_jobs):
            values = per_point(function, curves, found.rule.scaling, found.most_regimes)
        dims = "curve", "regime", "time"
        coords = phase_coordinates(found.fits[0], dims)
        return curve_array(values, dims, layout, name="regime_posterior", coords=coords)

    @property
    def _expects_outliers(self) -> bool:
        return isinstance(self.noise, str) and self.noise == "auto"

    def _mixture(self, **shared: Any) -> MixRHLP:
        arguments.option("noise", self.noise, ["auto", "independent", "correlated"])
        return MixRHLP(**shared)

    def _fits_and_classes(self) -> tuple[list[Fit], NDArray[Any]]:
        check_is_fitted(self)
        return self._discriminant.fits, self.classes_

    @property
    def _assigner(self) -> Assigner:
        found = self._discriminant
        return Assigner(found.fits, found.rule.scores, self._log_priors)

    @property
    def _assigner_of_running(self) -> Assigner:
        found = self._discriminant
        if not found.fits[0].parameters.timing.is_complete:
            return self._assigner
        # Local shapes were learnt from whole cycles, and mistake a beginning for one.
        return Assigner(found.fits, found.rule.log_densities, self._log_priors)


@documented
class RegressionMixtureClassifier(BaseCurveDiscriminant):
    """Classify curves with a :class:`RegressionMixture` for each label.

    These are the paper's baselines: FLDA with one component and FMDA with several,
    on polynomials (PR, PRM) or splines (SR, SRM). `n_components` may also be a
    dict by label.

    Parameters
    ----------
    $basis
    $components
    $priors
    $algorithm

    Attributes
    ----------
    $classifier_attributes

    Examples
    --------
    >>> from skfda.representation.basis import MonomialBasis
    >>> from skfda_mixrhlp import RegressionMixtureClassifier, datasets
    >>> fd, y = datasets.make_waveform(400, merge=True, random_state=0)
    >>> clf = RegressionMixtureClassifier(MonomialBasis(n_basis=7), 3, random_state=0)
    >>> clf.fit(fd[:300], y[:300]).score(fd[300:], y[300:]) > 0.8
    True
    """

    def __init__(
        self,
        basis: Basis | None = None,
        n_components: int | str | range | dict[Any, Any] = "auto",
        *,
        priors: Any = None,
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
        self.priors = priors
        self.algorithm = algorithm
        self.criterion = criterion
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _mixture(self, **shared: Any) -> RegressionMixture:
        return RegressionMixture(**shared)
