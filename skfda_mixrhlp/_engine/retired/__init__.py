"""What only old model files need. It is never fitted, and only `_files` imports it."""

from .pooled_effects import PooledEffects
from .pulled_hmm import pulled_hmm
from .switching import Switching
