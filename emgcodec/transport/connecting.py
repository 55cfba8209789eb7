"""Opens a sender's connection, and decides which failures are worth another attempt."""

import asyncio
import ssl

from websockets.asyncio.client import ClientConnection
from websockets.asyncio.client import connect as websocket_connect
from websockets.exceptions import (
    ConnectionClosed,
    InvalidMessage,
    InvalidStatus,
    WebSocketException,
)
from websockets.frames import CloseCode
from websockets.typing import Subprotocol

from emgcodec.transport import security
from emgcodec.transport.protocol import SUBPROTOCOL, Refusal

ANSWER_SECONDS = 20.0
FAILURES = (Refusal, OSError, EOFError, asyncio.TimeoutError, WebSocketException)


class _NoRedirects(websocket_connect):
    def process_redirect(self, exc: Exception) -> Exception:
        """Treat a redirect as an error, so that the token and samples go to no other address."""
        return exc


async def connect(
    url: str, tls: ssl.SSLContext | None, authorization: str | None
) -> ClientConnection:
    """Open a WebSocket straight to `url`, through no proxy."""
    return await _NoRedirects(
        url,
        ssl=tls,
        additional_headers={"Authorization": authorization} if authorization else None,
        subprotocols=[Subprotocol(SUBPROTOCOL)],
        compression=None,
        user_agent_header=None,
        open_timeout=ANSWER_SECONDS,
        close_timeout=1,
        ping_interval=None,  # acknowledgements show that the link is alive
        max_size=1 << 16,
        logger=security.SILENT,
        proxy=None,
    )


def as_refusal(error: BaseException) -> Refusal:
    """Turn one of `FAILURES` into a message for the user and a decision on whether to retry."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, ssl.SSLCertVerificationError):
        return Refusal(
            f"the receiver's certificate is not trusted: {error.verify_message} "
            "(--ca names an authority to trust)"
        )
    if isinstance(error, ssl.SSLError) and error.reason == "WRONG_VERSION_NUMBER":
        return Refusal("the receiver does not use TLS")
    if isinstance(error, InvalidStatus):
        status = error.response.status_code
        if status == 401:
            return Refusal("the receiver refused: the token is wrong or missing")
        is_passing = status >= 500 or status in (408, 429)
        return Refusal(f"the server answered with HTTP status {status}", is_passing)
    if isinstance(error, ConnectionClosed):
        if error.rcvd and error.rcvd.code == CloseCode.MESSAGE_TOO_BIG:
            return Refusal("the receiver refused: a message is over its size limit")
        return Refusal("the link broke", retry=True)
    if isinstance(error, InvalidMessage | EOFError):
        return Refusal("the other end hung up, as one that expects wss:// would", retry=True)
    if isinstance(error, WebSocketException):
        return Refusal(f"the server is not an emgcodec receiver ({type(error).__name__})")
    if isinstance(error, asyncio.TimeoutError):
        return Refusal("the receiver does not answer", retry=True)
    return Refusal(f"cannot reach the receiver: {str(error) or 'it hung up'}", retry=True)
