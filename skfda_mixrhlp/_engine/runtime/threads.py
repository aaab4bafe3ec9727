"""A pool of threads that nested loops share without oversubscribing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Event, Semaphore, Thread
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class _AbandonedError(Exception):
    """Unwinds a thread whose work is no longer wanted."""


class _Team:
    def __init__(self, n_threads: int) -> None:
        self.spare_threads = Semaphore(n_threads - 1)
        self.abandoned = Event()
        self.failures: list[BaseException] = []

    def claim(self) -> bool:
        return self.spare_threads.acquire(blocking=False)

    def abandon(self, cause: BaseException) -> None:
        self.failures.append(cause)
        self.abandoned.set()


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


@contextmanager
def threads(n_threads: int) -> Iterator[None]:
    """Let `parallel_map` calls in this context use so many threads in all."""
    token = _team.set(_Team(n_threads) if n_threads > 1 else None)
    try:
        yield
    finally:
        _team.reset(token)


def checkpoint() -> None:
    """Stop here if another thread of the team failed or was interrupted."""
    team = _team.get()
    if team is not None and team.abandoned.is_set():
        raise _AbandonedError


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item]
) -> list[Result]:
    """Apply a function to each item, and return the results in order.

    The calling thread works too, and recruits a spare thread whenever there is
    one. So the outermost loop gets the threads first, and inner loops get them
    once it runs dry, which joblib's and the standard library's pools cannot do.
    """
    team = _team.get()
    if team is None or len(items) < 2:
        return [function(item) for item in items]

    results: dict[int, Result] = {}
    waiting = list(reversed(range(len(items))))
    recruits: list[Thread] = []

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
            team.abandon(failure)
        finally:
            team.spare_threads.release()

    try:
        while waiting:
            # Claim the threads before starting any, or its inner loops would.
            n_old = len(recruits)
            while len(recruits) - n_old < len(waiting) - 1 and team.claim():
                recruits.append(Thread(target=copy_context().run, args=(assist,)))
            for recruit in recruits[n_old:]:
                recruit.start()
            work_on_next()
        _lend_thread_until_done(team, recruits)
    except BaseException as failure:
        team.abandon(failure)
        for recruit in filter(Thread.is_alive, recruits):
            recruit.join()
    if team.failures:
        raise team.failures[0]
    return [results[index] for index in range(len(items))]


def _lend_thread_until_done(team: _Team, recruits: list[Thread]) -> None:
    if not any(recruit.is_alive() for recruit in recruits):
        return
    team.spare_threads.release()
    for recruit in recruits:
        recruit.join()
    while not team.spare_threads.acquire(timeout=0.05):
        checkpoint()
