"""A linear score on the share of its time that a curve spends in each local shape.

`screen` drops bad readings, `table` puts curves on the training times, `probes` says
which shapes are looked for, and `counting` counts them. `term` is the fitted score,
which `learning` finds by `ridge` regression on the `pyramid` of zones of a `tally`.
"""

from .learning import fit_local_shapes
from .probes import N_SHAPES, Probes
from .screen import Screen
from .term import LocalShapes
