"""Mixtures of regressions with hidden logistic processes, for scikit-fda."""

from . import datasets, metrics
from ._basis import RHLPBasis
from ._conversion import from_xarray, to_xarray
from ._estimators.classifiers import MixRHLPClassifier, RegressionMixtureClassifier
from ._estimators.mixrhlp import MixRHLP
from ._estimators.regression_mixture import RegressionMixture
from ._version import __version__

__all__ = [
    "MixRHLP",
    "MixRHLPClassifier",
    "RHLPBasis",
    "RegressionMixture",
    "RegressionMixtureClassifier",
    "__version__",
    "datasets",
    "from_xarray",
    "metrics",
    "to_xarray",
]
