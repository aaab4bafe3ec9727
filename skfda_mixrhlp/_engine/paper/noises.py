"""The steps of EM for each noise, by the word that users pass."""

from typing import Any

from .correlated.updates import CorrelatedSteps
from .independent import ContaminatedSteps, IndependentSteps
from .steps import Steps

STEPS: dict[str, type[Steps[Any]]] = {
    "auto": ContaminatedSteps,
    "independent": IndependentSteps,
    "correlated": CorrelatedSteps,
}
