"""How values lie around a mean curve.

`random_effects` and `serial` hold one idea each, for any noise that uses it.
"""

from typing import Any

from ..regimes import Steps
from .correlated.density import Correlation
from .correlated.steps import CorrelatedSteps
from .independent import GuardedSteps, Independent, IndependentSteps, variance_floor
from .random_effects import condition, flat, innovations, principal_axes
from .variation import NO_OUTLIERS, Course, Tables, Variation, between, variation_of

STEPS: dict[str, type[Steps[Any]]] = {
    "auto": GuardedSteps,
    "independent": IndependentSteps,
    "correlated": CorrelatedSteps,
}
