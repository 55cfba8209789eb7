"""``emgcodec decode``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emgcodec.cli import options, pipes, printing, progress
from emgcodec.errors import InputError

if TYPE_CHECKING:
    from emgcodec.jobs.decoding import Decoded


@click.command("decode")
@click.argument("path", metavar="IN", type=options.PATH)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    help="A file, whose extension picks the format, a folder, or - for standard output. "
    "Default: IN without .emgc.",
)
@click.option("--start", type=float, metavar="S", help="Begin at this many seconds.")
@click.option("--stop", type=float, metavar="S", help="End before this many seconds.")
@click.option("--channels", metavar="LIST", help="Only these channels, such as 0-3,biceps.")
@click.option("--salvage", is_flag=True, help="Recover what is intact in a damaged file.")
@options.hints
@options.threads
@options.force
@options.as_json
def command(
    path: Path,
    output: Path | None,
    start: float | None,
    stop: float | None,
    channels: str | None,
    salvage: bool,
    threads: int | None,
    force: bool,
    as_json: bool,
    **hints: Any,
) -> None:
    """Turn a .emgc file back into its source, or convert it. IN may be - for standard input."""
    from emgcodec.formats.common.base import Hints
    from emgcodec.jobs.decoding import Excerpt, decode_file

    excerpt = Excerpt(start, stop, channels)

    def decode(source: Path, target: Path | None) -> "Decoded":
        with progress.bar(path.name) as show:
            settings: dict[str, Any] = {"hints": Hints(**hints), "salvage": salvage}
            return decode_file(source, target, excerpt, threads, force, progress=show, **settings)

    if pipes.DASH not in (path, output):
        result = decode(path, output)
    else:
        is_piped_out = output in (None, pipes.DASH)
        if is_piped_out:
            pipes.reserve_output()
        with pipes.scratch_folder() as incoming, pipes.scratch_folder() as outgoing:
            source = pipes.receive(incoming) if path == pipes.DASH else path
            result = replace(decode(source, outgoing if is_piped_out else output), input=path)
            if is_piped_out:
                if result.companions:
                    raise InputError(f"{path}: a record of several files cannot go into a pipe")
                pipes.send(result.output)
                result = replace(result, output=pipes.DASH)
    if as_json:
        printing.print_json(result)
    else:
        _print(result)


def _print(result: "Decoded") -> None:
    from emgcodec.jobs.selection import listing

    origin = ", from lossy data" if result.lossy else ", hash checked" if result.verified else ""
    size = f"{result.output_bytes:,} bytes"
    printing.print_line(f"{result.input} -> {result.output} ({size}{origin})")
    for lost in result.lost:
        printing.print_line(
            f"  lost {lost.start:.10g} s to {lost.stop:.10g} s of {listing(lost.channels)}"
        )
    printing.print_notes(result.notes)
