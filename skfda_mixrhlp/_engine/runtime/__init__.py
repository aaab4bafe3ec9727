"""Compiling kernels, and sharing threads. It knows nothing of curves."""

from .compiling import exp_of_negative, kernel
from .threads import checkpoint, parallel_map, threads
