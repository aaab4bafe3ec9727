"""The numerical core: NumPy and numba on scaled curves, with no names or units.

Each folder imports only from those before it: `runtime`, `data`, `regimes`, `noise`,
`timing`, `fitting`, `decision`.
"""
