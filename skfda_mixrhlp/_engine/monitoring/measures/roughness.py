"""The mean absolute difference of successive errors, in each phase and its parts."""

from dataclasses import replace
from functools import partial

import numpy as np

from .aligned import previous
from .phases import Measured, PhasedCycles, PhaseMeasure
from .table import Kind, Scale, View


def _roughness(stretch: str, cycles: PhasedCycles) -> Measured:
    differences = cycles.noise_differences
    if cycles.model.settings.caps_roughness:
        values = cycles.block.values
        steps = np.abs(values - previous(values, cycles.block))
        differences = np.minimum(differences, steps)
    roughness, readings = cycles.mean(differences, stretch)
    if cycles.model.settings.allows_for_logger:
        # Across lost readings a smooth error changes more, so those steps say less.
        weights = 0 * differences + cycles.gaps.clip(1) ** -2.0
        weight = cycles.mean(weights, stretch)[0]
        roughness = cycles.mean(weights * differences, stretch)[0] / weight
        readings = readings * np.nan_to_num(weight)
    return Measured(cycles.root(roughness), roughness, readings)


_DETAIL = "mean jitter between readings"
_KIND = Kind(
    "roughness", "texture", "spread", _DETAIL, View.ROUGHNESS, Scale.ROOT, weight=1.25
)
ROUGHNESS = PhaseMeasure(_KIND, "segment", partial(_roughness, "segment"))
PART_ROUGHNESS = PhaseMeasure(
    replace(_KIND, name="part roughness", weight=1.0),
    "part",
    partial(_roughness, "part"),
)
