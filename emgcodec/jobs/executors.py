"""Runs one function over many items: in this process, in several, or on a Dask cluster.

Each yields (item, result) as they finish. The result is None if the item's worker died.
"""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from typing import TypeVar

from emgcodec import extras
from emgcodec.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_processes(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Generator[tuple[Item, Result | None], None, None]:
    """Run the items in processes. Each is a pool of its own, so its death loses only one item."""
    if jobs == 1:
        yield from ((item, function(item)) for item in items)
        return
    waiting = deque(items)
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Result], tuple[Item, ProcessPoolExecutor]] = {}
    with ExitStack() as pools:
        while waiting or running:
            while waiting and len(running) < jobs:
                pool = idle.pop() if idle else pools.enter_context(_one_process())
                try:
                    future = pool.submit(_interruptibly, function, waiting[0])
                except BrokenProcessPool:  # it died while idle
                    continue
                running[future] = waiting.popleft(), pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                item, pool = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    yield item, None
                else:
                    idle.append(pool)
                    yield item, future.result()


def on_cluster(
    function: Callable[[Item], Result], items: Sequence[Item], scheduler: str
) -> Generator[tuple[Item, Result | None], None, None]:
    """Run the items on a Dask cluster.

    The scheduler gives a dead worker's items to others, so `function` must be safe to run twice.
    """
    distributed = extras.require("distributed", "dask")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        futures = dict(zip(client.map(function, items, pure=False), items, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except (distributed.KilledWorker, distributed.CancelledError):
                result = None
            except ImportError as error:
                raise InputError(f"the cluster's workers need emgcodec too: {error}") from error
            yield futures[future], result


def _one_process() -> ProcessPoolExecutor:
    # A fork would copy locks that other threads hold. Ctrl-C must not hit an idle process, which
    # would print a traceback.
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, _ignore_interrupts)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _interruptibly(function: Callable[[Item], Result], item: Item) -> Result:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return function(item)
    finally:
        _ignore_interrupts()
