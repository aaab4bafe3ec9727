"""Anomaly detection on cycles, with cross-conformal p-values.

    cycles -> `measures` -> `expected` -> `scoring` -> `calibration`

`state` runs that chain, `fitting` estimates it, and `explaining` lists the findings
that a score is made of. `online` scores a cycle that is still running.
"""

from .calibration import Calibration
from .expected import Expectation, ReferenceStatistics, RidgeReconstruction
from .explaining import explain
from .findings import Findings
from .fitting import fit_monitor
from .measures.aligned import AlignedCycles
from .measures.catalogue import PHASE_MEASURES
from .measures.local_shapes import ConvolutionalFeatures
from .measures.measurer import Measurer
from .measures.phases import PhaseModel
from .measures.sensors import Sensors
from .online.forward_filter import usual_band
from .online.scoring import OnlineScorer
from .scoring import Scorer
from .settings import MonitorSettings
from .state import MonitorState
from .statistics import Scaler
