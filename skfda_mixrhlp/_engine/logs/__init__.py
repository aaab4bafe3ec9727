"""Find the cycles in an uncut log: a left-to-right HMM, closed into a ring.

Start reading at `fit`.
"""

from .baseline import Baseline
from .features import Features
from .fit import Discovery, FittedRing, fit_marked, fit_unaided
from .recording import Recording, Sampling
from .ring import Ring
from .seeds import SHORTEST
from .spans import CUT, ODD, STATUSES, WHOLE, Margins, Spans
from .steps import BLANK, StepRule, StepRuns, fit_steps
from .template import usual_cycle
