"""``emgcodec decode``."""

from pathlib import Path

import click

from emgcodec.cli import options, printing


@click.command("decode")
@click.argument("path", metavar="IN", type=options.PATH)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    help="A file, whose extension picks the format, or a folder. Default: IN without .emgc.",
)
@click.option("--start", type=float, metavar="S", help="Begin at this many seconds.")
@click.option("--stop", type=float, metavar="S", help="End before this many seconds.")
@click.option("--channels", metavar="LIST", help="Only these channels, such as 0-3,biceps.")
@options.threads
@options.force
@options.as_json
def command(
    path: Path,
    output: Path | None,
    start: float | None,
    stop: float | None,
    channels: str | None,
    threads: int | None,
    force: bool,
    as_json: bool,
) -> None:
    """Turn a .emgc file back into its source, or convert it."""
    from emgcodec.files.decoding import Excerpt, decode_file

    result = decode_file(path, output, Excerpt(start, stop, channels), threads, force)
    if as_json:
        printing.print_json(result)
        return
    origin = ", from lossy data" if result.lossy else ""
    printing.print_line(f"{path} -> {result.output} ({result.output_bytes:,} bytes{origin})")
    printing.print_notes(result.notes)
