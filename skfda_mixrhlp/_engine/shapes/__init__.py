"""The share of its time that a curve spends in each local polynomial shape.

These shares do not change when a curve's events move. `screen` drops bad readings,
`table` puts curves on the training times, `probes` says which shapes are looked for,
`counting` counts them into a `tally`, and `pyramid` scales that for zones of time.
"""

from .counting import count, weigh
from .filters import N_SHAPES, N_THRESHOLDS, SHAPES, ShapeFilters
from .pyramid import Pyramid, similarities
from .spike_limits import SpikeLimits
from .table import Table, at_points, batches
from .tally import ThresholdCounts, plan_counts
