"""A linear score on local shapes: `learning` finds the `term` by `ridge` regression."""

from .learning import fit_local_shapes
from .term import LocalShapeScore
