"""The base of the classifiers: mixture discriminant analysis of curves."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import log_softmax
from skfda.representation import FDataGrid
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from .._engine.data import Curves
from .._engine.decision import Discriminant, fit_discriminant
from .._input import Domain, arguments, read_labels
from .._input.labels import ids_of
from .._output import per_curve, to_fdatagrid
from .._output.reasons import reasons_table
from .._typing import Floats, Ints
from .base import CurveEstimator
from .docstrings import documented
from .execution import progress, running
from .fit_warnings import warn_of_limits
from .mixture import BaseCurveMixture, draw_seed
from .novelty import Monitors, fit_monitors
from .training import load_training

CLASSIFIER_ARGUMENTS = ("priors", "novelty")  # which the labels' mixtures do not take


class BaseCurveDiscriminant(ClassifierMixin, CurveEstimator, ABC):
    """Functional mixture discriminant analysis."""

    priors: Any
    random_state: Any
    verbose: int
    classes_: NDArray[Any]
    priors_: Floats
    estimators_: list[Any]
    _discriminant: Discriminant
    _monitors: Monitors | None = None

    @abstractmethod
    def _mixture(self, **arguments: Any) -> BaseCurveMixture:
        """Return an unfitted mixture, given this classifier's arguments for it."""

    def _mixtures(self, classes: NDArray[Any]) -> list[BaseCurveMixture]:
        shared = self.get_params(deep=False)
        shared = {k: v for k, v in shared.items() if k not in CLASSIFIER_ARGUMENTS}
        sizes = {
            name: arguments.by_label(name, shared[name], classes, "auto")
            for name in ("n_components", "n_regimes", "degree")
            if name in shared
        }
        return [
            self._mixture(**shared | {name: size[i] for name, size in sizes.items()})
            for i in range(len(classes))
        ]

    def _adopt(
        self,
        discriminant: Discriminant,
        domain: Domain,
        classes: NDArray[Any],
        priors: Floats,
        mixtures: list[BaseCurveMixture] | None = None,
        monitors: Monitors | None = None,
    ) -> Self:
        """Become fitted in one step, so that a failure leaves nothing half done."""
        pairs = zip(mixtures or self._mixtures(classes), discriminant.fits, strict=True)
        self.__dict__.update(
            _discriminant=discriminant,
            _monitors=monitors,
            _domain=domain,
            classes_=classes,
            priors_=priors,
            estimators_=[mixture._adopt(fit, domain) for mixture, fit in pairs],
            n_iter_=max(len(fit.path) for fit in discriminant.fits),
        )
        return self

    @documented
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit a mixture to the curves of each label.

        Parameters
        ----------
        $X
        $labels_and_weights

        Returns
        -------
        self
        """
        return self._fit_cycles(X, y, sample_weight, None)

    def _fit_cycles(
        self, X: Any, y: Any, sample_weight: Any, phase_starts: Any
    ) -> Self:
        name = type(self).__name__
        has_novelty = arguments.flag("novelty", getattr(self, "novelty", False))
        given, training = self._read_cycles(X, y, sample_weight, phase_starts)
        curves, domain = given.present, given.domain
        all_classes, codes = read_labels(y, len(given.is_present), name)
        kept, codes = np.unique(codes[given.is_present], return_inverse=True)
        classes = all_classes[kept]
        counts = np.bincount(codes, curves.weights)
        priors = arguments.priors_among(self.priors, all_classes, kept, counts)
        mixtures = [m for i, m in enumerate(self._mixtures(all_classes)) if i in kept]
        parts = [training.take(np.flatnonzero(codes == i)) for i in range(len(classes))]
        owners = [f"label {label!r}" for label in classes.tolist()]
        seed = draw_seed(self.random_state)

        with running(self.n_jobs), progress(self.verbose, name) as step:
            fewest = [mixture._fewest_curves for mixture in mixtures]
            groups = [part.curves for part in parts]
            samples, scaling = load_training(
                parts, seed, fewest, self._expects_outliers
            )
            settings = [
                mixture._settings(domain, scaling, sample, whose, seed)
                for mixture, sample, whose in zip(
                    mixtures, samples, owners, strict=True
                )
            ]
            discriminant = fit_discriminant(groups, samples, scaling, settings, step)
            monitors = None
            if has_novelty:
                is_complete = settings[0].is_complete
                monitors = fit_monitors(groups, owners, is_complete, seed, step)
        discriminant = discriminant.named(training.phases)
        warn_of_limits(discriminant.fits, settings, owners)
        return self._adopt(discriminant, domain, classes, priors, mixtures, monitors)

    def predict(self, X: Any) -> NDArray[Any]:
        """Return each curve's most probable label, (n_curves,)."""
        likeliest = self._joint(X).argmax(axis=1)
        return self.classes_[likeliest]

    def predict_proba(self, X: Any) -> Floats:
        """Return the labels' probabilities, (n_curves, n_classes)."""
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the labels' log probabilities, (n_curves, n_classes)."""
        return log_softmax(self._joint(X), axis=1)

    def decision_function(self, X: Any) -> Floats:
        """Return each label's score plus its log prior, (n_curves, n_classes).

        With two labels, return the log odds of the second, (n_curves,).
        """
        joint = self._joint(X)
        return joint[:, 1] - joint[:, 0] if joint.shape[1] == 2 else joint

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the share of the curves whose label is predicted rightly."""
        if ids_of(y) is not None:  # then they may be in another order than the curves
            self._read(X, y)
        return super().score(X, y, sample_weight)

    def score_samples(self, X: Any) -> Floats:
        """Return each curve's log density under all labels, (n_curves,).

        Compare only curves with about as many observed points. To find curves that
        are unlike any label, :meth:`MixRHLPClassifier.p_values` does better.
        """
        curves, _ = self._read(X)
        rule = self._discriminant.rule
        densities = self._per_curve(rule.log_densities, curves, rule.scaling)
        return np.logaddexp.reduce(densities + self._log_priors, axis=1)

    def predict_component(self, X: Any) -> Ints:
        """Return each curve's most probable component within its predicted label."""
        curves, _ = self._read(X)
        function = partial(per_curve.components, self._assigner)
        return self._per_curve(function, curves, self._discriminant.rule.scaling)

    def explain(self, X: Any) -> pd.DataFrame:
        """List the reasons for each curve's label, the weightiest first.

        Returns
        -------
        DataFrame
            ``evidence`` is a row's part of the log odds of the predicted ``label``
            against the runner-up, ``versus``; a negative one speaks for the runner-up.
            A curve's rows sum to those log odds. ``member`` is "mixtures" or "local
            shapes", and has a row for each ``channel`` and ``regime``, from ``start``
            to ``end`` in the curve's own time. But a short stretch that holds most of
            a weighty channel's evidence is one row, under the regime that has most of
            it. ``phase`` has the regime's name, if it was given one. The row "priors"
            has no place in the curve: it is the priors' log odds, with any offset that
            calibration gave the labels.
        """
        curves, layout = self._read(X)
        if len(self.classes_) < 2:
            raise ValueError(
                "There is nothing to explain: only the label "
                f"{self.classes_.tolist()[0]!r} had any sample_weight. Fit on two."
            )
        model = self._discriminant, self._log_priors, self.classes_, self._domain
        with running(self.n_jobs):
            return reasons_table(*model, curves, layout)

    @property
    def mean_curves_(self) -> FDataGrid:
        """The mean curve of each component of each label; sample names tell which."""
        return self._gathered("mean_curves_")

    @property
    def templates_(self) -> FDataGrid:
        """The whole expected curve of each component of each label, with its detail."""
        return self._gathered("templates_")

    def _gathered(self, attribute: str) -> FDataGrid:
        check_is_fitted(self)
        curves = [getattr(mixture, attribute) for mixture in self.estimators_]
        names = [
            f"{label}, {name}"
            for label, means in zip(self.classes_, curves, strict=True)
            for name in means.sample_names
        ]
        values = np.concatenate([means.data_matrix for means in curves])
        return to_fdatagrid(values, self._domain, sample_names=names)

    @property
    def _log_priors(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.priors_)

    @property
    def _assigner(self) -> per_curve.Assigner:
        fits, rule = self._discriminant.fits, self._discriminant.rule
        return per_curve.Assigner(fits, rule.scores, self._log_priors)

    def _joint(self, X: Any) -> Floats:
        return self._label_scores(self._read(X)[0])

    def _label_scores(self, curves: Curves) -> Floats:
        """Return each label's score plus its log prior, (curve, label)."""
        rule = self._discriminant.rule
        return self._per_curve(rule.scores, curves, rule.scaling) + self._log_priors
