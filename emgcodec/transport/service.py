"""The receiver's event loop: which link has which recording."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any
from weakref import WeakValueDictionary

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from emgcodec.errors import EmgCodecError
from emgcodec.transport import protocol
from emgcodec.transport.dispatcher import Handover
from emgcodec.transport.limits import Limits
from emgcodec.transport.listener import Door, peer_of
from emgcodec.transport.protocol import Hello, Refusal
from emgcodec.transport.session import Session
from emgcodec.transport.status import Tally
from emgcodec.transport.store import Receipt, Store, Unfinished

_PARTIAL_SECONDS = 2.0  # for a sender to come back in, before its partial file is written
_REMEMBERED = 1000  # streams that are not live
_log = logging.getLogger("emgcodec.transport")


class Service:
    def __init__(self, store: Store, door: Door, limits: Limits, handover: Handover | None) -> None:
        self._store, self._door, self._limits, self._handover = store, door, limits, handover
        self.tallies: dict[str, Tally] = {}
        self.finished = 0
        self._links: dict[str, ServerConnection] = {}
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._partial_is_due: set[str] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._one_partial = asyncio.Lock()
        self.stopping = asyncio.Event()

    async def run(
        self, listener: socket.socket, started: Callable[[asyncio.AbstractEventLoop], None]
    ) -> None:
        loop = asyncio.get_running_loop()
        # A thread for every link that needs one, so that no slow job queues the others' saves.
        loop.set_default_executor(ThreadPoolExecutor(self._limits.connections + 1, "emgcodec disk"))
        for key in self._store.unfinished_keys():
            self._write_partial_after(0, key)
        await self._door.open(listener, lambda link: asyncio.shield(self._start(self._serve(link))))
        started(loop)
        await self.stopping.wait()
        await self._door.close()
        while self._tasks:
            await asyncio.wait(self._tasks)

    def _start(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        """The loop ends only once all such work has."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _serve(self, link: ServerConnection) -> None:
        peer = peer_of(link)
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

    async def _attach(self, link: ServerConnection, hello: Hello) -> None:
        key, channels, limits = hello.key, hello.description.stream.channels, self._limits
        if channels > limits.channels:
            raise Refusal(f"{channels} channels are over its limit of {limits.channels}")
        if key in self._links:
            self._links[key].transport.abort()  # the sender knows before we do that it is dead
        elif len(self._links) >= limits.connections:
            raise Refusal(f"it is at its limit of {limits.connections} connections", retry=True)
        self._links[key] = link
        self._door.admit(link)
        try:
            async with self._locks.setdefault(key, asyncio.Lock()):
                if self._links.get(key) is link:
                    await self._receive(link, hello)
        finally:
            if self._links.get(key) is link:
                del self._links[key]
                if key not in self.tallies or self.tallies[key].state != "finished":
                    self._write_partial_after(_PARTIAL_SECONDS, key)

    async def _receive(self, link: ServerConnection, hello: Hello) -> None:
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

    async def _take(self, link: ServerConnection, recording: Unfinished) -> None:
        tally, idle = self._tally_of(recording), self._limits.idle
        tally.begin(recording.intake.samples)
        try:
            await Session(link, self._store, recording, tally, self._handover, idle).run()
            await asyncio.to_thread(self._store.finish, recording)
        except BaseException:
            tally.end("interrupted")
            raise
        finally:
            if not tally.samples:
                del self.tallies[recording.hello.key]  # it has no file
        tally.end("finished")
        self.finished += bool(recording.packets)

    def _tally_of(self, recording: Unfinished) -> Tally:
        key = recording.hello.key
        if key not in self.tallies or self.tallies[key].stream.name != recording.name:
            self.tallies[key] = Tally(recording.name, recording.hello.description)
            for old in [old for old in self.tallies if old not in self._links][:-_REMEMBERED]:
                del self.tallies[old]
        return self.tallies[key]

    def _write_partial_after(self, seconds: float, key: str) -> None:
        if key not in self._partial_is_due:
            self._partial_is_due.add(key)
            self._start(self._write_partial(seconds, key))

    async def _write_partial(self, seconds: float, key: str) -> None:
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(self.stopping.wait(), seconds)
        async with self._one_partial:
            self._partial_is_due.discard(key)
            if key in self._links:
                return  # it is written when that link ends
            try:
                async with self._locks.setdefault(key, asyncio.Lock()):
                    await asyncio.to_thread(self._store.write_partial, key)
            except (OSError, EmgCodecError) as error:
                _log.error("cannot write the partial file of journal %s: %s", key, error)


async def _refuse(link: ServerConnection, refusal: Refusal) -> None:
    """Read on until the sender hangs up: closing on unread packets could destroy the message."""
    await link.send(protocol.message("refused", reason=str(refusal), retry=refusal.retry))
    async for _ in link:
        await asyncio.sleep(0)
