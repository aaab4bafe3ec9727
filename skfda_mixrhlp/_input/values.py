"""Check values slice by slice, with small temporaries."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._engine.data import VALUES_PER_PIECE
from .._typing import Bools, Ints
from .messages import name_curve
from .names import Names


def check_grid_values(
    values: NDArray[Any], curve_names: Any = None, offset: int = 0
) -> tuple[Ints, Bools]:
    """Return how many curves are observed at each time, and which channels are."""
    n_curves, n_times, n_channels = values.shape
    counts = np.full(n_times, n_curves)
    seen = np.full(n_channels, values.dtype.kind != "f")
    if values.dtype.kind != "f":
        return counts, seen
    size = max(1, VALUES_PER_PIECE // (n_times * n_channels))
    for first in range(0, n_curves, size):
        piece = values[first : first + size]
        finite = np.isfinite(piece)
        if finite.all():
            seen[:] = True
            continue
        infinite = np.isinf(piece).any(axis=(1, 2))
        if infinite.any():
            refuse_infinity(offset + first + int(infinite.argmax()), curve_names)
        observed = finite.any(axis=2)
        empty = ~observed.any(axis=1)
        if empty.any():
            refuse_empty_curve(offset + first + int(empty.argmax()), curve_names)
        counts -= len(piece) - observed.sum(axis=0)
        if not seen.all():
            seen |= finite.any(axis=(0, 1))
    return counts, seen


def check_channels_seen(seen: Bools, names: Names) -> None:
    if not seen.all():
        channel = int(seen.argmin())
        name = names.coordinates and names.coordinates[channel]
        raise ValueError(
            f"Channel {channel}{f' ({name!r})' if name else ''} of X is NaN in every "
            "curve, so nothing can be learnt about it. Drop that channel."
        )


def refuse_infinity(position: int, curve_names: Any) -> NoReturn:
    raise ValueError(
        f"X contains infinity in {name_curve(position, curve_names)}. Replace inf "
        "with NaN to leave those points out."
    )


def refuse_empty_curve(position: int, curve_names: Any) -> NoReturn:
    raise ValueError(
        f"X has no observed point in {name_curve(position, curve_names)}: it is empty "
        "or all NaN. Drop that curve, and its label. X.dropna(how='all') drops a "
        "table's empty rows, and X.dropna(<dimension>, how='all') a DataArray's."
    )
