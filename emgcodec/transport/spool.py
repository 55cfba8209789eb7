"""The packets that a sender keeps until they are acknowledged."""

import threading
import time
from collections.abc import Iterable

from emgcodec.transport.protocol import Refusal

_ITEM_BYTES = 200  # what Python adds to a packet


class Spool:
    """The caller's thread adds, and the link's thread takes.

    It also keeps acknowledged packets back to a refresh point, without which the rest would not
    decode.
    """

    def __init__(self, capacity: int, refresh: int) -> None:
        self._capacity, self._refresh = capacity, refresh
        self._packets: dict[int, tuple[float, bytes]] = {}  # with the times they were made
        self._size = 0
        self._changed = threading.Condition()
        self._progress = time.monotonic()
        self.first = self.acknowledged = self.count = 0
        self.is_ended = self._is_abandoned = False

    @property
    def is_full(self) -> bool:
        return self._size >= self._capacity

    @property
    def is_pending(self) -> bool:
        """Whether the receiver owes an answer."""
        return self.acknowledged < self.count or self.is_ended

    @property
    def waited(self) -> float:
        """Seconds for which it has owed one and given none."""
        with self._changed:
            return time.monotonic() - self._progress if self.is_pending else 0.0

    def __getitem__(self, sequence: int) -> tuple[float, bytes]:
        return self._packets[sequence]

    def wait_for_room(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.is_full or self._is_abandoned)

    def add(self, packets: Iterable[bytes], end: bool = False) -> None:
        with self._changed:
            if not self.is_pending:
                self._progress = time.monotonic()
            for packet in packets:
                self._packets[self.count] = (time.time(), packet)
                self._size += len(packet) + _ITEM_BYTES
                self.count += 1
            self.is_ended = end

    def acknowledge(self, count: int) -> None:
        with self._changed:
            if count < self.acknowledged:
                raise Refusal(
                    f"the receiver has lost data: it acknowledged {self.acknowledged} packets, "
                    f"and has {count}"
                )
            if count > self.count:
                raise Refusal("the receiver acknowledged packets that were never sent")
            for sequence in range(self.acknowledged, count):
                self._size -= len(self._packets[sequence][1]) + _ITEM_BYTES
                self._progress = time.monotonic()
            first = count - count % self._refresh
            for sequence in range(self.first, first):
                del self._packets[sequence]
            self.first, self.acknowledged = first, count
            self._changed.notify_all()

    def abandon(self) -> None:
        """No more will be acknowledged, so nobody should wait for room."""
        with self._changed:
            self._is_abandoned = True
            self._changed.notify_all()
