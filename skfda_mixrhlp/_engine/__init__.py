"""The numerical core: NumPy and numba on scaled curves, with no names or units."""
