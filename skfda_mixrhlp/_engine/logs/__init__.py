"""Find the cycles in an uncut log: a left-to-right HMM, closed into a ring.

Start reading at `viterbi`, then `marked` and `unaided`.
"""

from .baseline import Baseline
from .features import Features
from .fitted import FittedRing
from .marked import fit_marked
from .recording import Recording, Sampling
from .ring import Ring
from .seeds import SHORTEST
from .spans import CUT, ODD, STATUSES, WHOLE, Margins, Spans
from .steps import BLANK, StepRule, StepRuns, fit_steps
from .template import usual_cycle
from .unaided import fit_unaided
