"""What a regression on the other channels leaves of each one's errors, by phase."""

import numpy as np

from .phases import Measured, PhasedCycles, PhaseMeasure
from .table import Kind, Scale, View


def _linked_level(cycles: PhasedCycles) -> Measured:
    unexplained = cycles.model.unexplained(cycles.aligned.errors)
    levels, readings = cycles.mean(unexplained, "segment")
    return Measured(levels, cycles.mean(cycles.block.values, "segment")[0], readings)


def _linked_spread(cycles: PhasedCycles) -> Measured:
    unexplained = cycles.model.unexplained(cycles.aligned.errors)
    levels, readings = cycles.mean(unexplained, "segment")
    around = levels[cycles.block.curve_of_point, cycles.segment_of_point]
    spreads = cycles.mean(np.abs(unexplained - around), "segment")[0]
    return Measured(cycles.root(spreads), spreads, (readings - 1).clip(0))


LINKED_LEVEL = PhaseMeasure(
    Kind(
        "linked level",
        "level",
        "value",
        "mean, given the other channels",
        View.LEVELS,
        weight=0.1,
    ),
    "segment",
    _linked_level,
)
LINKED_SPREAD = PhaseMeasure(
    Kind(
        "linked spread",
        "shape",
        "spread",
        "movement apart from the other channels",
        View.ROUGHNESS,
        Scale.ROOT,
        weight=0.1,
    ),
    "segment",
    _linked_spread,
)
