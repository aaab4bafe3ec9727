"""What every estimator of curves shares."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._engine.data import Block, Curves, Scaling
from .._input import Domain, Layout, arguments, read_curves
from .._input.absence import WeightedSubset, part_by_weight
from .._input.fill_values import warn_of_fill_values
from .._input.labels import check_label_order
from .._input.weights import with_weights
from .execution import per_curve, running
from .training import Training


class CurveEstimator(BaseEstimator):
    """Reads curves, and remembers the domain of those that it was fitted on."""

    n_jobs: int | None
    _domain: Domain

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return "_domain" in vars(self)

    @property
    def n_features_in_(self) -> int:
        """Number of columns of the training curves, if they shared a grid."""
        check_is_fitted(self)
        if self._domain.n_columns is None:
            raise AttributeError("Irregular curves have no n_features_in_.")
        return self._domain.n_columns

    @property
    def feature_names_in_(self) -> NDArray[Any]:
        """Names of the training columns, if they were a table's and all text."""
        check_is_fitted(self)
        if self._domain.column_names is None:
            raise AttributeError("Only columns named by text give feature_names_in_.")
        return np.array(self._domain.column_names, dtype=object)

    @property
    def _expects_outliers(self) -> bool:
        return False

    @property
    def _has_individual_timing(self) -> bool:
        """Whether the fitted model lets each curve keep its own time."""
        return False

    def _read_training(
        self, X: Any, y: Any = None, sample_weight: Any = None
    ) -> tuple[Curves, Layout]:
        curves, layout = read_curves(X, owner=type(self).__name__)
        arguments.check_channels(curves.n_channels)
        check_label_order(y, X, layout.curve_names)
        check_label_order(sample_weight, X, layout.curve_names, "sample_weight")
        if not self._expects_outliers:
            warn_of_fill_values(curves, type(self).__name__)
        return with_weights(curves, sample_weight), layout

    def _read_cycles(
        self, X: Any, y: Any, sample_weight: Any, phase_starts: Any
    ) -> tuple[WeightedSubset, Training]:
        curves, layout = self._read_training(X, y, sample_weight)
        given = part_by_weight(curves, layout.domain)
        return given, Training.of(given, X, curves, layout, phase_starts)

    def _read(self, X: Any, y: Any = None) -> tuple[Curves, Layout]:
        check_is_fitted(self)
        curves, layout = read_curves(
            X,
            fitted=self._domain,
            owner=type(self).__name__,
            may_run_long=self._has_individual_timing,
        )
        check_label_order(y, X, layout.curve_names)
        if not self._expects_outliers:
            warn_of_fill_values(curves, type(self).__name__)
        return curves, layout

    def _per_curve(
        self,
        function: Callable[[Block], NDArray[Any]],
        curves: Curves,
        scaling: Scaling,
    ) -> NDArray[Any]:
        with running(self.n_jobs):
            return per_curve(function, curves, scaling)
