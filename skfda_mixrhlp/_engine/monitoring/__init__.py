"""Anomaly detection on cycles, with cross-conformal p-values.

    cycles -> `measures` -> `expected` -> `scoring` -> `calibration`

`state` runs that chain, and `fitting` estimates it. `explaining` lists the findings
that a score is made of, with the `excursions` from the usual `band`, and `causes` picks
the reasons among them. `online` scores a cycle that is still running, and `service`
keeps a monitor up to date.
"""

from .band import Band
from .calibration import Calibration
from .expected import Expectation, ReferenceStatistics, RidgeReconstruction
from .explaining import explain
from .findings import Findings
from .fitting import MonitorFit, TrainingCycles, fit_monitor
from .learning import Limits
from .measures.catalogue import PHASE_MEASURES
from .measures.local_shapes import ConvolutionalFeatures
from .measures.measurer import Measurer
from .measures.phases import Adaptation, PhaseModel
from .measures.sensors import Sensors
from .measures.summaries import SUMMARIES, summarise
from .measures.table import Columns, Kind, MeasureTable
from .online.explaining import explain_running
from .online.scoring import OnlineScorer
from .scoring import Scorer
from .service.drift import DriftChart, Point
from .service.drift_measures import DriftMeasures
from .service.exemplars import Exemplar
from .service.history import History, Row, Verdict
from .service.movements import Movement, movements
from .service.owner import confirmed, rebased
from .service.reasons import NO_REASONS, as_findings
from .service.updating import NewCycles, update
from .settings import MonitorSettings
from .state import MonitorState
from .statistics import Scaler
from .usual import usual_readings
from .verdicts import running_verdicts, verdicts
