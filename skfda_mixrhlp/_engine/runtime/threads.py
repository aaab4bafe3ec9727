"""A pool of threads that nested loops share without oversubscribing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Event, Semaphore, Thread
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class _CancelledError(Exception):
    """Unwinds a thread whose work is no longer wanted."""


class _Pool:
    def __init__(self, n_threads: int) -> None:
        self.spare_threads = Semaphore(n_threads - 1)
        self.cancelled = Event()
        self.failures: list[BaseException] = []

    def claim(self) -> bool:
        return self.spare_threads.acquire(blocking=False)

    def cancel(self, cause: BaseException) -> None:
        self.failures.append(cause)
        self.cancelled.set()


_pool: ContextVar[_Pool | None] = ContextVar("pool", default=None)


@contextmanager
def threads(n_threads: int) -> Iterator[None]:
    """Let `parallel_map` calls in this context use so many threads in all."""
    token = _pool.set(_Pool(n_threads) if n_threads > 1 else None)
    try:
        yield
    finally:
        _pool.reset(token)


def checkpoint() -> None:
    """Stop here if another thread of the pool failed or was interrupted."""
    pool = _pool.get()
    if pool is not None and pool.cancelled.is_set():
        raise _CancelledError


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item]
) -> list[Result]:
    """Apply a function to each item, and return the results in order.

    The calling thread works too, and starts a spare thread whenever there is
    one. So the outermost loop gets the threads first, and inner loops get them
    once it runs dry, which joblib's and the standard library's pools cannot do.
    """
    pool = _pool.get()
    if pool is None or len(items) < 2:
        return [function(item) for item in items]

    results: dict[int, Result] = {}
    waiting = list(reversed(range(len(items))))
    workers: list[Thread] = []

    def work_on_next() -> None:
        checkpoint()
        try:
            index = waiting.pop()
        except IndexError:
            return
        results[index] = function(items[index])

    def assist() -> None:
        try:
            while waiting:
                work_on_next()
        except BaseException as failure:
            pool.cancel(failure)
        finally:
            pool.spare_threads.release()

    try:
        while waiting:
            # Claim the threads before starting any, or its inner loops would.
            n_old = len(workers)
            while len(workers) - n_old < len(waiting) - 1 and pool.claim():
                workers.append(Thread(target=copy_context().run, args=(assist,)))
            for worker in workers[n_old:]:
                worker.start()
            work_on_next()
        _lend_thread_until_done(pool, workers)
    except BaseException as failure:
        pool.cancel(failure)
        for worker in filter(Thread.is_alive, workers):
            worker.join()
    if pool.failures:
        raise pool.failures[0]
    return [results[index] for index in range(len(items))]


def _lend_thread_until_done(pool: _Pool, workers: list[Thread]) -> None:
    if not any(worker.is_alive() for worker in workers):
        return
    pool.spare_threads.release()
    for worker in workers:
        worker.join()
    while not pool.spare_threads.acquire(timeout=0.05):
        checkpoint()
