"""The base of the models of one set of curves."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from skfda.representation import FDataGrid
from sklearn.base import DensityMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._engine.cycles import fit_mixtures
from .._engine.data import Block, Scaling, TimeGrid
from .._engine.paper import (
    CRITERIA,
    Fit,
    Settings,
    Sizes,
    Stopping,
    draw_curves,
    fit_varying,
    joint_log_densities,
    likeliest_components,
    summarise,
)
from .._input import Domain, arguments
from .._input.absence import WeightedSubset
from .._output import future, regimes, to_fdatagrid
from .._output.tables import selection_table
from .._typing import Floats, Ints
from .base import CurveEstimator
from .docstrings import documented
from .execution import progress, running
from .fit_warnings import warn_of_limits
from .training import Training, load_training


def draw_seed(random_state: Any) -> int:
    """Return the one number from which all of a fit's random numbers follow."""
    return int(check_random_state(random_state).randint(2**31 - 1))


class BaseCurveMixture(DensityMixin, CurveEstimator, ABC):
    """A mixture of curve models, fitted by EM."""

    n_components: Any
    algorithm: str
    criterion: str
    n_init: int
    max_iter: int
    tol: float
    random_state: Any
    verbose: int
    _fit: Fit

    def _sizes(self) -> Sizes:
        return Sizes(arguments.size("n_components", self.n_components), [1], None)

    @abstractmethod
    def _model_settings(
        self, domain: Domain, scaling: Scaling, n_phases: int | None
    ) -> dict[str, Any]:
        """Return the checked `Settings` fields that say what the model is."""

    def _settings(
        self, domain: Domain, scaling: Scaling, sample: Block, whose: str, seed: int
    ) -> Settings:
        n_phases = None if sample.phase_starts is None else sample.phase_starts.shape[1]
        settings = Settings(
            **self._model_settings(domain, scaling, n_phases),
            hard=arguments.option("algorithm", self.algorithm, ["em", "cem"]) == "cem",
            criterion=arguments.option("criterion", self.criterion, CRITERIA),
            n_init=arguments.integer("n_init", self.n_init),
            stopping=Stopping(
                arguments.integer("max_iter", self.max_iter),
                arguments.tolerance(self.tol),
            ),
            seed=seed,
        )
        arguments.check_capacity(settings, sample, whose)
        return settings

    @property
    def _fewest_curves(self) -> int:
        """How many curves the largest number of components that was named needs."""
        return max(self._sizes().n_components or [1])

    def _adopt(self, fit: Fit, domain: Domain) -> Self:
        """Become fitted in one step, so that a failure leaves nothing half done."""
        self.__dict__.update(
            _fit=fit,
            _domain=domain,
            labels_=fit.labels,
            weights_=fit.parameters.weights.copy(),
            n_components_=fit.parameters.n_components,
            n_parameters_=fit.n_parameters,
            n_iter_=len(fit.path),
            converged_=fit.converged,
            log_likelihood_=fit.path[-1] if fit.path else np.nan,
            log_likelihood_path_=np.array(fit.path),
        )
        return self

    @documented
    def fit(self, X: Any, y: None = None, sample_weight: Any = None) -> Self:
        """Choose the sizes, and estimate the parameters.

        Parameters
        ----------
        $X
        $mixture_weights

        Returns
        -------
        self
        """
        return self._fit_cycles(X, sample_weight, None)

    def _fit_cycles(self, X: Any, sample_weight: Any, phase_starts: Any) -> Self:
        given, training = self._read_cycles(X, None, sample_weight, phase_starts)
        fit = self._fit_training(training, given.domain)
        return self._adopt(self._with_absent(fit, given), given.domain)

    def _fit_training(self, training: Training, domain: Domain) -> Fit:
        curves, seed = training.curves, draw_seed(self.random_state)
        with running(self.n_jobs), progress(self.verbose, type(self).__name__) as step:
            (sample,), scaling = load_training(
                [training], seed, [self._fewest_curves], self._expects_outliers
            )
            settings = self._settings(domain, scaling, sample, "X", seed)
            (fit,) = fit_varying(
                fit_mixtures, [curves], [sample], scaling, [settings], step
            )
        fit = replace(fit, phases=training.phases)
        warn_of_limits([fit], [settings], ["X"])
        return fit

    def _with_absent(self, fit: Fit, given: WeightedSubset) -> Fit:
        """Give the curves that had no weight their components too."""
        if given.absent is None:
            return fit
        labels = np.empty(len(given.is_present), np.intp)
        assign = partial(likeliest_components, fit.parameters)
        labels[given.is_present] = fit.labels
        labels[~given.is_present] = self._per_curve(assign, given.absent, fit.scaling)
        return replace(fit, labels=labels)

    def fit_predict(self, X: Any, y: None = None, sample_weight: Any = None) -> Ints:
        """Fit, and return each curve's most probable component, (n_curves,)."""
        return self.fit(X, None, sample_weight)._fit.labels.copy()

    def predict(self, X: Any) -> Ints:
        """Return each curve's most probable component, (n_curves,)."""
        return self._joint(X)[0].argmax(axis=1)

    def predict_proba(self, X: Any) -> Floats:
        """Return the components' posterior probabilities, (n_curves, n_components)."""
        return softmax(self._joint(X)[0], axis=1)

    def score_samples(self, X: Any) -> Floats:
        """Return each curve's log density, (n_curves,)."""
        return np.logaddexp.reduce(self._joint(X)[0], axis=1)

    def score(self, X: Any, y: None = None) -> float:
        """Return the mean log density of the curves."""
        return float(self.score_samples(X).mean())

    def bic(self, X: Any) -> float:
        """Return the Bayesian information criterion; lower is better.

        It is ``-2 L + n_parameters_ * log(n_curves)``, so -2 times the paper's. For
        a single curve, its number of values takes the place of ``n_curves``.
        """
        return self._criterion("bic", X)

    def aic(self, X: Any) -> float:
        """Return Akaike's information criterion; lower is better."""
        return self._criterion("aic", X)

    def icl(self, X: Any) -> float:
        """Return the integrated completed likelihood; lower is better.

        It is the BIC with each curve counted in its most probable component only,
        so it favours components that are well apart.
        """
        return self._criterion("icl", X)

    def sample(
        self, n_samples: int = 1, *, random_state: Any = None
    ) -> tuple[FDataGrid, Ints]:
        """Draw curves from the model, on its grid.

        Parameters
        ----------
        n_samples : int, default=1
            Number of curves.
        random_state : int, RandomState or None, default=None
            If None, the estimator's own.

        Returns
        -------
        curves : FDataGrid
            A complete cycle is NaN after its end. For those that outlast the grid it
            goes on, to at most three times its span.
        components : ndarray of shape (n_samples,)
        """
        fit = self._fitted
        n_samples = arguments.integer("n_samples", n_samples)
        seed = draw_seed(self.random_state if random_state is None else random_state)
        domain = self._domain
        times = self._domain.grid
        if fit.parameters.timing.is_complete:
            times = future.times_until(domain, times[-1] + 2 * np.ptp(times))
        grid = TimeGrid(fit.scaling.times(times))
        rng = np.random.default_rng(seed)
        values, components = draw_curves(fit.parameters, grid, n_samples, rng)
        n_times = future.n_needed(values, domain)
        values = fit.scaling.user_values(values[:, :n_times])
        return to_fdatagrid(values, domain, times=times[:n_times]), components

    @property
    def mean_curves_(self) -> FDataGrid:
        """Each component's regressions, weighted by its gate; see also `templates_`.

        It is NaN before and after the component's curves, and after a typical complete
        cycle.
        """
        return self._component_curves(regimes.mean_curves(self._fitted, self._domain))

    @property
    def templates_(self) -> FDataGrid:
        """Each component's whole expected curve: `mean_curves_` with its detail.

        Under individual timing it is the mean of the aligned curves, so its peaks are
        as sharp as theirs. It is NaN where `mean_curves_` is.
        """
        templates = regimes.template_curves(self._fitted, self._domain)
        return self._component_curves(templates)

    @property
    def cluster_centers_(self) -> FDataGrid:
        """The same as ``mean_curves_``, for scikit-fda's cluster plots."""
        return self.mean_curves_

    @property
    def n_clusters(self) -> int:
        """The same as ``n_components_``, for scikit-fda's cluster plots."""
        return self._fitted.parameters.n_components

    @property
    def std_curves_(self) -> FDataGrid:
        """The standard deviation around each component's mean curve.

        It includes what timing adds, and under automatic noise it is scaled to the
        spread of the training curves. It leaves out bad readings, and the rare faults
        that `sample` also draws: a regime that stops early or is unexpectedly skipped.
        """
        return self._component_curves(regimes.std_curves(self._fitted, self._domain))

    @property
    def selection_(self) -> pd.DataFrame:
        """Every size that was tried, and what spoke for it.

        ``criterion`` repeats the one that decided. Sizes that were not ``selected``
        got only a few EM iterations, and all were fitted on ``n_curves`` curves.

        Where gaps between the curves chose the components, there is also a row for
        each number up to one more than was found. Its ``gap`` is the evidence, in
        nats, that parts so many groups from one fewer, and ``gap_in`` says whether
        they differ in shape, level or timing. A gap is clear from
        ``attrs["clear_gap"]``. Numbers that were not fitted have no criteria, and
        their other sizes are missing from columns of nullable integers.

        With ``noise="auto"``, regimes are cut from a mean curve, so the sizes that
        were passed over have no rows. See :doc:`/reference/model`.
        """
        return selection_table(self._fitted)

    @property
    def _fitted(self) -> Fit:
        check_is_fitted(self)
        return self._fit

    def _component_curves(self, values: Floats) -> FDataGrid:
        names = [f"component {k}" for k in range(len(values))]
        return to_fdatagrid(values, self._domain, sample_names=names)

    def _joint(self, X: Any) -> tuple[Floats, Floats]:
        """Return log weight plus log density, and each curve's number of values."""
        curves, _ = self._read(X)
        rows = self._per_curve(partial(_joint, self._fit), curves, self._fit.scaling)
        return rows[:, :-1], rows[:, -1]

    def _criterion(self, name: str, X: Any) -> float:
        joint, n_values = self._joint(X)
        _, totals = summarise(
            joint, n_values.sum(keepdims=True), np.ones(len(joint)), hard=False
        )
        return totals.criterion(name, self._fit.n_parameters)


def _joint(fit: Fit, block: Block) -> Floats:
    joint = joint_log_densities(fit.parameters, block)
    joint += block.sum_by_curve(fit.scaling.log_jacobian(block.values))[:, None]
    n_values = block.sum_by_curve(np.isfinite(block.values).sum(axis=1, dtype=float))
    return np.column_stack([joint, n_values])
