"""One thread pool for blocks and for the channels inside them."""

import operator
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Generic, TypeVar

from emgcodec.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


class Task(Generic[Result]):
    """A call that the pool runs, unless its owner gets to it first."""

    def __init__(self, call: Callable[[], Result], pool: ThreadPoolExecutor | None) -> None:
        self._call = call
        self._future = pool.submit(call) if pool else None
        self._outcome: list[Result] = []

    def done(self) -> bool:
        return bool(self._outcome) or (self._future is not None and self._future.done())

    def run_here(self) -> bool:
        """Run the call on this thread, unless some thread has already started it."""
        if self._outcome or not self.cancel():
            return False
        self._outcome.append(self._call())
        return True

    def cancel(self) -> bool:
        return self._future is None or self._future.cancel()

    def result(self) -> Result:
        self.run_here()
        if self._future is None or self._outcome:
            return self._outcome[0]
        return self._future.result()


class Workers:
    """Runs calls on `threads` threads, the caller's included, and keeps results in order.

    A waiting caller runs queued work itself, so calls may nest without deadlock.
    """

    def __init__(self, threads: int | None = None) -> None:
        self.threads = _available_cores() if threads is None else _checked(threads)
        self._pool = ThreadPoolExecutor(self.threads - 1) if self.threads > 1 else None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def submit(self, call: Callable[[], Result]) -> Task[Result]:
        return Task(call, self._pool)

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply `function` to every item."""
        listed = list(items)
        if self._pool is None or len(listed) < 2:
            return [function(item) for item in listed]
        return list(self.stream(function, listed, ahead=len(listed)))

    def stream(
        self, function: Callable[[Item], Result], items: Iterable[Item], ahead: int | None = None
    ) -> Iterator[Result]:
        """Like `map`, but lazy: at most `ahead` + 1 items and results are held at a time."""
        if ahead is None:
            ahead = self.threads if self._pool else 0
        pending: deque[Task[Result]] = deque()
        try:
            for item in items:
                pending.append(self.submit(partial(function, item)))
                if len(pending) > ahead:
                    yield next_result(pending)
            while pending:
                yield next_result(pending)
        finally:
            for task in pending:
                task.cancel()


def next_result(pending: deque[Task[Result]]) -> Result:
    """Remove the oldest task and return its result, running later ones while it is busy."""
    for task in pending:
        if pending[0].done():
            break
        task.run_here()
    return pending.popleft().result()


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _checked(threads: int) -> int:
    try:
        count = operator.index(threads)
    except TypeError:
        count = 0
    if count < 1:
        raise InputError(f"threads must be a whole number of 1 or more, not {threads!r}")
    return count
