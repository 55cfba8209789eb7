"""``emgcodec bench``."""

import math
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emgcodec.cli import options, printing, progress

if TYPE_CHECKING:
    from emgcodec.bench import Benchmark


@click.command("bench")
@click.argument("inputs", metavar="FILES...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "-m",
    "--modes",
    "--mode",
    multiple=True,
    metavar="LIST",
    help="Our modes, such as acelp,prd:5,max-error:2uV, or none. Default: a sweep.",
)
@click.option(
    "--peers",
    multiple=True,
    metavar="LIST",
    help="Any of flac, wavpack, pcodec, zstd, xz, sz3, rounded-flac, rounded-pcodec, wavelet and "
    "adpcm, or none. Default: all.",
)
@click.option(
    "--codec",
    "plugins",
    multiple=True,
    metavar="MODULE[:NAME]",
    help="Your own: a module or .py file with encode(x, fs) and decode(data), or a Codec in it.",
)
@click.option(
    "--tolerance",
    metavar="TEXT",
    help="Name the smallest mode that meets this: mdf=1,rms=1, 'MDF and RMS within 1%', "
    "'worst window within 10%', 'onsets within 10 ms' or 'motor units at least 90%'.",
)
@click.option(
    "--judge",
    type=click.Choice(["worst", "mean"]),
    default="worst",
    show_default=True,
    help="Apply the tolerance to the worst channel of every file, or to the mean.",
)
@options.onsets
@options.motor_units
@options.effort("Of our modes.")
@click.option(
    "--channels", metavar="LIST", help="Such as 0-3,biceps. Default: those that look like EMG."
)
@click.option("--start", type=float, default=0.0, metavar="S", help="Begin at this second.")
@click.option("--stop", type=float, default=math.inf, metavar="S", help="End at this second.")
@click.option(
    "--reference-bits",
    type=float,
    metavar="N",
    help="What the compression factor is relative to. Default: the ADC's bits if the file says, "
    "or else its sample type's.",
)
@options.hints
@click.option("--report", type=options.PATH, metavar="OUT.html", help="Also write a page of plots.")
@click.option(
    "--show",
    metavar="CODEC",
    help="The row whose signals the page draws. Default: the mode named for the tolerance, "
    "or your codec, or acelp.",
)
@options.force
@click.option("--csv", "as_csv", is_flag=True, help="Print the result as CSV.")
@options.as_json
def command(
    inputs: tuple[Path, ...],
    modes: tuple[str, ...],
    peers: tuple[str, ...],
    plugins: tuple[str, ...],
    report: Path | None,
    show: str | None,
    force: bool,
    as_csv: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Measure our modes and other codecs on your recordings.

    Takes files of any supported format, and folders. Every figure is from a real round trip.
    """
    from emgcodec.bench.entries import load_codecs
    from emgcodec.bench.inputs import Material
    from emgcodec.bench.running import Contest
    from emgcodec.formats.common.base import Hints
    from emgcodec.report import benchmark, page

    if as_csv and as_json:
        raise click.UsageError("Choose one of --csv and --json.")
    if show is not None and not report:
        raise click.UsageError("--show needs --report.")
    names = ("tolerance", "judge", "effort", "reference_bits", "onsets", "motor_units")
    rules = {key: settings.pop(key) for key in names}
    part = {key: settings.pop(key) for key in ("channels", "start", "stop")}
    material = Material(inputs, Hints(**settings), **part)
    if report:
        page.check_target(report, inputs, force)
    # What a user's codec prints must not get into the CSV or JSON.
    with progress.bar("bench") as advance, redirect_stdout(sys.stderr):
        codecs = [codec for text in plugins for codec in load_codecs(text)]
        contest = Contest(",".join(modes) or None, ",".join(peers) or None, codecs, **rules)
        benchmark.check_shown(contest, show)
        result = contest.run(material, advance)
    (printing.print_json if as_json else _print_csv if as_csv else _print)(result)
    if report:
        with progress.bar("report") as advance, redirect_stdout(sys.stderr):
            text = benchmark.render(result, contest, material, show, advance)
        page.save(text, report, [*inputs, *material.paths([])], force)


def _print(result: "Benchmark") -> None:
    from emgcodec.bench import table

    heading = table.heading(result)
    for line in [str(result.choice), ""] if result.choice else []:
        printing.print_line(line)
    printing.print_line(table.extent(result))
    printing.print_table(heading, table.rows(result), "<" + ">" * len(heading[1:]))
    for each in result.skipped:
        printing.print_line(f"{each.name}: {each.status}: {each.reason}")
    for line in ["", *table.legend(result)]:
        printing.print_line(line)
    printing.print_notes(result.notes)


def _print_csv(result: "Benchmark") -> None:
    for line in result.to_csv().splitlines():
        printing.print_line(line)
    printing.print_notes([*([str(result.choice)] if result.choice else []), *result.notes])
