"""From curves to a fitted mixture: starts, the EM loop and the choice of sizes."""

from .em import Stopping
from .flexible import CLEAR
from .forgetting import without_folds
from .mixture import caps_reached, draft_mixtures, finish, fit_mixtures
from .records import Draft, Fit, Parting, Settings, Trial
from .sizes import Size, Sizes, most_regimes
