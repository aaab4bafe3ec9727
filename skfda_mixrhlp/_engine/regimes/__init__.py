"""The paper's model: gate, regressions, sufficient statistics and their E-step.

`Parameters` carry a `Timing` and a `Noise`, and fitting needs `Steps`. These three
protocols are all that the other folders know of the kinds of each.
"""

from .fused import fused_pass
from .gate import fit_gate, gate_from_cuts
from .inference import (
    draw_curves,
    increments,
    joint_log_densities,
    likeliest_components,
    log_density,
    point_evidence,
    regime_posterior,
)
from .parameters import (
    Noise,
    Parameters,
    Readout,
    Timing,
    count_parameters,
    mean_variances,
)
from .pointwise import point_densities, point_posterior, pointwise_pass
from .regression import (
    EMPTY,
    LEAST_VARIANCE,
    Powers,
    least_squares,
    substitution,
    update_covariances,
)
from .segmentation import Segmentations, segment
from .statistics import CRITERIA, Statistics, Totals, parameter_cost, summarise
from .steps import Offer, Steps, Sums
