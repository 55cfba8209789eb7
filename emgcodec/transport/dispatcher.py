"""Calls the user's `on_samples` on a thread of its own, so that it cannot hold up storage."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from emgcodec.transport.status import StatusAccumulator, Stream

Callback = Callable[[Stream, int, NDArray[Any]], object]

STUCK_SECONDS = 2.0  # a call of the callback that lasts longer counts as stuck
_STREAM_BYTES, _TOTAL_BYTES = 1 << 22, 1 << 28  # the most that may be queued
_ITEM_BYTES = 256  # Python's overhead for each queued array
_log = logging.getLogger("emgcodec.transport")


class Dispatcher:
    """Queues each stream's samples for the callback.

    The queues are served in turn, so that a stream with a backlog does not delay the others.
    """

    def __init__(self, callback: Callback) -> None:
        self._callback = callback
        self._queues: dict[StatusAccumulator, deque[tuple[int, NDArray[Any]]]] = {}
        self._sizes: Counter[StatusAccumulator] = Counter()
        self._total = 0
        self._changed = threading.Condition()
        self._called_at: float | None = None
        self._closed = self._has_failed = False
        self._thread = threading.Thread(target=self._run, name="emgcodec samples", daemon=True)
        self._thread.start()

    @property
    def is_stuck(self) -> bool:
        """Whether the current call of the callback has lasted over `STUCK_SECONDS`."""
        called_at = self._called_at
        return called_at is not None and time.monotonic() - called_at > STUCK_SECONDS

    def offer(self, accumulator: StatusAccumulator, start: int, samples: NDArray[Any]) -> bool:
        """Queue the samples and return True, or return False if there is no room for them."""
        with self._changed:
            if self._sizes[accumulator] >= _STREAM_BYTES or self._total >= _TOTAL_BYTES:
                return False
            self._queues.setdefault(accumulator, deque()).append((start, samples))
            self._count(accumulator, samples.nbytes + _ITEM_BYTES)
            self._changed.notify()
        return True

    def close(self, seconds: float) -> None:
        """Deliver the queued samples for up to `seconds`, and count the rest as skipped."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        deadline = time.monotonic() + seconds
        while self._thread.is_alive() and not self.is_stuck and time.monotonic() < deadline:
            if threading.current_thread() is self._thread:
                break
            self._thread.join(0.05)
        with self._changed:
            for accumulator, queue in self._queues.items():
                accumulator.skipped += sum(len(samples) for _, samples in queue)
            self._queues.clear()

    def _count(self, accumulator: StatusAccumulator, size: int) -> None:
        self._sizes[accumulator] += size
        self._total += size

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queues or self._closed)
                if not self._queues:
                    return
                accumulator = next(iter(self._queues))
                queue = self._queues.pop(accumulator)
                start, samples = queue.popleft()
                self._count(accumulator, -samples.nbytes - _ITEM_BYTES)
                if queue:
                    self._queues[accumulator] = queue
                else:
                    del self._sizes[accumulator]
            self._call(accumulator.stream, start, samples)

    def _call(self, stream: Stream, start: int, samples: NDArray[Any]) -> None:
        self._called_at = time.monotonic()
        try:
            self._callback(stream, start, samples)
        except Exception:
            if not self._has_failed:
                _log.exception("on_samples failed; storing goes on, and this is logged once")
            self._has_failed = True
        self._called_at = None
