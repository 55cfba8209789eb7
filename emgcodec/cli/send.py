"""``emgcodec send``."""

import io
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, cast

import click

from emgcodec.cli import live, options, pipes, printing
from emgcodec.errors import InputError


@click.command("send")
@click.argument("path", metavar="IN", type=options.PATH)
@click.argument("url")
@options.mode("acelp, acelp:N, lossless, or max-error:E (with a unit, such as 2uV or 3counts).")
@options.hints
@click.option(
    "--channels",
    metavar="LIST",
    help="The channels to send, such as 0-3,biceps. Default: all, or in a lossy mode those that "
    "look like EMG.",
)
@click.option(
    "--pace",
    type=click.Choice(["real", "max"]),
    help="The recording's true pace, or flat out. Default: real for a file, max for -.",
)
@options.effort("Of the ACELP search.")
@live.token_file
@click.option(
    "--ca", type=options.PATH, metavar="FILE", help="Trust these authorities, not the system's."
)
@live.insecure
@click.option(
    "--spool",
    type=click.IntRange(min=1),
    default=64,
    show_default=True,
    metavar="MIB",
    help="Memory for what is not yet acknowledged.",
)
@click.option(
    "--give-up",
    type=float,
    default=600,
    show_default=True,
    metavar="S",
    help="Fail after this long without an acknowledgement; inf never does.",
)
@click.option(
    "--rescue",
    type=options.PATH,
    metavar="FOLDER",
    help="Where to save undelivered samples. Default for -: the current folder.",
)
@options.as_json
def command(path: Path, as_json: bool, **settings: Any) -> None:
    """Send a recording to `emgcodec receive` at URL, such as ws://127.0.0.1:8765.

    IN is a file, or - for raw samples on standard input. The default mode is lossy.
    """
    try:
        with live.notes_to(lambda note: printing.print_notes([note])):
            result = _send(path, as_json, **settings)
    except printing.EXPECTED_ERRORS as error:
        if as_json:
            failure = {"input": path, "error": printing.error_message(error)}
            facts = ("undelivered", "rescued", "rescued_from")
            printing.print_json(
                failure | {f: getattr(error, f) for f in facts if hasattr(error, f)}
            )
        raise
    if as_json:
        printing.print_json(result)
    else:
        stored = f"stored as {result['name']}.emgc" if result["name"] else "nothing was stored"
        printing.print_line(
            f"sent {result['samples']:,} samples a channel ({result['seconds']:.1f} s) with "
            f"{result['reconnections']} reconnection(s); {stored}"
        )


def _send(
    path: Path,
    as_json: bool,
    mode: str,
    channels: str | None,
    pace: str | None,
    token_file: Path | None,
    spool: int,
    rescue: Path | None,
    **settings: Any,
) -> dict[str, Any]:
    from emgcodec.codecs.modes import parse_mode
    from emgcodec.formats.common.base import Hints, label
    from emgcodec.jobs.selection import listing
    from emgcodec.transport import Sender, feeds, security

    hints = Hints(*(settings.pop(key) for key in ("fs", "variable", "raw_type", "raw_channels")))
    is_piped, asked = path == pipes.DASH, parse_mode(mode)
    with ExitStack() as stack:
        if not is_piped:
            feed = stack.enter_context(feeds.from_file(path, hints, asked, channels))
        elif sys.stdin.isatty():
            raise InputError("standard input is a terminal; pipe samples in, or name a file")
        else:
            pipe = cast(io.BufferedIOBase, sys.stdin.buffer)
            feed = feeds.from_pipe(pipe, hints, asked, channels)
        infos, fs = feed.channels, feed.channels[0].fs
        names = [label(info.name, index) for index, info in enumerate(infos)]
        is_stopped = stack.enter_context(live.stop_requests())
        sender = Sender(
            fs=fs,
            channels=len(infos),
            mode=feed.mode_text,
            names=[info.name for info in infos],
            units=[info.unit for info in infos],
            gains=[info.gain for info in infos],
            offsets=[info.offset for info in infos],
            token=security.read_token(token_file),
            spool_bytes=spool << 20,
            rescue=rescue or (Path() if is_piped else None),
            **settings,
        )
        with sender:
            told = len(feed.notes)
            if not as_json:
                kind = f"lossy ({asked})" if asked.lossy else "lossless"
                printing.print_line(f"sending {listing(names, 32)} at {fs:g} Hz, {kind}")
                printing.print_notes(feed.notes)
            is_paced = pace == "real" or (pace is None and not is_piped)
            chunks = feeds.paced(feed.chunks, fs) if is_paced else feed.chunks
            try:
                if not feeds.pour(chunks, sender.write, is_stopped):
                    feed.notes.append("stopped before the input's end; interrupt again not to wait")
                if not as_json:
                    printing.print_notes(feed.notes[told:])
            except KeyboardInterrupt:
                sender.abort()
    return {
        "input": path,
        "name": sender.name if sender.acknowledged else None,
        "mode": str(asked),
        "fs": fs,
        "channels": names,
        "samples": sender.acknowledged,
        "seconds": sender.acknowledged / fs,
        "reconnections": sender.reconnections,
        "notes": feed.notes,
    }
