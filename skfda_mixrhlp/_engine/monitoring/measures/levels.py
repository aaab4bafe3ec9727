"""Each channel's mean error in each phase, and in its parts."""

import numpy as np

from ...._typing import Floats
from ...cycles import IndividualTiming
from ...data import TimeGrid
from .phases import Measured, PhasedCycles, PhaseMeasure
from .table import Kind, View


def _linear_errors(cycles: PhasedCycles) -> Floats:
    """Return the errors if the template is stretched evenly over each whole segment.

    A free warping would take an offset on a ramp for a lead.
    """
    component, boundaries = cycles.model.component, cycles.model.boundaries
    if not isinstance(component.timing, IndividualTiming):
        return cycles.aligned.errors
    hmm, segments = component.timing.hmm, cycles.segment_of_point
    knots = hmm.knots
    start, end = np.interp([hmm.start_cell, hmm.end_cell], np.arange(len(knots)), knots)
    edges = np.r_[start, boundaries, end]
    times = edges[segments] + cycles.progress * np.diff(edges)[segments]
    # Between the cells on either side of a boundary, a template is of neither segment.
    firsts = np.r_[0, np.searchsorted(knots, boundaries), len(knots)]
    inner = knots.take([firsts[segments], firsts[segments + 1] - 1], mode="clip")
    (template,) = component.noise.templates(component, TimeGrid(knots))
    usual = np.transpose([np.interp(times.clip(*inner), knots, c) for c in template.T])
    is_whole = cycles.is_whole[cycles.block.curve_of_point, segments, None]
    return np.where(is_whole, cycles.block.values - usual, cycles.aligned.errors)


def _level(cycles: PhasedCycles) -> Measured:
    levels, readings = cycles.mean(_linear_errors(cycles), "segment")
    return Measured(levels, cycles.mean(cycles.block.values, "segment")[0], readings)


def _part_level(cycles: PhasedCycles) -> Measured:
    errors = _linear_errors(cycles)
    levels, readings = cycles.mean(errors, "part")
    around = cycles.mean(errors, "segment")[0][:, cycles.model.segment_of_part]
    shown = cycles.mean(cycles.block.values, "part")[0]
    return Measured(levels - around, shown, readings)


LEVEL = PhaseMeasure(
    Kind("level", "level", "value", "mean", View.LEVELS), "segment", _level
)
PART_LEVEL = PhaseMeasure(
    Kind(
        "part level", "shape", "value", "mean, given the rest of the phase", View.LEVELS
    ),
    "part",
    _part_level,
)
