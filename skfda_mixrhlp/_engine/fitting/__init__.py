"""From curves to a fitted mixture: starts, the EM loop and the choice of sizes."""

from .em import Stopping
from .mixture import Fit, Settings, Trial, fit_mixture
from .sizes import Size, Sizes, most_regimes
