"""Mixtures of regressions with hidden logistic processes, for scikit-fda."""

from . import datasets, metrics, plotting
from ._basis import RHLPBasis
from ._bootstrap import Bootstrap, bootstrap
from ._conversion import from_xarray, to_xarray
from ._estimators.classifiers import MixRHLPClassifier, RegressionMixtureClassifier
from ._estimators.cycle_finder import CycleFinder
from ._estimators.features import RHLPFeatures
from ._estimators.local_shapes import LocalShapes
from ._estimators.mixrhlp import MixRHLP
from ._estimators.monitor import RHLPMonitor
from ._estimators.registration import RHLPRegistration
from ._estimators.regression_mixture import RegressionMixture
from ._files import load_model, save_model
from ._logs import from_dataframe, phase_starts
from ._version import __version__

__all__ = [
    "Bootstrap",
    "CycleFinder",
    "LocalShapes",
    "MixRHLP",
    "MixRHLPClassifier",
    "RHLPBasis",
    "RHLPFeatures",
    "RHLPMonitor",
    "RHLPRegistration",
    "RegressionMixture",
    "RegressionMixtureClassifier",
    "__version__",
    "bootstrap",
    "datasets",
    "from_dataframe",
    "from_xarray",
    "load_model",
    "metrics",
    "phase_starts",
    "plotting",
    "save_model",
    "to_xarray",
]
