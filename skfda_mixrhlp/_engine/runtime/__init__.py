"""Compiling kernels, and sharing threads. It knows nothing of curves."""

from .compiling import exp_of_negative, kernel, subroutine
from .threads import checkpoint, parallel_map, threads
