"""Mixture discriminant analysis: Bayes' rule, or stacking with a shape score."""

from .attribution import LOCAL_SHAPES, MIXTURES, Attribution, attribute
from .discriminant import Discriminant, fit_discriminant
from .local_shapes.learning import fit_local_shapes
from .local_shapes.term import LocalShapeScore
from .member import Member, Mixtures, Variant, describe_means
from .partial import N_STRETCHES, PartialCalibration
from .rule import BayesRule, StackedRule
from .stacking import Stack
from .training import Validation
