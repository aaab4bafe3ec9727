"""What was expected of one cycle, reading by reading, to be drawn beside it."""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block
from .measures.phases import PhasedCycles
from .online.forward_filter import usual_band
from .online.scoring import observed
from .state import MonitorState


class UsualReadings(NamedTuple):
    """The three tables are (point, channel)."""

    times: Floats
    values: Floats  # without fill values
    templates: Floats
    spreads: Floats
    edges: Floats  # of the segments
    regimes: Ints  # of the segments


def usual_readings(state: MonitorState, block: Block) -> UsualReadings:
    """Warp the template to a cycle, at the levels that conditions and drift give."""
    measurer, sensors, block = state.measurer, state.measurer.sensors, observed(block)
    live = sensors.readings(block)
    ((k, _, aligned),) = measurer.aligned(live)
    model, columns = measurer.phase_models[k], measurer.columns.of_phases
    shifts = state.phase_shifts(block)[
        0, (columns.names == "level") & (columns.components == k)
    ]
    shifts = shifts.reshape(len(model.segment_regimes), -1)
    band = usual_band(model.component, live)
    templates, spreads = np.zeros((2, *block.values.shape))
    templates += sensors.ranges[1]
    templates[:, sensors.is_live] = (
        band[0] + shifts[PhasedCycles(model, aligned).segment_of_point]
    )
    spreads[:, sensors.is_live] = band[1]
    values = np.where(sensors.is_fill(block.values), np.nan, block.values)
    return UsualReadings(
        block.point_times,
        values,
        templates,
        spreads,
        aligned.edges[0],
        model.segment_regimes,
    )
