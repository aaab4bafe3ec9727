"""The score on local shapes, of which a classifier has at most one."""

import numpy as np

from .._engine.decision import LocalShapeScore
from .._engine.shapes import N_SHAPES, N_THRESHOLDS, ShapeFilters, SpikeLimits
from .errors import require
from .reader import Reader
from .writer import Writer

_HUGE = 1e30  # weights and thresholds are used in single precision


def write_local_shapes(writer: Writer, term: LocalShapeScore) -> None:
    """Store a fitted score."""
    writer.put(
        shapes_times=term.times,
        shapes_zone_start=term.zones[:-1],
        shapes_largest_value=term.screen.largest_value,
        shapes_largest_jump=term.screen.largest_jump,
        shapes_channel=term.probes.channels,
        shapes_width=term.probes.widths,
        shapes_differenced=term.probes.differenced,
        shapes_shape=term.probes.shapes,
        shapes_thresholds=term.probes.thresholds,
        shapes_weights=term.weights,
        shapes_baselines=term.baselines,
        shapes_full_size=term.full_size,
    )


def read_local_shapes(
    reader: Reader, n_labels: int, n_channels: int
) -> LocalShapeScore:
    """Undo `write_local_shapes`. Kernels check no bounds, so all are checked here."""
    n_sets, n_probes, n_thresholds, n_zones, _ = _shape(reader, "shapes_weights")
    require(n_thresholds == N_THRESHOLDS, f"a probe needs {N_THRESHOLDS} thresholds")
    (n_cells,) = _shape(reader, "shapes_times")
    n_stretches, _ = _shape(reader, "shapes_largest_jump")

    times = reader.part("shapes_times", None, n_cells)
    require((np.diff(times) > 0).all(), "shapes_times must ascend")
    starts = reader.between(0, n_cells - 1, "shapes_zone_start", None, n_zones)
    require(
        starts[0] == 0 and (np.diff(starts) > 0).all(),
        "shapes_zone_start must ascend from 0",
    )
    widths = reader.between(1, n_cells, "shapes_width", None, n_probes)
    require(not (widths & (widths - 1)).any(), "shapes_width must be powers of two")
    thresholds = reader.between(
        -_HUGE, _HUGE, "shapes_thresholds", None, n_probes, n_thresholds
    )
    require((np.diff(thresholds) >= 0).all(), "shapes_thresholds must ascend")
    by_zone = n_zones, n_labels
    by_probe = n_sets, n_probes, n_thresholds
    weights = reader.between(-_HUGE, _HUGE, "shapes_weights", None, *by_probe, *by_zone)
    return LocalShapeScore(
        times=times,
        zones=np.append(starts, n_cells),
        screen=SpikeLimits(
            reader.positive("shapes_largest_value", None, n_channels),
            reader.positive("shapes_largest_jump", None, n_stretches, n_channels),
        ),
        probes=ShapeFilters(
            channels=reader.between(
                0, n_channels - 1, "shapes_channel", None, n_probes
            ),
            widths=widths,
            differenced=reader.between(0, 1, "shapes_differenced", None, n_probes),
            shapes=reader.between(0, N_SHAPES - 1, "shapes_shape", None, n_probes),
            thresholds=thresholds,
        ),
        weights=weights.astype(np.float32),
        baselines=reader.part("shapes_baselines", None, n_sets, n_channels, *by_zone),
        full_size=float(reader.positive("shapes_full_size", None)),
    )


def _shape(reader: Reader, name: str) -> tuple[int, ...]:
    variable = reader.whole(name)
    require(variable.size > 0, f"{name} is empty")
    return variable.shape
