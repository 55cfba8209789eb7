"""The receiver's WebSocket server, which checks each connection before its first message."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from http import HTTPStatus
from typing import Any, cast

from websockets.asyncio.server import ServerConnection, serve
from websockets.http11 import Request, Response
from websockets.typing import Subprotocol

from emgcodec import checks
from emgcodec.errors import InputError
from emgcodec.transport import security
from emgcodec.transport.protocol import SUBPROTOCOL, Limits

_MAX_WAITING = 256  # connections that are open and not yet admitted
_CLOSE_SECONDS = 1.0
_log = logging.getLogger("emgcodec.transport")


class Connection(ServerConnection):
    """A sender's link, which waits in a queue of bounded length until it is admitted.

    A full queue drops its oldest link, so that silent connections cannot keep a sender out.
    """

    def __init__(
        self, links: set["Connection"], waiting: dict["Connection", None], *args: Any, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self._links, self._waiting = links, waiting

    @property
    def peer(self) -> str:
        """The sender's address, for the log."""
        return str((self.remote_address or ["a sender"])[0])

    def admit(self) -> None:
        """Leave the queue, so that newer connections cannot push this one out."""
        self._waiting.pop(self, None)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._links.add(self)
        self._waiting[self] = None
        if len(self._waiting) > _MAX_WAITING:
            oldest = next(iter(self._waiting))
            del self._waiting[oldest]
            oldest.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._links.discard(self)
        self._waiting.pop(self, None)
        super().connection_lost(exc)


@asynccontextmanager
async def listening(
    sock: socket.socket,
    tls: ssl.SSLContext | None,
    authorization: str | None,
    limits: Limits,
    handler: Callable[[Connection], Awaitable[None]],
) -> AsyncIterator[None]:
    """Give `handler` each connection that passes the handshake. On exit, abort all of them."""
    links: set[Connection] = set()
    server = await serve(
        cast(Any, handler),  # websockets' types do not follow `create_connection`
        sock=sock,
        backlog=_MAX_WAITING,
        ssl=tls,
        create_connection=cast(Any, partial(Connection, links, {})),
        process_request=partial(_check_request, authorization),
        subprotocols=[Subprotocol(SUBPROTOCOL)],
        compression=None,
        server_header=None,
        open_timeout=limits.handshake,
        close_timeout=_CLOSE_SECONDS,
        ping_interval=None,  # a ping would queue behind a slow link's backlog
        max_size=limits.message_bytes,
        max_queue=4,
        logger=security.SILENT,
    )
    try:
        yield
    finally:
        server.close()
        for link in list(links):
            link.transport.abort()
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(server.wait_closed(), _CLOSE_SECONDS)


def _check_request(authorization: str | None, link: Any, request: Request) -> Response | None:
    """Return the response that refuses a web page or a wrong token, or None to go on."""
    given = ",".join(request.headers.get_all("Authorization"))
    if "Origin" in request.headers:
        status, reason = HTTPStatus.FORBIDDEN, "web pages may not send recordings"
    elif authorization and not security.matches(given, authorization):
        status, reason = HTTPStatus.UNAUTHORIZED, "the token is wrong or missing"
    else:
        return None
    _log.info("refused %s: %s", link.peer, reason)
    response: Response = link.respond(status, reason + "\n")
    return response


def bind(host: str, port: int) -> socket.socket:
    """Return a TCP socket that listens on the address."""
    if (number := checks.as_whole(port)) is None or not 0 <= number <= 0xFFFF:
        raise InputError(f"the port must be from 0 to 65535, not {port!r}")
    address = "127.0.0.1" if host.lower() == "localhost" else host
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns off Nagle's algorithm only where the protocol is named.
    sock = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if not hasattr(socket, "SO_EXCLUSIVEADDRUSE"):  # Windows would let others share the port
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind((address, number))
        sock.listen()
    except (OSError, TypeError) as error:
        sock.close()
        raise InputError(f"cannot listen on {host} port {port}: {error}") from error
    return sock
