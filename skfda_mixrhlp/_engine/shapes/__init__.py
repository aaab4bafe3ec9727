"""Convolutional features as in MiniROCKET, with local polynomial shapes as filters.

A feature is the share of its time in which a curve's response exceeds a threshold, so
it changes little when the curve's events move. `filters` is the bank. A classifier
drops outliers (`spike_limits`), puts curves on one grid (`table`), counts responses
(`counting`, `threshold_counts`) and standardises them in a temporal `pyramid`. A
monitor takes each cycle at its own length (`pooling`).
"""

from .counting import count, weigh
from .features import ShapeFeatures
from .filters import (
    N_SAMPLED,
    N_SHAPES,
    N_TAPS,
    N_THRESHOLDS,
    SHAPE_NAMES,
    SHAPE_TITLES,
    SHAPES,
    ShapeFilters,
    count_widths,
    threshold_quantiles,
)
from .pooling import pool_responses
from .pyramid import Pyramid, similarities
from .spike_limits import SpikeLimits
from .table import Table, at_points, batches
from .threshold_counts import ThresholdCounts, plan_counts
