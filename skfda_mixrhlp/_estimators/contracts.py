"""What scikit-fda's plots and scikit-learn's scoring expect of an estimator."""

from collections.abc import Callable
from typing import Any

from skfda.representation import FDataGrid
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from .._input.labels import ids_of


class ClusterPlotMixin:
    """The names under which scikit-fda's cluster plots look for a mixture's results."""

    n_components_: int

    @property
    def n_clusters(self) -> int:
        """The same as ``n_components_``, for scikit-fda's cluster plots."""
        check_is_fitted(self)
        return self.n_components_

    @property
    def cluster_centers_(self) -> FDataGrid:
        """The same as ``mean_curves_``, for scikit-fda's cluster plots."""
        return self.mean_curves_  # type: ignore[attr-defined]


class CurveClassifierMixin(ClassifierMixin):
    """A classifier that notices labels in another order than their curves."""

    _read: Callable[..., Any]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the share of the curves whose label is predicted rightly."""
        if ids_of(y) is not None:
            self._read(X, y)
        return super().score(X, y, sample_weight)
