"""`transport.Receiver`: stores what many senders send."""

import asyncio
import socket
import threading
from concurrent.futures import Future
from contextlib import ExitStack
from pathlib import Path

from emgcodec import checks, extras
from emgcodec.errors import InputError
from emgcodec.transport import security
from emgcodec.transport.dispatcher import Callback, Handover
from emgcodec.transport.limits import Limits
from emgcodec.transport.security import PathLike
from emgcodec.transport.status import Status
from emgcodec.transport.store import Store

_DRAIN_SECONDS = 10.0


class Receiver:
    """Listens in the background until it is closed, and writes a .emgc file for each sender.

    Parameters
    ----------
    folder : str or path-like
        Made if need be. A new receiver resumes the recordings that it finds unfinished there.
    host : str
        Any but a loopback address needs `certificate` and `token`, or else `insecure`.
    port : int
        0 takes a free one.
    on_samples : callable, optional
        Called as ``on_samples(stream, start, samples)`` with a `Stream`, the position of the first
        sample, and (samples, channels), as soon as a packet is decoded. All calls are made from one
        background thread. If it falls far behind it misses samples, which are still stored.
    token : str, optional
        What senders must present.
    certificate, key : str or path-like, optional
        PEM files for TLS. The key may be in the certificate's file.
    insecure : bool
    limits : Limits, optional

    Attributes
    ----------
    url : str
        The address that it listens on.
    port : int
    """

    def __init__(
        self,
        folder: PathLike,
        host: str = "127.0.0.1",
        port: int = 8765,
        *,
        on_samples: Callback | None = None,
        token: str | None = None,
        certificate: PathLike | None = None,
        key: PathLike | None = None,
        insecure: bool = False,
        limits: Limits | None = None,
    ) -> None:
        extras.require("websockets.asyncio.server", "live")
        from emgcodec.transport.listener import Door
        from emgcodec.transport.service import Service

        authorization, limits = security.authorization(token), limits or Limits()
        has_tls = certificate is not None
        security.check_exposure(host, has_tls, token is not None, insecure, "--cert and --key")
        door = Door(security.server_context(certificate, key), authorization, limits)
        if on_samples is not None and not callable(on_samples):
            raise InputError(f"on_samples must be a function, not {on_samples!r}")
        self._folder = Path(folder).absolute()
        with ExitStack() as stack:
            listener = stack.enter_context(_listen(host, port))
            self.port: int = listener.getsockname()[1]
            shown = f"[{host}]" if ":" in host else host or "0.0.0.0"
            self.url = f"{'wss' if has_tls else 'ws'}://{shown}:{self.port}"
            store = Store(self._folder)
            stack.callback(store.close)
            handover = None if on_samples is None else Handover(on_samples)
            if handover:
                stack.callback(handover.close, _DRAIN_SECONDS)
            self._service = Service(store, door, limits, handover)
            started: Future[asyncio.AbstractEventLoop] = Future()
            thread = threading.Thread(
                target=self._run, args=(listener, started), name="emgcodec receiver", daemon=True
            )
            thread.start()
            stack.callback(thread.join)
            stack.callback(started.result().call_soon_threadsafe, self._service.stopping.set)
            self._stack = stack.pop_all()

    def __enter__(self) -> "Receiver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def finished(self) -> int:
        """How many recordings this receiver has completed."""
        return self._service.finished

    def status(self) -> list[Status]:
        """Of every live stream, and of the last thousand others."""
        return [tally.status(self._folder) for tally in self._service.tallies.copy().values()]

    def close(self) -> None:
        """Stop. Unfinished recordings get a partial file each, and can be resumed later."""
        self._stack.close()

    def _run(self, listener: socket.socket, started: "Future[asyncio.AbstractEventLoop]") -> None:
        try:
            asyncio.run(self._service.run(listener, started.set_result))
        except BaseException as error:
            if started.done():
                raise
            started.set_exception(error)


def _listen(host: str, port: int) -> socket.socket:
    if (number := checks.as_whole(port)) is None or not 0 <= number <= 0xFFFF:
        raise InputError(f"the port must be from 0 to 65535, not {port!r}")
    address = "127.0.0.1" if host.lower() == "localhost" else host
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns off Nagle's algorithm only where the protocol is named.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if not hasattr(socket, "SO_EXCLUSIVEADDRUSE"):  # Windows would let others share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((address, number))
        listener.listen()
    except (OSError, TypeError) as error:
        listener.close()
        raise InputError(f"cannot listen on {host} port {port}: {error}") from error
    return listener
