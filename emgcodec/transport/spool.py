"""Holds a sender's packets until the receiver acknowledges them."""

import threading
import time
from collections.abc import Iterable

from emgcodec.transport.protocol import Refusal

_ITEM_BYTES = 200  # Python's overhead for each packet


class Spool:
    """A bounded queue of packets, which the caller's thread fills and the uplink's thread empties.

    `count` packets have been added, and the receiver has stored `acknowledged` of them. They are
    kept from `first` on, which is a refresh point, so that a rescue file of them can be decoded.
    """

    def __init__(self, capacity: int, refresh: int) -> None:
        self._capacity, self._refresh = capacity, refresh
        self._packets: dict[int, tuple[float, bytes]] = {}  # each with the time it was made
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
        """Whether a packet or the end of the recording is waiting to be acknowledged."""
        return self.acknowledged < self.count or self.is_ended

    @property
    def waited(self) -> float:
        """The seconds for which an acknowledgement has been due and none has come."""
        with self._changed:
            return time.monotonic() - self._progress if self.is_pending else 0.0

    def __getitem__(self, sequence: int) -> tuple[float, bytes]:
        return self._packets[sequence]

    def wait_for_room(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.is_full or self._is_abandoned)

    def add(self, packets: Iterable[bytes], end: bool = False) -> None:
        """Add packets without waiting for room. `end` says that they are the last."""
        with self._changed:
            if not self.is_pending:
                self._progress = time.monotonic()
            for packet in packets:
                self._packets[self.count] = (time.time(), packet)
                self._size += len(packet) + _ITEM_BYTES
                self.count += 1
            self.is_ended = end

    def acknowledge(self, count: int) -> None:
        """Record that the receiver has stored the first `count` packets, and free their room."""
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
        """Stop `wait_for_room` from waiting, because no more packets will be acknowledged."""
        with self._changed:
            self._is_abandoned = True
            self._changed.notify_all()
