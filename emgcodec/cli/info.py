"""``emgcodec info``."""

from pathlib import Path
from typing import Any

import click

from emgcodec.cli import options, printing


@click.command("info")
@click.argument("path", metavar="FILE", type=options.PATH)
@options.hints
@options.as_json
def command(path: Path, as_json: bool, **hints: Any) -> None:
    """Show a file's channels, and how they are coded."""
    from emgcodec.formats.common.base import Hints
    from emgcodec.jobs.inspection import inspect_file

    facts = inspect_file(path, Hints(**hints))
    if as_json:
        printing.print_json(facts)
        return
    origin = f" from {facts.source_format}" if facts.source_format else ""
    loss = {True: ", lossy", False: ", lossless", None: ""}[facts.lossy]
    size = printing.size_text(facts.bytes, facts.bits_per_sample)
    seconds = "" if facts.seconds is None else f", {facts.seconds:g} s"
    rates = ["unknown" if c.fs is None else f"{c.fs:.15g}" for c in facts.channels]
    printing.print_line(f"{path}: {facts.format}{origin}{loss}{seconds}, {size}")
    printing.print_table(
        ["#", "channel", "rate (Hz)", "samples", "type", "unit", "mode" if loss else ""],
        (
            [str(index), c.name, rates[index], f"{c.samples:,}", c.dtype, c.unit, c.mode or ""]
            for index, c in enumerate(facts.channels)
        ),
        align="><>><<<",
    )
    printing.print_notes(facts.notes)
