"""The receiver's WebSocket server: what a connection must pass before its first message."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Awaitable, Callable
from contextlib import suppress
from http import HTTPStatus

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.http11 import Request, Response
from websockets.typing import Subprotocol

from emgcodec.transport import security
from emgcodec.transport.limits import Limits
from emgcodec.transport.protocol import SUBPROTOCOL

_MAX_WAITING = 256
_CLOSE_SECONDS = 1.0
_log = logging.getLogger("emgcodec.transport")


class Door:
    def __init__(
        self, tls: ssl.SSLContext | None, authorization: str | None, limits: Limits
    ) -> None:
        self._tls, self._authorization, self._limits = tls, authorization, limits
        self._open: set[ServerConnection] = set()
        self._waiting: dict[ServerConnection, None] = {}  # not admitted; the oldest first
        self._server: Server | None = None

    async def open(
        self, listener: socket.socket, handler: Callable[[ServerConnection], Awaitable[None]]
    ) -> None:
        door = self

        class Counted(ServerConnection):
            def connection_made(self, transport: asyncio.BaseTransport) -> None:
                super().connection_made(transport)
                door._arrive(self)

            def connection_lost(self, exc: Exception | None) -> None:
                door._open.discard(self)
                door._waiting.pop(self, None)
                super().connection_lost(exc)

        self._server = await serve(
            handler,
            sock=listener,
            backlog=_MAX_WAITING,
            ssl=self._tls,
            create_connection=Counted,
            process_request=self._check,
            subprotocols=[Subprotocol(SUBPROTOCOL)],
            compression=None,
            server_header=None,
            open_timeout=self._limits.handshake,
            close_timeout=_CLOSE_SECONDS,
            ping_interval=None,  # a ping would queue behind a slow link's backlog
            max_size=self._limits.message_bytes,
            max_queue=4,
            logger=security.SILENT,
        )

    def admit(self, link: ServerConnection) -> None:
        self._waiting.pop(link, None)

    async def close(self) -> None:
        if self._server:
            self._server.close()
            for link in list(self._open):
                link.transport.abort()
            with suppress(asyncio.TimeoutError):
                await asyncio.wait_for(self._server.wait_closed(), _CLOSE_SECONDS)

    def _arrive(self, link: ServerConnection) -> None:
        """Dropping the oldest means that silent connections cannot keep a sender out."""
        self._open.add(link)
        self._waiting[link] = None
        if len(self._waiting) > _MAX_WAITING:
            oldest = next(iter(self._waiting))
            del self._waiting[oldest]
            oldest.transport.abort()

    def _check(self, link: ServerConnection, request: Request) -> Response | None:
        given = ",".join(request.headers.get_all("Authorization"))
        if "Origin" in request.headers:
            status, reason = HTTPStatus.FORBIDDEN, "web pages may not send recordings"
        elif self._authorization and not security.matches(given, self._authorization):
            status, reason = HTTPStatus.UNAUTHORIZED, "the token is wrong or missing"
        else:
            return None
        _log.info("refused %s: %s", peer_of(link), reason)
        return link.respond(status, reason + "\n")


def peer_of(link: ServerConnection) -> str:
    return str((link.remote_address or ["a sender"])[0])
