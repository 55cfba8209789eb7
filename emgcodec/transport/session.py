"""Receives the packets of one link, from the welcome message to the end message."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray
from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from emgcodec.transport import protocol
from emgcodec.transport.dispatcher import STUCK_SECONDS, Dispatcher
from emgcodec.transport.protocol import STAMP, Refusal
from emgcodec.transport.status import StatusAccumulator
from emgcodec.transport.store import OpenRecording, Store

_BATCH_SECONDS = 1.0  # a batch is saved when it reaches this age or the size below
_BATCH_BYTES = 1 << 18
_PROMPT_SECONDS = 0.005  # a message that comes sooner than this was already waiting
_COSTLY_SECONDS = 0.005  # after a packet that takes longer, the stream pauses for as long again
_POLL_SECONDS = 0.005


class Session:
    """One task validates packets as they come, while another saves and acknowledges batches."""

    def __init__(
        self,
        link: ServerConnection,
        store: Store,
        recording: OpenRecording,
        accumulator: StatusAccumulator,
        dispatcher: Dispatcher | None,
        idle: float,
    ) -> None:
        self._link, self._store, self._recording = link, store, recording
        self._accumulator, self._dispatcher, self._idle = accumulator, dispatcher, idle
        self._loop = asyncio.get_running_loop()
        self._batch: list[bytes] = []
        self._batch_bytes = 0
        self._save_is_due, self._batch_is_taken = asyncio.Event(), asyncio.Event()
        self._wait_budget = STUCK_SECONDS  # seconds for which this stream may wait for the callback
        self._heard = self._loop.time()
        self._idle_timer = self._loop.call_later(idle, self._check_idle)

    async def run(self) -> None:
        """Receive until the sender ends its recording. Valid packets are saved even on an error."""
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
            self._idle_timer.cancel()
            taking.cancel()
            await asyncio.gather(taking, return_exceptions=True)

    async def _save(self) -> None:
        """Append the batch to the journal, and acknowledge it once it is on disk."""
        batch, self._batch, self._batch_bytes = self._batch, [], 0
        self._batch_is_taken.set()
        if batch:
            await self._loop.run_in_executor(None, self._store.append, self._recording, batch)
            with suppress(ConnectionClosed):
                await self._link.send(protocol.message("stored", packets=self._recording.packets))

    async def _take_all(self) -> None:
        """Read messages until the end message, giving the other streams their turns."""
        while True:
            asked = time.perf_counter()
            message = await self._link.recv()
            # recv does not yield while messages wait, so a stream with a backlog must yield here.
            is_behind = time.perf_counter() - asked < _PROMPT_SECONDS
            began = time.thread_time() if is_behind else 0.0
            if isinstance(message, bytes):
                await self._take(message)
            elif self._is_end(protocol.parse(message)):
                return
            if is_behind:
                cost = time.thread_time() - began
                await asyncio.sleep(min(cost, STUCK_SECONDS) if cost > _COSTLY_SECONDS else 0)

    async def _take(self, message: bytes) -> None:
        """Validate a packet, add it to the batch and dispatch its samples."""
        validator, packet = self._recording.validator, message[STAMP.size :]
        start = validator.samples
        frame = validator.take(packet)
        self._heard = self._loop.time()
        if not self._batch:
            self._loop.call_later(_BATCH_SECONDS, self._save_is_due.set)
        self._batch.append(packet)
        self._batch_bytes += len(packet)
        is_new = start >= self._accumulator.samples  # a packet comes twice if its first save failed
        self._accumulator.add(validator.samples, len(message), protocol.age(message, time.time()))
        if self._dispatcher and is_new:
            await self._dispatch(self._dispatcher, start, frame.T.copy())
        if self._batch_bytes >= _BATCH_BYTES:
            self._batch_is_taken.clear()
            self._save_is_due.set()
            await self._batch_is_taken.wait()

    async def _dispatch(self, dispatcher: Dispatcher, start: int, samples: NDArray[Any]) -> None:
        """Queue samples for the callback, or skip them if it stays behind for too long.

        Each packet adds half its duration to the time that may be spent waiting, so a slow callback
        cannot hold a stream below about twice real time.
        """
        self._wait_budget = min(
            STUCK_SECONDS, self._wait_budget + len(samples) / self._accumulator.stream.fs / 2
        )
        while not dispatcher.offer(self._accumulator, start, samples):
            if self._wait_budget <= 0 or dispatcher.is_stuck:
                self._accumulator.skipped += len(samples)
                return
            before = self._loop.time()
            await asyncio.sleep(_POLL_SECONDS)
            self._wait_budget -= self._loop.time() - before

    def _is_end(self, fields: dict[str, Any]) -> bool:
        """Act on a control message, and return whether it ends the recording."""
        if fields["type"] == "sync":
            self._save_is_due.set()
            return False
        count = self._recording.validator.count
        if fields["type"] != "end" or protocol.field(fields, "packets", int) != count:
            raise Refusal(f"expected a packet, or the end after {count} of them")
        return True

    def _check_idle(self) -> None:
        """Abort the link if no packet has come for the idle time, or else check again later."""
        if (left := self._heard + self._idle - self._loop.time()) > 0:
            self._idle_timer = self._loop.call_later(left, self._check_idle)
        else:
            self._link.transport.abort()
