"""Options that several commands share."""

from pathlib import Path

import click

# The jobs check paths themselves, so that one bad input does not stop the others.
PATH = click.Path(path_type=Path, readable=False)

fs = click.option(
    "--fs", type=float, metavar="HZ", help="Sampling rate, for files that do not state one."
)
threads = click.option(
    "--threads", type=click.IntRange(min=1), metavar="N", help="Default: one for each core."
)
force = click.option("--force", is_flag=True, help="Overwrite the output if it exists.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
