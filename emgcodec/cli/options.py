"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

# The jobs check paths themselves, so that one bad input does not stop the others.
PATH = click.Path(path_type=Path, readable=False)

_HINTS = (
    click.option(
        "--fs", type=float, metavar="HZ", help="Sampling rate, for files that do not state one."
    ),
    click.option(
        "--variable",
        metavar="NAME",
        multiple=True,
        callback=lambda context, option, names: ",".join(names) if names else None,
        help="The array, dataset or stream to read. Repeat it, or use commas, for several.",
    ),
    click.option(
        "--raw-type", metavar="TYPE", help="Read bare samples of this type, such as int16 or '>i3'."
    ),
    click.option(
        "--raw-channels", type=click.IntRange(min=1), metavar="N", help="Channels of a raw file."
    ),
)
threads = click.option(
    "--threads", type=click.IntRange(min=1), metavar="N", help="Default: one for each core."
)
force = click.option("--force", is_flag=True, help="Overwrite the output if it exists.")
onsets = click.option("--onsets", is_flag=True, help="Also measure how far bursts' onsets moved.")
motor_units = click.option(
    "--motor-units",
    is_flag=True,
    help="Also decompose 20 s of each electrode grid, and measure how well the firings agree.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def hints(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add an option for each field of `Hints`."""
    for option in reversed(_HINTS):
        command = option(command)
    return command


def mode(text: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option(
        "-m", "--mode", default="acelp", show_default=True, metavar="MODE", help=text
    )


def effort(text: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    efforts = click.Choice(["fast", "normal", "best"])
    return click.option("--effort", type=efforts, default="normal", show_default=True, help=text)
