"""Prepare a Dask array without computing any of it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._typing import Ints
from .values import check_grid_values

# Leaves a worker room for several chunks and their results.
MOST_BYTES_PER_CHUNK = 2**26


def chunk_by_curves(values: Any, time_order: Ints | None, channels: Ints | None) -> Any:
    """Chunk along curves only; sort and check each chunk when it is computed."""
    from dask.array.utils import meta_from_array

    bytes_per_curve = values.shape[1] * values.shape[2] * values.dtype.itemsize
    most = max(1, MOST_BYTES_PER_CHUNK // bytes_per_curve)
    sizes = tuple(
        min(most, size - first)
        for size in values.chunks[0]
        for first in range(0, size, most)
    )
    is_masked = isinstance(meta_from_array(values), np.ma.MaskedArray)
    dtype = np.result_type(values.dtype, np.float32) if is_masked else values.dtype
    return values.rechunk((sizes, -1, -1)).map_blocks(
        _checked_chunk, time_order, channels, dtype, meta=np.empty((0, 0, 0), dtype)
    )


def _checked_chunk(
    chunk: NDArray[Any],
    time_order: Ints | None,
    channels: Ints | None,
    dtype: np.dtype[Any],
    block_info: Any = None,
) -> NDArray[Any]:
    if isinstance(chunk, np.ma.MaskedArray):
        chunk = np.ma.filled(chunk.astype(np.result_type(dtype, np.float32)), np.nan)
    check_grid_values(chunk, offset=block_info[0]["array-location"][0][0])
    return reordered(chunk, time_order, channels)


def reordered(
    values: NDArray[Any], time_order: Ints | None, channels: Ints | None
) -> NDArray[Any]:
    """Reorder the times and channels of (curve, time, channel) values, if need be."""
    if time_order is not None:
        values = values.take(time_order, axis=1)
    return values if channels is None else values.take(channels, axis=2)
