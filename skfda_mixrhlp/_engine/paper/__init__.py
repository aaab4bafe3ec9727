"""The paper's model, a mixture of regressions with hidden logistic processes, and EM.

`Parameters` carry a `Timing` and a `Noise`, and fitting needs `Steps`. These three
protocols are all that EM knows of the kinds of each.
"""

from .common import CommonTiming
from .constant_channels import (
    VaryingSteps,
    constant_penalties,
    varying_channels,
    varying_part,
    with_constant_channels,
    without_constant_channels,
)
from .correlated.density import Correlation
from .em import Run, Stopping, run_em, run_together
from .gate import gate_from_cuts
from .independent import (
    ContaminatedSteps,
    Independent,
    IndependentSteps,
    variance_floor,
)
from .inference import (
    draw_curves,
    increments,
    joint_log_densities,
    likeliest_components,
    log_density,
    point_evidence,
    regime_posterior,
)
from .noises import STEPS
from .parameters import Noise, Parameters, Readout, Timing, mean_variances
from .random_effects import flat, infer_effects, innovations, principal_axes
from .records import Fit, Observed, SampleFit, Settings, SplitEvidence, Trial
from .regression import LEAST_VARIANCE, Powers, least_squares, substitution
from .search import coefficient_capacity, feasible_sizes, fit_by_criterion
from .segmentation import optimal_cuts, segment
from .sizes import AUTO_DEGREE, AUTO_REGIMES, Size, Sizes, most_components, most_regimes
from .statistics import CRITERIA, Totals, summarise
from .steps import Steps
from .varying import fit_varying
