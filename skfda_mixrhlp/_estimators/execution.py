"""Run the engine: threads, progress, and results curve by curve."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from threading import Lock
from typing import Any, ClassVar

import numpy as np
from joblib import cpu_count
from joblib.parallel import get_active_backend
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from .._engine.data import (
    Block,
    ChunkedCurves,
    Curves,
    GridCurves,
    Piece,
    RaggedCurves,
    Scaling,
)
from .._engine.runtime import threads
from .._input import arguments
from .._typing import Floats


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class _SerialBlas:
    """Keeps BLAS on one thread, process-wide, while any estimator is at work.

    Its threads would compete with ours, and make sums depend on their number.
    """

    _lock: ClassVar[Lock] = Lock()
    _n_users: ClassVar[int] = 0
    _limiter: ClassVar[Any] = None

    def __enter__(self) -> None:
        with self._lock:
            if _SerialBlas._n_users == 0:
                _SerialBlas._limiter = _thread_pools().limit(limits=1, user_api="blas")
            _SerialBlas._n_users += 1

    def __exit__(self, *failure: object) -> None:
        with self._lock:
            _SerialBlas._n_users -= 1
            if _SerialBlas._n_users == 0:
                self._limiter.restore_original_limits()


@contextmanager
def running(n_jobs: Any) -> Iterator[None]:
    """Give the engine the threads that `n_jobs` asks for."""
    with _SerialBlas(), threads(count_threads(n_jobs)):
        yield


def count_threads(n_jobs: Any) -> int:
    """Read `n_jobs` as joblib does, but for threads, which any worker may start."""
    count = arguments.n_jobs(n_jobs) or get_active_backend()[1] or 1
    return count if count > 0 else max(cpu_count() + 1 + count, 1)


@contextmanager
def progress(
    verbose: Any, title: str, n_steps: int | None = None
) -> Iterator[Callable[[], object] | None]:
    """Yield what to call after each step, if a progress bar is wanted."""
    if not arguments.verbosity(verbose):
        yield None
        return
    from tqdm.auto import tqdm

    with tqdm(desc=title, total=n_steps, unit=" steps") as bar:
        yield bar.update


def per_curve(
    function: Callable[[Block], NDArray[Any]], curves: Curves, scaling: Scaling
) -> NDArray[Any]:
    """Gather a function's rows, one for each curve, piece by piece."""
    return np.concatenate(curves.map(partial(_on_block, function, scaling)))


def per_point(
    function: Callable[[Block], Floats], curves: Curves, scaling: Scaling, n_rows: int
) -> Any:
    """Gather a function's (row, point) as (curve, row, time); lazily for Dask."""
    width = n_points(curves)
    padded = partial(_padded, function, width)
    if not isinstance(curves, ChunkedCurves):
        return per_curve(padded, curves, scaling)
    return curves.values.map_blocks(
        partial(_on_chunk, padded, scaling, curves.times),
        chunks=(curves.values.chunks[0], n_rows, width),
        meta=np.empty((0, 0, 0)),
    )


def n_points(curves: Curves) -> int:
    """Return the most points that a curve has."""
    if isinstance(curves, RaggedCurves):
        return int(np.diff(curves.starts).max())
    return len(curves.times)


def _on_block(
    function: Callable[[Block], NDArray[Any]], scaling: Scaling, piece: Piece
) -> NDArray[Any]:
    return function(Block.of(piece, scaling))


def _padded(function: Callable[[Block], Floats], width: int, block: Block) -> Floats:
    return block.pad(function(block), width)


def _on_chunk(
    function: Callable[[Block], Floats], scaling: Scaling, times: Floats, chunk: Any
) -> Floats:
    return per_curve(function, GridCurves(times, chunk), scaling)
