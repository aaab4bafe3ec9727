"""The default model, whose curves differ in timing, level, wander and bad readings.

Start reading at `fit`.
"""

from .clock.chain import MOST_CELLS
from .clock.individual import Individual, anchored
from .forgetting import without_folds
from .groups.gaps import CLEAR
from .mixtures import caps_reached, draft_mixtures, finish, fit_mixtures
from .own_clock import by_component, good_values, held, own_mean_curves, own_shapes
from .stays import Segments, Usual
from .variation.noise import NO_OUTLIERS, Course, Variation, between, variation_of
