"""``emgcodec simulate``."""

from pathlib import Path
from typing import Any

import click

from emgcodec.cli import options, printing


def _levels(ctx: click.Context, option: click.Parameter, text: str) -> list[float]:
    try:
        return [float(level) for level in text.split(",")]
    except ValueError:
        raise click.BadParameter("give a number, or several between commas.") from None


def _grid(ctx: click.Context, option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    rows, _, columns = text.lower().partition("x")
    if not (rows.isdecimal() and columns.isdecimal()):
        raise click.BadParameter("give rows and columns, such as 8x8.")
    return int(rows), int(columns)


@click.command("simulate", context_settings={"show_default": True})
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    default="simulated.npz",
    help="The extension picks the format.",
)
@click.option("--duration", default=15.0, metavar="S", help="Length in seconds.")
@click.option("--fs", default=1024.0, metavar="HZ", help="Sampling rate.")
@click.option(
    "--mvc",
    default="50",
    metavar="PERCENT",
    callback=_levels,
    help="Force, in percent of the maximum. 0,70,0 ramps up and down.",
)
@click.option(
    "--grid", metavar="RxC", callback=_grid, help="An electrode grid, instead of one bipolar pair."
)
@click.option("--noise", default=0.0, metavar="UV", help="RMS noise in microvolts.")
@click.option("--adc-bits", default=12, metavar="N", help="Resolution; 0 gives floats.")
@click.option("--seed", default=0, metavar="N", help="Picks the muscle, discharges and noise.")
@options.force
@options.as_json
def command(output: Path, mvc: list[float], force: bool, as_json: bool, **settings: Any) -> None:
    """Write surface EMG from a model of a muscle."""
    from emgcodec.jobs.simulation import simulate_file

    result = simulate_file(output, overwrite=force, force=mvc, **settings)
    if as_json:
        printing.print_json(result)
        return
    printing.print_line(
        f"{output}: {result.channels} simulated channel(s), {result.samples:,} samples "
        f"at {result.fs:.15g} Hz"
    )
    printing.print_notes(result.notes)
