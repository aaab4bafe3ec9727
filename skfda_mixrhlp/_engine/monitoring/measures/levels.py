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


def _worth(cycles: PhasedCycles) -> Floats:
    """Return what a reading of each (curve, segment, channel) is worth, up to 1.

    A gap may hide a change, or the part of a ramp that would balance the others.
    """
    shape = *cycles.longest_gaps.shape, cycles.block.n_channels
    if not (cycles.model.settings.allows_for_logger and cycles.longest_gaps.any()):
        return np.ones(shape)
    shares = (cycles.longest_gaps / np.diff(cycles.edges).clip(1e-12)).clip(max=1)
    return 1 / (
        1 + (shares[..., None] * cycles.model.rises / cycles.model.roughness) ** 2
    )


def _level(cycles: PhasedCycles) -> Measured:
    levels, readings = cycles.mean(_linear_errors(cycles), "segment")
    shown = cycles.mean(cycles.block.values, "segment")[0]
    return Measured(levels, shown, readings * _worth(cycles))


def _part_level(cycles: PhasedCycles) -> Measured:
    errors, segments = _linear_errors(cycles), cycles.model.segment_of_part
    levels, readings = cycles.mean(errors, "part")
    around = cycles.mean(errors, "segment")[0][:, segments]
    shown = cycles.mean(cycles.block.values, "part")[0]
    return Measured(levels - around, shown, readings * _worth(cycles)[:, segments])


LEVEL = PhaseMeasure(
    Kind("level", "level", "value", "mean", View.LEVELS, weight=1.25), "segment", _level
)
PART_LEVEL = PhaseMeasure(
    Kind(
        "part level",
        "shape",
        "value",
        "mean, given the rest of the phase",
        View.LEVELS,
        weight=0.2,
    ),
    "part",
    _part_level,
)
