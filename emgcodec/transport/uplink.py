"""Sends the spool's packets in the background, over as many connections as that takes."""

import asyncio
import logging
import os
import random
import secrets
import ssl
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from emgcodec.transport import connecting, protocol
from emgcodec.transport.protocol import Refusal, StreamDescription, field
from emgcodec.transport.spool import Spool

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
_MAX_REASON = 300
_log = logging.getLogger("emgcodec.transport")


class Uplink:
    """A sender's background task. After `join`, either `is_finished` or `failure` is set."""

    def __init__(
        self,
        url: str,
        tls: ssl.SSLContext | None,
        authorization: str | None,
        description: StreamDescription,
        spool: Spool,
        give_up: float,
    ) -> None:
        self._url, self._tls, self._authorization = url, tls, authorization
        self._description, self._spool, self._give_up = description, spool, give_up
        self._secret = secrets.token_hex(protocol.SECRET_BYTES)
        self.name: str | None = None
        self.failure: str | None = None
        self.is_finished = False
        self.links = 0
        self._last_problem: str | None = None
        self._spool_changed, self._aborted = asyncio.Event(), asyncio.Event()
        self._ended = threading.Event()
        self._call = _SHARED_LOOP.start(self._run())

    def wake(self) -> None:
        """Tell the task that the spool has new packets or has ended."""
        self._call(self._spool_changed.set)

    def abort(self) -> None:
        self._call(self._aborted.set)

    def join(self) -> None:
        self._ended.wait()

    async def _run(self) -> None:
        failure = "the sender was stopped"
        try:
            await _race(self._deliver(), self._time_out(), self._aborted.wait())
        except Exception as error:
            failure = str(error) or repr(error)
        finally:
            self.failure = None if self.is_finished else failure
            self._spool.abandon()
            self._ended.set()

    async def _time_out(self) -> None:
        """Raise once no acknowledgement has come for the give-up time."""
        while (left := self._give_up - self._spool.waited) > 0:
            await asyncio.sleep(min(left, 3600))
        problem = self._last_problem or "the receiver does not answer"
        raise Refusal(f"gave up after {self._give_up:g} s without progress: {problem}")

    async def _deliver(self) -> None:
        """Connect again and again, with exponential back-off, until the recording is finished."""
        pause = _FIRST_PAUSE
        while not self.is_finished:
            before = self._spool.acknowledged
            try:
                await self._connect()
            except connecting.FAILURES as error:
                refusal = connecting.as_refusal(error)
                if not refusal.retry:
                    raise refusal from None
                if self._spool.acknowledged > before:
                    pause = _FIRST_PAUSE
                while not self._spool.is_pending:  # reconnect only when there is something to send
                    self._spool_changed.clear()
                    await self._spool_changed.wait()
                if self._last_problem != str(refusal):
                    _log.info("%s; keeping the samples and trying again", refusal)
                self._last_problem = str(refusal)
                # The pause is random, so that senders do not all return at the same moment.
                await asyncio.sleep(pause * random.uniform(0.5, 1))
                pause = min(2 * pause, _LONGEST_PAUSE)

    async def _connect(self) -> None:
        link = await connecting.connect(self._url, self._tls, self._authorization)
        try:
            if link.subprotocol != protocol.SUBPROTOCOL:
                raise Refusal("the server is not an emgcodec receiver")
            await self._use_link(link)
        finally:
            link.transport.abort()
            await link.wait_closed()

    async def _use_link(self, link: ClientConnection) -> None:
        """Exchange the hello and the welcome, then send packets and read replies at once."""
        own = {"secret": self._secret, "acknowledged": self._spool.acknowledged}
        asked = time.time()
        with suppress(ConnectionClosed):  # the recv below raises with the reason
            await link.send(protocol.message("hello", **own, **self._description.fields()))
        # The receiver scans its journal before it answers, so a long recording gets more time.
        timeout = connecting.ANSWER_SECONDS + self._spool.acknowledged / 10_000
        answer = self._handle_reply(await asyncio.wait_for(link.recv(), timeout))
        if self.is_finished:
            return
        # The receiver read its clock between `asked` and now. The clocks are taken to differ only
        # by how far its reading lies outside that interval.
        clock = field(answer, "clock", int) / 1000
        shift = clock - min(max(clock, asked), time.time())
        self.links += 1
        most = field(answer, "message_bytes", int)
        await _race(
            self._read_replies(link), self._send_packets(link, shift, most), self._watchdog()
        )

    async def _read_replies(self, link: ClientConnection) -> None:
        while not self.is_finished:
            self._handle_reply(await link.recv())
            if self._last_problem:
                _log.info("the receiver is storing again")
                self._last_problem = None

    def _handle_reply(self, message: str | bytes) -> dict[str, Any]:
        """Act on a message from the receiver, and return its fields."""
        fields, spool = protocol.parse(message), self._spool
        if fields["type"] == "refused":
            reason = "".join(filter(str.isprintable, field(fields, "reason", str)[:_MAX_REASON]))
            raise Refusal(f"the receiver refused: {reason}", field(fields, "retry", bool))
        spool.acknowledge(field(fields, "packets", int))
        if fields["type"] != "stored":
            self.name = field(fields, "name", str)
        if fields["type"] == "finished":
            if not spool.is_ended or spool.acknowledged < spool.count:
                raise Refusal("the receiver ended the recording early")
            self.is_finished = True
        return fields

    async def _send_packets(self, link: ClientConnection, shift: float, most: int) -> None:
        """Send every unacknowledged packet, each new one as it comes, and then the end message.

        `shift` converts this machine's time to the receiver's, and `most` is its limit in bytes.
        """
        spool, sent = self._spool, self._spool.acknowledged
        with suppress(ConnectionClosed):
            while True:
                self._spool_changed.clear()
                is_ended = spool.is_ended
                while (sent := max(sent, spool.acknowledged)) < spool.count:
                    made, packet = spool[sent]
                    if len(message := protocol.stamp(made + shift) + packet) > most:
                        raise Refusal(
                            f"a message of {len(message)} bytes is over the receiver's size limit "
                            f"of {most}"
                        )
                    await link.send(message)
                    sent += 1
                    if sent < spool.count:
                        await asyncio.sleep(0)  # lets acknowledgements in
                if is_ended:
                    await link.send(protocol.message("end", packets=sent))
                    break
                if spool.is_full:
                    await link.send(protocol.message("sync"))
                await self._spool_changed.wait()
        await asyncio.Future()  # _read_replies ends the link, after the last reply

    async def _watchdog(self) -> None:
        """Raise if an acknowledgement is overdue, because a link can die without closing."""
        left = connecting.ANSWER_SECONDS
        while left > 0:
            await asyncio.sleep(left)
            left = connecting.ANSWER_SECONDS - self._spool.waited
        raise asyncio.TimeoutError


async def _race(*work: Coroutine[Any, Any, object]) -> None:
    """Run coroutines until the first ends, cancel the others, and raise its error if it has one."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    next(task for task in tasks if task in done).result()


class _SharedLoop:
    """The event loop that all of a process's senders share, so as not to fight over the GIL.

    Its thread runs only while some sender is active.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._jobs: set[object] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> Callable[[Callable[[], None]], None]:
        """Start `work`, and return a function with which any thread can make a call on its loop."""
        with self._lock:
            if self._loop is None:
                self._loop = asyncio.new_event_loop()
                name, arguments = "emgcodec senders", (self._loop,)
                threading.Thread(target=_run_loop, args=arguments, name=name, daemon=True).start()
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


def _run_loop(loop: asyncio.AbstractEventLoop) -> None:
    try:
        loop.run_forever()
        loop.run_until_complete(loop.shutdown_asyncgens())
    finally:
        loop.close()


_SHARED_LOOP = _SharedLoop()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SHARED_LOOP.reset)  # threads do not survive a fork
