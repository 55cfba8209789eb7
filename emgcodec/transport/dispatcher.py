"""Calls the user's callback on a thread of its own, so that it cannot hold up the storing."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from emgcodec.transport.status import Stream, Tally

Callback = Callable[[Stream, int, NDArray[Any]], object]

PATIENCE = 2.0  # seconds, after which a call counts as stuck
_STREAM_BYTES, _TOTAL_BYTES = 1 << 22, 1 << 28
_ITEM_BYTES = 256  # what Python adds to an array
_log = logging.getLogger("emgcodec.transport")


class Handover:
    """Streams take turns, so that one with a backlog does not delay the others."""

    def __init__(self, callback: Callback) -> None:
        self._callback = callback
        self._queues: dict[Tally, deque[tuple[int, NDArray[Any]]]] = {}
        self._sizes: Counter[Tally] = Counter()
        self._total = 0
        self._changed = threading.Condition()
        self._called_at: float | None = None
        self._closed = self._has_failed = False
        self._thread = threading.Thread(target=self._run, name="emgcodec samples", daemon=True)
        self._thread.start()

    @property
    def is_stuck(self) -> bool:
        called_at = self._called_at
        return called_at is not None and time.monotonic() - called_at > PATIENCE

    def offer(self, tally: Tally, start: int, samples: NDArray[Any]) -> bool:
        """Return whether there was room."""
        with self._changed:
            if self._sizes[tally] >= _STREAM_BYTES or self._total >= _TOTAL_BYTES:
                return False
            self._queues.setdefault(tally, deque()).append((start, samples))
            self._count(tally, samples.nbytes + _ITEM_BYTES)
            self._changed.notify()
        return True

    def close(self, seconds: float) -> None:
        """Hand over what is waiting, for so long at most."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        deadline = time.monotonic() + seconds
        while self._thread.is_alive() and not self.is_stuck and time.monotonic() < deadline:
            if threading.current_thread() is self._thread:
                break
            self._thread.join(0.05)
        with self._changed:
            for tally, queue in self._queues.items():
                tally.skipped += sum(len(samples) for _, samples in queue)
            self._queues.clear()

    def _count(self, tally: Tally, size: int) -> None:
        self._sizes[tally] += size
        self._total += size

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queues or self._closed)
                if not self._queues:
                    return
                tally = next(iter(self._queues))
                queue = self._queues.pop(tally)
                start, samples = queue.popleft()
                self._count(tally, -samples.nbytes - _ITEM_BYTES)
                if queue:
                    self._queues[tally] = queue
                else:
                    del self._sizes[tally]
            self._call(tally.stream, start, samples)

    def _call(self, stream: Stream, start: int, samples: NDArray[Any]) -> None:
        self._called_at = time.monotonic()
        try:
            self._callback(stream, start, samples)
        except Exception:
            if not self._has_failed:
                _log.exception("on_samples failed; storing goes on, and this is logged once")
            self._has_failed = True
        self._called_at = None
