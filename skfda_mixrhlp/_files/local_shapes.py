"""Convolutional features, or a classifier's linear score on them; a file has one."""

from typing import Any

import numpy as np

from .._engine.decision import LocalShapeScore
from .._engine.shapes import (
    N_SHAPES,
    N_THRESHOLDS,
    ShapeFeatures,
    ShapeFilters,
    SpikeLimits,
)
from .._typing import Ints
from .checks import (
    INCREASING,
    INCREASING_FROM_ZERO,
    POSITIVE,
    SHARE,
    SORTED,
    between,
    index_of,
    must,
)
from .errors import require
from .fields import Group, Scope
from .reader import Reader
from .records import Converted, Record

_FLOAT32 = between(-1e30, 1e30)  # weights and thresholds are used in single precision
_POWERS_OF_TWO = must("be powers of two", lambda widths: widths & (widths - 1) == 0)


def _check_filters(filters: ShapeFilters) -> None:
    n_thresholds = filters.thresholds.shape[1]
    require(n_thresholds == N_THRESHOLDS, f"a filter needs {N_THRESHOLDS} thresholds")


class _ZoneEdges(Converted):
    """The last edge is the number of cells, and is not stored."""

    def read(self, reader: Reader, scope: Scope) -> Ints:
        return np.append(super().read(reader, scope), scope.length("shapes_cell"))


_shapes = Group("shapes_")
_SPIKE_LIMITS = Record(
    SpikeLimits,
    largest_value=_shapes.floats(
        "largest_value(channel)", "scaled size past which a value is dropped", POSITIVE
    ),
    largest_jump=_shapes.floats(
        "largest_jump(stretch, channel)", "scaled jump that drops a value", POSITIVE
    ),
)
_filter = Group("shapes_", "probe")
_FILTERS = Record(
    ShapeFilters,
    channels=_filter.ints("channel", "channel that it reads", index_of("channel")),
    widths=_filter.ints(
        "width", "number of cells in a tap", between(1, "shapes_cell"), _POWERS_OF_TWO
    ),
    differenced=_filter.ints("differenced", "1 for changes, 0 for values", SHARE),
    shapes=_filter.ints(
        "shape",
        "0 to 8: degree; then sums and differences of adjacent degrees",
        between(0, N_SHAPES - 1),
    ),
    thresholds=_filter.floats(
        "thresholds(threshold)", "responses above which a cell counts", _FLOAT32, SORTED
    ),
    check=_check_filters,
)
_ZONE_STARTS = _shapes.ints(
    "zone_start(zone)",
    "first cell of each zone",
    index_of("shapes_cell"),
    INCREASING_FROM_ZERO,
)
_WEIGHTS = _shapes.floats(
    "weights(weight_set, probe, threshold, zone, label)",
    "added for each cell above a threshold",
    _FLOAT32,
)
_DIMS = ["shapes_cell", "zone", "stretch", "probe", "threshold"]
_COUNTING: dict[str, Any] = {
    "times": _shapes.floats(
        "times(shapes_cell)", "scaled times of the cells", INCREASING
    ),
    "zones": _ZoneEdges(_ZONE_STARTS, to_file=lambda edges: edges[:-1]),
    "spike_limits": _SPIKE_LIMITS,
    "filters": _FILTERS,
    "full_size": _shapes.floats("full_size", "least divisor of a score", POSITIVE),
}
LOCAL_SHAPES = Record(
    LocalShapeScore,
    dict.fromkeys([*_DIMS, "weight_set"]),
    **_COUNTING,
    weights=Converted(_WEIGHTS, from_file=lambda weights: weights.astype(np.float32)),
    baselines=_shapes.floats(
        "baselines(weight_set, channel, zone, label)",
        "taken off for each observed cell",
    ),
)
SHAPE_FEATURES = Record(
    ShapeFeatures,
    dict.fromkeys(_DIMS) | {"shapes_part": lambda scope: 2 * scope.length("zone") - 1},
    **_COUNTING,
    usual=_shapes.floats(
        "usual(probe, threshold, zone)", "usual share of the cells that are above"
    ),
    gains=_shapes.floats(
        "gains(probe, threshold, shapes_part)", "factor of each feature", POSITIVE
    ),
    check=lambda features: require(
        (len(features.zones) - 1).bit_count() == 1, "zone must be a power of two long"
    ),
)
