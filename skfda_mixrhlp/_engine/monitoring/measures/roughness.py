"""The mean absolute difference of successive errors, in each phase and its parts."""

from dataclasses import replace
from functools import partial

import numpy as np

from .phases import Measured, PhasedCycles, PhaseMeasure
from .table import Kind, Scale, View


def _roughness(stretch: str, cycles: PhasedCycles) -> Measured:
    differences = np.abs(cycles.aligned.differences)
    differences[1:][np.diff(cycles.segment_of_point) != 0] = (
        np.nan
    )  # a step is no noise
    roughness, readings = cycles.mean(differences, stretch)
    return Measured(cycles.root(roughness), roughness, readings)


_DETAIL = "mean jitter between readings"
_KIND = Kind("roughness", "texture", "spread", _DETAIL, View.ROUGHNESS, Scale.ROOT)
ROUGHNESS = PhaseMeasure(_KIND, "segment", partial(_roughness, "segment"))
PART_ROUGHNESS = PhaseMeasure(
    replace(_KIND, name="part roughness"), "part", partial(_roughness, "part")
)
