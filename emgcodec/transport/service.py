"""Matches the receiver's links with their recordings, and sees each through to its file."""

import asyncio
import logging
import time
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any
from weakref import WeakValueDictionary

from websockets.exceptions import ConnectionClosed

from emgcodec.errors import EmgCodecError
from emgcodec.transport import protocol
from emgcodec.transport.dispatcher import Dispatcher
from emgcodec.transport.listener import Connection
from emgcodec.transport.protocol import Hello, Limits, Refusal
from emgcodec.transport.session import Session
from emgcodec.transport.status import StatusAccumulator
from emgcodec.transport.store import OpenRecording, Receipt, Store

_PARTIAL_SECONDS = 2.0  # how long a sender has to come back before its partial file is written
_MAX_ENDED_STREAMS = 1000  # how many ended streams keep their status
_log = logging.getLogger("emgcodec.transport")


class Service:
    """Serves all of a receiver's links on one event loop.

    A recording is known by the key in its hello. It has one link at a time, and a lock for each key
    keeps its disk work in order.
    """

    def __init__(self, store: Store, limits: Limits, dispatcher: Dispatcher | None) -> None:
        self._store, self._limits, self._dispatcher = store, limits, dispatcher
        self.accumulators: dict[str, StatusAccumulator] = {}
        self.finished = 0
        self._links: dict[str, Connection] = {}
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._partial_is_due: set[str] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._one_partial = asyncio.Lock()
        self.stopping = asyncio.Event()

    def begin(self) -> None:
        """Prepare the running loop, and write a partial file for each journal found on disk."""
        # Each link can have a disk thread, so that one slow job does not hold up the others' saves.
        threads = ThreadPoolExecutor(self._limits.connections + 1, "emgcodec disk")
        asyncio.get_running_loop().set_default_executor(threads)
        for key in self._store.unfinished_keys():
            self._write_partial_after(0, key)

    async def accept(self, link: Connection) -> None:
        """Serve a link in a task that outlives cancellation, so that its packets are saved."""
        await asyncio.shield(self._start(self._serve(link)))

    async def drain(self) -> None:
        """Wait until every link has ended and every partial file is written."""
        while self._tasks:
            await asyncio.wait(self._tasks)

    def _start(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        """Start a task that `drain` will wait for."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _serve(self, link: Connection) -> None:
        """Serve a link from its hello on, and turn any error into a refusal for the sender."""
        peer = link.peer
        try:
            hello = Hello.parse(await asyncio.wait_for(link.recv(), self._limits.handshake))
            await self._attach(link, hello)
            return
        except ConnectionClosed:
            return
        except asyncio.TimeoutError:
            refusal = Refusal("the hello did not come in time", retry=True)
        except OSError as error:
            refusal = Refusal(f"it cannot store the recording: {error.strerror}", retry=True)
            _log.error("cannot store what %s sends: %s", peer, error)
        except EmgCodecError as error:
            refusal = error if isinstance(error, Refusal) else Refusal(str(error))
            _log.info("refused %s: %s", peer, error)
        except Exception:
            refusal = Refusal("it met an internal error")
            _log.exception("failed to serve %s", peer)
        with suppress(ConnectionClosed, asyncio.TimeoutError):
            await asyncio.wait_for(_refuse(link, refusal), self._limits.handshake)
        link.transport.abort()

    async def _attach(self, link: Connection, hello: Hello) -> None:
        """Make this link the recording's only one, and receive on it once the last has let go."""
        key, channels, limits = hello.key, hello.description.stream.channels, self._limits
        if channels > limits.channels:
            raise Refusal(f"{channels} channels are over its limit of {limits.channels}")
        if key in self._links:
            self._links[key].transport.abort()  # the sender has given up on its old link
        elif len(self._links) >= limits.connections:
            raise Refusal(f"it is at its limit of {limits.connections} connections", retry=True)
        self._links[key] = link
        link.admit()
        try:
            async with self._locks.setdefault(key, asyncio.Lock()):
                if self._links.get(key) is link:
                    await self._receive(link, hello)
        finally:
            if self._links.get(key) is link:
                del self._links[key]
                if key not in self.accumulators or self.accumulators[key].state != "finished":
                    self._write_partial_after(_PARTIAL_SECONDS, key)

    async def _receive(self, link: Connection, hello: Hello) -> None:
        """Open or resume the recording, take the rest of it, and confirm that it is finished."""
        recording = await asyncio.to_thread(self._store.open, hello)
        if recording.packets < hello.acknowledged:
            raise Refusal(
                f"it has lost data: it acknowledged {hello.acknowledged} packets, "
                f"and has {recording.packets}"
            )
        fields = {"name": recording.name, "packets": recording.packets}
        if not isinstance(recording, Receipt):
            clock, most = round(time.time() * 1000), self._limits.message_bytes
            await link.send(protocol.message("welcome", **fields, clock=clock, message_bytes=most))
            await self._take(link, recording)
        await link.send(protocol.message("finished", **fields | {"packets": recording.packets}))

    async def _take(self, link: Connection, recording: OpenRecording) -> None:
        """Run a session, write the finished file, and keep the stream's status up to date."""
        accumulator, idle = self._accumulator_of(recording), self._limits.idle
        accumulator.begin(recording.validator.samples)
        try:
            await Session(link, self._store, recording, accumulator, self._dispatcher, idle).run()
            await asyncio.to_thread(self._store.finish, recording)
        except BaseException:
            accumulator.end("interrupted")
            raise
        finally:
            if not accumulator.samples:  # A stream with no samples has no file to report.
                del self.accumulators[recording.hello.key]
        accumulator.end("finished")
        self.finished += bool(recording.packets)

    def _accumulator_of(self, recording: OpenRecording) -> StatusAccumulator:
        """Return the recording's accumulator. Making a new one forgets the oldest ended streams."""
        key = recording.hello.key
        if key not in self.accumulators or self.accumulators[key].stream.name != recording.name:
            self.accumulators[key] = StatusAccumulator(recording.name, recording.hello.description)
            ended = [old for old in self.accumulators if old not in self._links]
            for old in ended[:-_MAX_ENDED_STREAMS]:
                del self.accumulators[old]
        return self.accumulators[key]

    def _write_partial_after(self, seconds: float, key: str) -> None:
        if key not in self._partial_is_due:
            self._partial_is_due.add(key)
            self._start(self._write_partial(seconds, key))

    async def _write_partial(self, seconds: float, key: str) -> None:
        """Write a recording's partial file after a delay, unless its sender has come back."""
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(self.stopping.wait(), seconds)
        async with self._one_partial:
            self._partial_is_due.discard(key)
            if key in self._links:
                return  # the file is written when the new link ends
            try:
                async with self._locks.setdefault(key, asyncio.Lock()):
                    await asyncio.to_thread(self._store.write_partial, key)
            except (OSError, EmgCodecError) as error:
                _log.error("cannot write the partial file of journal %s: %s", key, error)


async def _refuse(link: Connection, refusal: Refusal) -> None:
    """Send a refusal, and read on until the sender hangs up.

    Closing a socket that has unread packets resets it, which could destroy the message.
    """
    await link.send(protocol.message("refused", reason=str(refusal), retry=refusal.retry))
    async for _ in link:
        await asyncio.sleep(0)
