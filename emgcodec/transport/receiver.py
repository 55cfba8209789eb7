"""`Receiver`, the public class that stores the recordings of many senders."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, ExitStack
from pathlib import Path

from emgcodec import extras
from emgcodec.errors import InputError
from emgcodec.transport import security
from emgcodec.transport.dispatcher import Callback, Dispatcher
from emgcodec.transport.protocol import Limits
from emgcodec.transport.security import PathLike
from emgcodec.transport.status import Status
from emgcodec.transport.store import Store

_DRAIN_SECONDS = 10.0  # how long `close` waits for `on_samples` to catch up

_Started = Future[asyncio.AbstractEventLoop]


class Receiver:
    """Listens in the background until it is closed, and writes a .emgc file for each sender.

    Parameters
    ----------
    folder : str or path-like
        Where the files go. It is made if missing. Unfinished recordings in it can be resumed.
    host : str
        Any but a loopback address needs `certificate` and `token`, or else `insecure`.
    port : int
        The TCP port, or 0 for any free one.
    on_samples : callable, optional
        Called as ``on_samples(stream, start, samples)`` with a `Stream`, the position of the first
        sample, and (samples, channels), as soon as a packet is decoded. All calls are made from one
        background thread. If it falls far behind it misses samples, which are still stored.
    token : str, optional
        The secret that senders must present.
    certificate, key : str or path-like, optional
        PEM files for TLS. The key may be in the certificate's file.
    insecure : bool
        Allow any address without TLS or a token.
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
        from emgcodec.transport import listener
        from emgcodec.transport.service import Service

        authorization, limits = security.authorization(token), limits or Limits()
        has_tls = certificate is not None
        security.check_exposure(host, has_tls, token is not None, insecure, "--cert and --key")
        tls = security.server_context(certificate, key)
        if on_samples is not None and not callable(on_samples):
            raise InputError(f"on_samples must be a function, not {on_samples!r}")
        self._folder = Path(folder).absolute()
        with ExitStack() as stack:
            sock = stack.enter_context(listener.bind(host, port))
            self.port: int = sock.getsockname()[1]
            shown = f"[{host}]" if ":" in host else host or "0.0.0.0"
            self.url = f"{'wss' if has_tls else 'ws'}://{shown}:{self.port}"
            store = Store(self._folder)
            stack.callback(store.close)
            dispatcher = None if on_samples is None else Dispatcher(on_samples)
            if dispatcher:
                stack.callback(dispatcher.close, _DRAIN_SECONDS)
            self._service = Service(store, limits, dispatcher)
            listening = listener.listening(sock, tls, authorization, limits, self._service.accept)
            started: _Started = Future()
            thread = threading.Thread(
                target=self._run, args=(listening, started), name="emgcodec receiver", daemon=True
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
        """Return the status of every live stream, and of the last thousand that ended."""
        return [
            accumulator.status(self._folder)
            for accumulator in self._service.accumulators.copy().values()
        ]

    def close(self) -> None:
        """Stop listening. Each unfinished recording gets a partial file, and can be resumed."""
        self._stack.close()

    async def _serve(self, listening: AbstractAsyncContextManager[None], started: _Started) -> None:
        self._service.begin()
        async with listening:
            started.set_result(asyncio.get_running_loop())
            await self._service.stopping.wait()
        await self._service.drain()

    def _run(self, listening: AbstractAsyncContextManager[None], started: _Started) -> None:
        """Run the event loop on this thread. An error in starting it goes to the constructor."""
        try:
            asyncio.run(self._serve(listening, started))
        except BaseException as error:
            if started.done():
                raise
            started.set_exception(error)
