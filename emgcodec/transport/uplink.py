"""The sender's background work: it empties the spool, over as many connections as that takes."""

import asyncio
import logging
import random
import secrets
import ssl
import threading
import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from emgcodec.transport import background, connecting, protocol
from emgcodec.transport.protocol import Description, Refusal, field
from emgcodec.transport.spool import Spool

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
_MAX_REASON = 300
_log = logging.getLogger("emgcodec.transport")


class Uplink:
    """When it has ended, either `is_finished` is set or `failure` says why not."""

    def __init__(
        self,
        url: str,
        tls: ssl.SSLContext | None,
        authorization: str | None,
        description: Description,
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
        self._trouble: str | None = None
        self._news, self._aborted = asyncio.Event(), asyncio.Event()
        self._ended = threading.Event()
        self._call = background.start(self._run())

    def wake(self) -> None:
        """There is something new in the spool."""
        self._call(self._news.set)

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
        while (left := self._give_up - self._spool.waited) > 0:
            await asyncio.sleep(min(left, 3600))
        trouble = self._trouble or "the receiver does not answer"
        raise Refusal(f"gave up after {self._give_up:g} s without progress: {trouble}")

    async def _deliver(self) -> None:
        pause = _FIRST_PAUSE
        while not self.is_finished:
            before = self._spool.acknowledged
            try:
                await self._connect()
            except connecting.FAILURES as error:
                refusal = connecting.judge(error)
                if not refusal.retry:
                    raise refusal from None
                if self._spool.acknowledged > before:
                    pause = _FIRST_PAUSE
                while not self._spool.is_pending:  # as when the receiver closed an idle link
                    self._news.clear()
                    await self._news.wait()
                if self._trouble != str(refusal):
                    _log.info("%s; keeping the samples and trying again", refusal)
                self._trouble = str(refusal)
                # At random, so that a restarted receiver does not meet all its senders at once.
                await asyncio.sleep(pause * random.uniform(0.5, 1))
                pause = min(2 * pause, _LONGEST_PAUSE)

    async def _connect(self) -> None:
        link = await connecting.dial(self._url, self._tls, self._authorization)
        try:
            if link.subprotocol != protocol.SUBPROTOCOL:
                raise Refusal("the server is not an emgcodec receiver")
            await self._converse(link)
        finally:
            link.transport.abort()
            await link.wait_closed()

    async def _converse(self, link: ClientConnection) -> None:
        own = {"secret": self._secret, "acknowledged": self._spool.acknowledged}
        asked = time.time()
        with suppress(ConnectionClosed):  # recv tells why
            await link.send(protocol.message("hello", **own, **self._description.fields()))
        # Before it answers, the receiver reads through what it has of the recording.
        patience = connecting.ANSWER_SECONDS + self._spool.acknowledged / 10_000
        answer = self._heed(await asyncio.wait_for(link.recv(), patience))
        if self.is_finished:
            return
        # The receiver read its clock between these two times, so only the excess is a difference.
        clock = field(answer, "clock", int) / 1000
        shift = clock - min(max(clock, asked), time.time())
        self.links += 1
        most = field(answer, "message_bytes", int)
        await _race(self._listen(link), self._pump(link, shift, most), self._watch())

    async def _listen(self, link: ClientConnection) -> None:
        while not self.is_finished:
            self._heed(await link.recv())
            if self._trouble:
                _log.info("the receiver is storing again")
                self._trouble = None

    def _heed(self, message: str | bytes) -> dict[str, Any]:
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

    async def _pump(self, link: ClientConnection, shift: float, most: int) -> None:
        spool, sent = self._spool, self._spool.acknowledged
        with suppress(ConnectionClosed):
            while True:
                self._news.clear()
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
                await self._news.wait()
        await asyncio.Future()  # the listener ends the link, once it has read all that came

    async def _watch(self) -> None:
        """A link can die without a word."""
        left = connecting.ANSWER_SECONDS
        while left > 0:
            await asyncio.sleep(left)
            left = connecting.ANSWER_SECONDS - self._spool.waited
        raise asyncio.TimeoutError


async def _race(*work: Coroutine[Any, Any, object]) -> None:
    """End, or fail, as the first of these does."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    next(task for task in tasks if task in done).result()
