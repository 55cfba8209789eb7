"""What `send` and `receive` share."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from emgcodec.cli import options

token_file = click.option(
    "--token-file",
    type=options.PATH,
    metavar="FILE",
    help="A file that holds the token. Default: the variable EMGCODEC_TOKEN.",
)
insecure = click.option(
    "--insecure", is_flag=True, help="Allow any address without TLS or without a token."
)


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yield a test of whether SIGINT or SIGTERM has come. A second one interrupts."""
    seen: list[int] = []

    def note(number: int, _: object) -> None:
        seen.append(number)
        if len(seen) > 1:
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield lambda: bool(seen)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def notes_to(take: Callable[[str], object]) -> Iterator[None]:
    """Pass on what the transport logs, from whichever thread."""

    class Passing(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            take(record.getMessage())

    log, handler = logging.getLogger("emgcodec.transport"), Passing()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
