"""A ROCKET-like classifier: ridge regression on convolutional features."""

from .learning import fit_local_shapes
from .term import LocalShapeScore
