"""The default model, whose curves differ in timing, level, wander and bad readings.

Start reading at `fit`.
"""

from .channels import Channels
from .clock.clockwork import Clockwork, Durations
from .clock.individual import Individual, anchored
from .clock.rows import MOST_CELLS
from .clock.timetable import Timetable
from .forgetting import Refits
from .future import continuations, times_left
from .groups.gaps import CLEAR
from .mixtures import caps_reached, draft_mixtures, finish, fit_mixtures
from .own_clock import (
    by_component,
    good_values,
    held,
    own_mean_curves,
    own_shapes,
    shapes_and_changes,
)
from .stays import STATUSES, Segments
from .template.refitting import N_FOLDS, VariationSteps, folds_of
from .usual import Usual, has_durations, skipped_shares, usual_durations
from .variation.noise import (
    NO_OUTLIERS,
    Course,
    Profile,
    Variation,
    between,
    variation_of,
)
from .variation.tails import FREEDOMS
