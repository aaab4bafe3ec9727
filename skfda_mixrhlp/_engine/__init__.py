"""The numerical core: NumPy and numba on scaled curves, with no names or units.

Each folder imports only from those before it: `runtime`, `data`, `shapes`, `paper`,
`cycles`, `decision`, `monitoring`, `retired`.
"""
