"""Alarms: findings, their combination, and calibration.

Start reading at `judge`. A cycle is seen in three views: its `phases`, its
`local_shapes` whatever the alignment, and its `sensors`. `watching` does the like for
a running cycle. `learning` measures what is `usual`, and each score's `calibration`.
"""

from .aligned import Aligned
from .calibration import Calibration, Ruler
from .findings import KINDS, Findings, Kind
from .judge import N_VIEWS, Judge
from .learning import Lesson, learn
from .local_shapes import N_ZONES, SHAPES, Lens
from .phases import Frame
from .sensors import Sensors
from .tracking import usual_band
from .usual import Blend, Norm
from .watching import N_FAMILIES, N_SIGNS, Watcher
