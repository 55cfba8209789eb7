"""``emgcodec receive``."""

import json
import sys
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from emgcodec.cli import live, options, printing
from emgcodec.errors import InputError

if TYPE_CHECKING:
    from emgcodec.transport import Receiver, Status

_GLANCE_SECONDS = 0.1
_F = TypeVar("_F", bound=Callable[..., Any])


def _limit(flag: str, name: str, kind: type, text: str) -> Callable[[_F], _F]:
    return click.option(flag, name, type=kind, metavar="S" if kind is float else "N", help=text)


@click.command("receive")
@click.argument("folder", type=options.PATH)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=int, default=8765, show_default=True, help="0 takes a free one.")
@click.option("--cert", "certificate", type=options.PATH, metavar="FILE", help="For TLS, as PEM.")
@click.option("--key", type=options.PATH, metavar="FILE", help="The certificate's private key.")
@live.token_file
@live.insecure
@click.option(
    "--stdout",
    type=click.Choice(["raw", "json"]),
    help="Also write decoded samples to standard output: the first stream's as raw little-endian "
    "values, or every stream's as JSON lines.",
)
@click.option("--count", type=click.IntRange(min=1), metavar="N", help="Stop after N recordings.")
@click.option(
    "--interval",
    type=click.FloatRange(min=_GLANCE_SECONDS),
    default=5,
    show_default=True,
    metavar="S",
    help="Between reports on a live stream.",
)
@_limit("--max-message", "message_bytes", int, "Bytes of a message. Default: 2 MiB.")
@_limit("--max-channels", "channels", int, "Of a stream. Default, and at most: 512.")
@_limit("--max-connections", "connections", int, "Streams at once. Default: 128.")
@_limit("--idle-timeout", "idle", float, "Close a link that sends no packet. Default: 60.")
@_limit("--handshake-timeout", "handshake", float, "For each step of connecting. Default: 10.")
@click.option("--json", "as_json", is_flag=True, help="Report as JSON, one object a line.")
def command(
    token_file: Path | None,
    stdout: str | None,
    count: int | None,
    interval: float,
    as_json: bool,
    **settings: Any,
) -> None:
    """Store what `emgcodec send` sends, as a .emgc file in FOLDER for each sender.

    It runs until it is interrupted. Any but a loopback address needs TLS and a token.
    """
    from emgcodec.transport import Limits, Receiver, security
    from emgcodec.transport.sinks import Sink

    limits = {name: settings.pop(name) for name in vars(Limits())}
    settings["limits"] = Limits(**{name: v for name, v in limits.items() if v is not None})
    if stdout:
        if stdout == "raw" and sys.stdout.isatty():
            raise InputError("standard output is a terminal; redirect it, or use --stdout json")
        printing.use_standard_error()
        settings["on_samples"] = Sink(sys.stdout.fileno(), stdout == "json")
    reporter = _Reporter(as_json, bool(stdout), interval)
    # Only this thread prints, so that a blocked terminal or pipe does not stop the storing.
    with live.notes_to(reporter.notes.append), live.stop_requests() as is_stopped:
        with Receiver(token=security.read_token(token_file), **settings) as receiver:
            url = receiver.url
            reporter.say(f"listening on {url}", event="listening", url=url, port=receiver.port)
            while not is_stopped() and not (count and receiver.finished >= count):
                time.sleep(_GLANCE_SECONDS)
                reporter.report(receiver)
        reporter.report(receiver, is_last=True)


class _Reporter:
    """Reports a stream when its state changes, and at intervals while it is live."""

    def __init__(self, as_json: bool, err: bool, interval: float) -> None:
        self.notes: deque[str] = deque(maxlen=1000)
        self._as_json, self._err, self._interval = as_json, err, interval
        self._told: dict[str, tuple[Status, float]] = {}

    def say(self, text: str, **fields: Any) -> None:
        try:
            if self._as_json:
                click.echo(json.dumps(fields, allow_nan=False), err=self._err)
            else:
                printing.print_line(text, err=fields["event"] == "note")
        except BrokenPipeError:
            pass  # the recordings matter more than who reads about them

    def report(self, receiver: "Receiver", is_last: bool = False) -> None:
        while self.notes:
            note = self.notes.popleft()
            self.say(f"note: {note}", event="note", message=note)
        now, before, self._told = time.monotonic(), self._told, {}
        for status in receiver.status():
            name = status.stream.name
            told, at = before.get(name, (None, now))
            if (
                told is None
                or (told.state, told.gaps) != (status.state, status.gaps)
                or (status.state == "live" and now - at >= self._interval)
                or (is_last and told.skipped != status.skipped)
            ):
                self._tell(status)
                told, at = status, now
            self._told[name] = (told, at)

    def _tell(self, status: "Status") -> None:
        stream = status.stream
        text = (
            f"{stream.name} {status.state}: {len(stream.names)} x {stream.fs:g} Hz {stream.mode}, "
            f"{status.samples / stream.fs:.1f} s, rate {status.samples_per_second:.0f} samples/s "
            f"{status.bits_per_second / 1000:.1f} kbit/s, delay {status.delay * 1000:.0f} ms, "
            f"gaps {status.gaps} ({status.gap_seconds:.1f} s)"
        )
        if status.skipped:
            text += f", {status.skipped:,} samples stored but left out of standard output"
        if status.state != "live":
            text += f" -> {status.path}"
        fields = vars(status) | {"path": str(status.path)}
        del fields["stream"]
        about = {"name": stream.name, "fs": stream.fs, "mode": stream.mode}
        self.say(text, event="status", **about, channels=len(stream.names), **fields)
