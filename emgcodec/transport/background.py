"""One event loop for all of a process's senders. A thread each would fight over the GIL."""

import asyncio
import os
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any


class _Background:
    """Its thread runs only while there is work."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._jobs: set[object] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> Callable[[Callable[[], None]], None]:
        """Return a function with which any thread can have a call made on the work's loop."""
        with self._lock:
            if self._loop is None:
                self._loop = asyncio.new_event_loop()
                name, arguments = "emgcodec senders", (self._loop,)
                threading.Thread(target=_run, args=arguments, name=name, daemon=True).start()
            loop = self._loop
            job = asyncio.run_coroutine_threadsafe(work, loop)
            self._jobs.add(job)
        job.add_done_callback(self._end)

        def call(function: Callable[[], None]) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(function)

        return call

    def _end(self, job: object) -> None:
        with self._lock:
            self._jobs.discard(job)
            if self._loop and not self._jobs:
                self._loop.call_soon_threadsafe(self._loop.stop)
                self._loop = None


def _run(loop: asyncio.AbstractEventLoop) -> None:
    try:
        loop.run_forever()
        loop.run_until_complete(loop.shutdown_asyncgens())
    finally:
        loop.close()


_BACKGROUND = _Background()
start = _BACKGROUND.start
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_BACKGROUND.reset)  # threads do not survive a fork
