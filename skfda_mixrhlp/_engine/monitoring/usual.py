"""What was expected of one cycle, reading by reading, to be drawn beside it."""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block
from .online.scoring import observed
from .service.realigning import adapted_to, is_adapted
from .state import MonitorState


class UsualReadings(NamedTuple):
    """The four tables are (point, channel)."""

    times: Floats
    values: Floats  # without fill values
    usual: Floats
    lows: Floats  # of the band
    highs: Floats
    edges: Floats  # of the segments
    regimes: Ints  # of the segments


def usual_readings(
    state: MonitorState, block: Block, fingerprint: int
) -> UsualReadings:
    """Warp the band to a cycle, where conditions and drift have moved it.

    A cycle that raised an alarm in an update gets the band of its own day.
    """
    history, sensors, block = state.history, state.measurer.sensors, observed(block)
    remembered = [] if history is None else history.alarm_baselines
    then = {
        row.component: row.values
        for row in remembered
        if row.fingerprint == fingerprint
    }
    if is_adapted(state):
        state = adapted_to(state, then)
    measurer = state.measurer
    ((k, _, aligned),) = measurer.aligned(sensors.readings(block))
    if measurer.settings.puts_causes_first:
        aligned = measurer.phase_models[k].reconsidered(aligned)
    shifts = state.effects(block)
    if history is not None and history.is_adapting:
        shifts += state.offsets(then.get(k, history.baselines[k])[None])
    course = state.band.along(measurer, k, aligned, shifts[:, measurer.columns.band])
    usual, below, above = tables = np.zeros((3, *block.values.shape))
    usual += sensors.ranges[1]
    tables[:, :, sensors.is_live] = course
    values = np.where(sensors.is_fill(block.values), np.nan, block.values)
    regimes = measurer.phase_models[k].segment_regimes
    return UsualReadings(
        block.point_times,
        values,
        usual,
        usual - below,
        usual + above,
        aligned.edges[0],
        regimes,
    )
