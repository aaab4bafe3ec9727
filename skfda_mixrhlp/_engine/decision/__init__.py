"""From one mixture for each label to a label: Bayes' rule, folds and weights."""

from .discriminant import Discriminant, fit_discriminant
from .local_shapes import LocalShapes, fit_local_shapes
from .member import Family, Mixtures
from .pooled_effects import PooledEffects
from .rule import BayesRule, Committee
from .stacking import Stack
from .switching import Switching
