"""One link at the receiver, from its welcome to its end."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray
from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from emgcodec.transport import protocol
from emgcodec.transport.dispatcher import PATIENCE, Handover
from emgcodec.transport.protocol import STAMP, Refusal
from emgcodec.transport.status import Tally
from emgcodec.transport.store import Store, Unfinished

_BATCH_SECONDS = 1.0
_BATCH_BYTES = 1 << 18
_PROMPT_SECONDS = 0.005
_COSTLY_SECONDS = 0.005  # a packet that takes longer leaves the others as long again
_POLL_SECONDS = 0.005


class Session:
    """One task takes packets as they come, while another saves and acknowledges them in batches."""

    def __init__(
        self,
        link: ServerConnection,
        store: Store,
        recording: Unfinished,
        tally: Tally,
        handover: Handover | None,
        idle: float,
    ) -> None:
        self._link, self._store, self._recording = link, store, recording
        self._tally, self._handover, self._idle = tally, handover, idle
        self._loop = asyncio.get_running_loop()
        self._batch: list[bytes] = []
        self._batch_bytes = 0
        self._save_is_due, self._batch_is_taken = asyncio.Event(), asyncio.Event()
        self._credit = PATIENCE  # seconds for which this stream may wait for the callback
        self._heard = self._loop.time()
        self._watch = self._loop.call_later(idle, self._check_idle)

    async def run(self) -> None:
        """Return when the sender ends its recording. Whatever was valid is saved in any case."""
        taking = asyncio.create_task(self._take_all())
        taking.add_done_callback(lambda _: self._save_is_due.set())
        try:
            is_over = False
            while not is_over:
                await self._save_is_due.wait()
                self._save_is_due.clear()
                is_over = taking.done()
                await self._save()
            taking.result()
        finally:
            self._watch.cancel()
            taking.cancel()
            await asyncio.gather(taking, return_exceptions=True)

    async def _save(self) -> None:
        batch, self._batch, self._batch_bytes = self._batch, [], 0
        self._batch_is_taken.set()
        if batch:
            await self._loop.run_in_executor(None, self._store.append, self._recording, batch)
            with suppress(ConnectionClosed):
                await self._link.send(protocol.message("stored", packets=self._recording.packets))

    async def _take_all(self) -> None:
        while True:
            asked = time.perf_counter()
            message = await self._link.recv()
            # recv does not yield while messages wait, so a flood would shut the other streams out.
            is_behind = time.perf_counter() - asked < _PROMPT_SECONDS
            began = time.thread_time() if is_behind else 0.0
            if isinstance(message, bytes):
                await self._take(message)
            elif self._is_end(protocol.parse(message)):
                return
            if is_behind:
                cost = time.thread_time() - began
                await asyncio.sleep(min(cost, PATIENCE) if cost > _COSTLY_SECONDS else 0)

    async def _take(self, message: bytes) -> None:
        intake, packet = self._recording.intake, message[STAMP.size :]
        start = intake.samples
        frame = intake.take(packet)
        self._heard = self._loop.time()
        if not self._batch:
            self._loop.call_later(_BATCH_SECONDS, self._save_is_due.set)
        self._batch.append(packet)
        self._batch_bytes += len(packet)
        is_new = start >= self._tally.samples  # not sent again after a failed save
        self._tally.add(intake.samples, len(message), protocol.age(message, time.time()))
        if self._handover and is_new:
            await self._hand_over(self._handover, start, frame.T.copy())
        if self._batch_bytes >= _BATCH_BYTES:
            self._batch_is_taken.clear()
            self._save_is_due.set()
            await self._batch_is_taken.wait()

    async def _hand_over(self, handover: Handover, start: int, samples: NDArray[Any]) -> None:
        """A slow callback may slow a stream down, but to no less than about twice its true pace."""
        self._credit = min(PATIENCE, self._credit + len(samples) / self._tally.stream.fs / 2)
        while not handover.offer(self._tally, start, samples):
            if self._credit <= 0 or handover.is_stuck:
                self._tally.skipped += len(samples)
                return
            before = self._loop.time()
            await asyncio.sleep(_POLL_SECONDS)
            self._credit -= self._loop.time() - before

    def _is_end(self, fields: dict[str, Any]) -> bool:
        if fields["type"] == "sync":
            self._save_is_due.set()
            return False
        count = self._recording.intake.count
        if fields["type"] != "end" or protocol.field(fields, "packets", int) != count:
            raise Refusal(f"expected a packet, or the end after {count} of them")
        return True

    def _check_idle(self) -> None:
        if (left := self._heard + self._idle - self._loop.time()) > 0:
            self._watch = self._loop.call_later(left, self._check_idle)
        else:
            self._link.transport.abort()
