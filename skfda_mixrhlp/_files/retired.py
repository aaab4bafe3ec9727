"""Members of a classifier that are no longer fitted, but that format 1 holds."""

import math

import numpy as np

from .._engine.data import TimeBins
from .._engine.retired import PooledEffects, Switching
from .checks import NON_NEGATIVE, POSITIVE, SHARE, SORTED, SUM_TO_ONE, index_of
from .fields import Group
from .records import Converted, Record, References, as_tuple

_row = Group("effects_", "effects")
_REGULARISATION = Record(
    lambda shrinkage, pooling: np.column_stack([shrinkage, pooling]),
    shrinkage=_row.floats("shrinkage(variant)", "shrinkage towards white noise", SHARE),
    pooling=_row.floats("pooling(variant)", "pooling across labels", SHARE),
)
POOLED_EFFECTS = Record(
    PooledEffects,
    {
        "effects_time": _row.count("n_times", "number of times of the axes"),
        "axis": _row.count("n_axes", "number of principal axes", least=0),
        "other_axis": lambda scope: scope.length("axis"),
        "variant": _row.count("n_variants", "number of noise models"),
    },
    mixtures=References("mixtures", _row.ints("mixture(label)", "row of the means")),
    times=_row.floats("times(effects_time)", "scaled times of the axes", SORTED),
    axes=_row.floats("axes(effects_time, channel, axis)", "principal axes"),
    pooled=_row.floats("pooled(axis)", "variance along each axis", POSITIVE),
    covariances=_row.floats(
        "covariances(label, axis, other_axis)", "covariance along the axes"
    ),
    mean_variance=_row.floats("mean_variance", "mean variance of a residual", POSITIVE),
    leftover_variance=_row.floats(
        "leftover_variance", "variance across the axes", NON_NEGATIVE
    ),
    settings=Converted(
        _REGULARISATION,
        lambda table: {"shrinkage": table[:, 0], "pooling": table[:, 1]},
    ),
)

_row = Group("chain_", "chain")
SWITCHING = Record(
    Switching,
    {
        "cell": _row.count("n_cells", "number of cells of time"),
        "chain_regime": _row.count("n_regimes", "number of regimes"),
        "memory": _row.count("n_memories", "number of running means"),
        "edge": lambda scope: scope.length("cell") + 1,
        "step": lambda scope: math.ceil(scope.length("cell") / scope.values["step"]),
        "move": lambda scope: scope.length("chain_regime") + 1,
        "term": lambda scope: scope.length("memory") + 1,
    },
    lattice=Record(
        TimeBins,
        times=_row.floats("times(cell)", "scaled centres of the cells", SORTED),
        edges=_row.floats("edges(edge)", "scaled edges of the cells", SORTED),
    ),
    step=_row.count("step", "number of cells averaged into a step", most="cell"),
    memories=as_tuple(_row.count("memories(memory)", "time constants of the means")),
    schedule=_row.ints(
        "schedule(label, step)",
        "regime that the gate favours",
        index_of("chain_regime"),
    ),
    transitions=_row.floats(
        "transitions(label, chain_regime, move)",
        "probability of each next regime, then of the gate",
        SHARE,
        SUM_TO_ONE,
    ),
    coefficients=_row.floats(
        "coefficients(label, chain_regime, channel, term)", "intercept, then the means"
    ),
    variances=_row.floats(
        "variances(label, chain_regime, channel)", "residual variance", POSITIVE
    ),
)
