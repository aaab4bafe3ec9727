"""The default model: a mixture of templates, each aligned to its curves by an HMM.

Around its template a curve has a level, a gain, wander, noise and outliers of its own.
Start reading at `fit`.
"""

from .change_intervals import common_change_quantiles
from .channels import Channels
from .future import continuations, times_left
from .groups.gaps import CLEAR_GAP
from .hmm.complete_common import CompleteCommonTiming
from .hmm.individual import IndividualTiming, anchored
from .hmm.layout import MOST_CELLS
from .hmm.model import AlignmentHMM, Durations
from .hmm.retiming import adapted_component
from .hmm.transitions import skip_probability
from .mixtures import caps_reached, finish_on_all_curves, fit_mixtures, fit_samples
from .observed import calibrated_variances
from .out_of_fold import OutOfFoldRefits
from .reference_segments import (
    ReferenceSegments,
    has_durations,
    skipped_shares,
    usual_durations,
)
from .refits import Refit, refitter
from .segments import STATUSES, Segments
from .template.averaging import smoothed
from .template.em import N_FOLDS, VariationSteps, folds_of
from .variation.noise import (
    NO_OUTLIERS,
    Alignment,
    Profile,
    Variation,
    interpolate,
    variation_of,
)
from .variation.tails import FREEDOMS
from .warped import (
    by_component,
    clip_if_warped,
    good_values,
    warped_mean_curves,
    warped_templates,
    warping_and_changes,
)
