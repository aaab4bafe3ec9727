"""The paper's classifier, and its baselines."""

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
from .._output.per_curve import Assigner
from .._output.summary import Summary, overview_lines
from .._output.tables import noise_table, summary_table
from .discriminant import BaseCurveDiscriminant
from .docstrings import documented
from .execution import per_point, running
from .future import FutureMixin
from .mixrhlp import MixRHLP
from .novelty import NeedsNovelty, p_values, warn_of_few_curves
from .regression_mixture import RegressionMixture


@documented
class MixRHLPClassifier(FutureMixin, BaseCurveDiscriminant):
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
    novelty : bool, default=False
        Whether to also learn how odd each label's curves get, which makes `p_values`
        and `predict_set` available. It changes no prediction, and takes an
        :class:`RHLPMonitor`'s fit for each label.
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
        novelty: bool = False,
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
        self.novelty = novelty
        self.priors = priors
        self.algorithm = algorithm
        self.criterion = criterion
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @documented
    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, phase_starts: Any = None
    ) -> Self:
        """Fit a mixture to the curves of each label.

        Parameters
        ----------
        $X
        $labels_and_weights
        $phase_starts

        Returns
        -------
        self
        """
        return self._fit_cycles(X, y, sample_weight, phase_starts)

    @property
    def noise_models_(self) -> pd.DataFrame:
        """The models behind the decision.

        The first row is the mixtures in `estimators_`, named by their `noise_`. A
        row "local shapes" follows if they need its help; see
        :doc:`/reference/classifier`. Each row has its ``settings`` in words, its own
        ``validation_error`` on held-out training curves (NaN if it was not needed, or
        too few could be held out), and its share of the ``weight``.
        """
        check_is_fitted(self)
        discriminant = self._discriminant
        return noise_table(discriminant.rule, discriminant.fits, self._domain)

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
            What each point adds to each label's score, given the whole curve;
            zero where nothing was observed. The sum over time plus the log priors
            is `predict_log_proba`, after normalising. Only the differences between
            labels matter. Lazy if `X` is.
        """
        curves, layout = self._read(X)
        rule = self._discriminant.rule
        with running(self.n_jobs):
            values = per_point(rule.evidence, curves, rule.scaling, len(self.classes_))
        dims = ("curve", "label", "time")
        coords = {"label": self.classes_}
        return curve_array(values, dims, layout, name="evidence", coords=coords)

    @NeedsNovelty
    def p_values(self, X: Any) -> xr.DataArray:
        """Tell what share of each label's curves would look at least as odd.

        It needs ``novelty=True``. Unlike probabilities, a curve's p-values may all be
        small: the curve is then of no known label.

        Returns
        -------
        DataArray (curve, label)
            With n training curves of a label, those under ``1 / (n + 1)`` are
            extrapolated, and only keep order.
        """
        curves, layout = self._read(X)
        assert self._monitors is not None
        with running(self.n_jobs):
            values = p_values(self._monitors, curves)
        coords = {"label": self.classes_}
        dims = ("curve", "label")
        return curve_array(values, dims, layout, name="p_value", coords=coords)

    @NeedsNovelty
    def predict_set(self, X: Any, level: float = 0.95) -> xr.DataArray:
        """Tell which labels each curve could have.

        It needs ``novelty=True``.

        Parameters
        ----------
        X : curves
            In any form that `fit` takes.
        level : float, default=0.95
            How often the set should hold a curve's true label. To vouch for it takes
            ``level / (1 - level)`` training curves of each label; fewer give a warning.

        Returns
        -------
        DataArray (curve, label) of bool
            Whether the p-value exceeds ``1 - level``. A curve with no label at all is
            "none of these", as are up to ``1 - level`` of the known labels' curves.
        """
        level = arguments.level(level)
        # Rounded, since 1 - 0.9 is less than a p-value of 0.1.
        is_in_set = self.p_values(X) > round(1 - level, 12)
        assert self._monitors is not None
        warn_of_few_curves(self._monitors, self.classes_, level)
        return is_in_set.rename("in_set")

    def summary(self) -> pd.DataFrame:
        """Say what was fitted, how well it did, and what varies; tabulate the regimes.

        Returns
        -------
        DataFrame
            The rows of :meth:`MixRHLP.summary`, for each ``label``. It is shown as each
            label's numbers of curves, components and regimes, the error on held-out
            training curves, and each member's weight, which are its
            ``attrs["overview"]``; then as `variation_` in words. The rows follow if
            they fit a screen, and are of one channel.
        """
        table = super().summary()
        table.attrs["overview"] = overview_lines(
            self._discriminant, self.classes_, self._domain, has_regimes=True
        )
        return table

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
    def _assigner_of_running(self) -> Assigner:
        fits, rule = self._discriminant.fits, self._discriminant.rule
        if not fits[0].parameters.timing.is_complete:
            return self._assigner
        # Local shapes were learnt from whole cycles, and mistake a beginning for one.
        return Assigner(fits, rule.log_densities, self._log_priors)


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

    def summary(self) -> pd.DataFrame:
        """Say what was fitted, and tabulate the components.

        Returns
        -------
        DataFrame
            A row for each ``label``, ``component`` and ``channel`` (if there are
            several), with the component's ``weight``, its mean ``level`` and the
            standard deviation of its ``noise``. It is shown below each label's numbers
            of curves and components, which are its ``attrs["overview"]``.
        """
        check_is_fitted(self)
        parts = [summary_table(fit, self._domain) for fit in self._discriminant.fits]
        rows = pd.concat(parts, ignore_index=True)
        rows.insert(0, "label", self.classes_.repeat([len(part) for part in parts]))
        table = Summary(rows.drop(columns=["regime", "start", "end"]))
        table.attrs["overview"] = overview_lines(
            self._discriminant, self.classes_, self._domain, has_regimes=False
        )
        return table

    def _mixture(self, **shared: Any) -> RegressionMixture:
        return RegressionMixture(**shared)
