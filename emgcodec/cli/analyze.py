"""``emgcodec analyze``."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emgcodec.cli import analysis_text, options, pipes, printing, progress

if TYPE_CHECKING:
    from emgcodec.jobs.analysing.settings import StudySettings

_COUNT = click.IntRange(min=1)
_HINTS = ("fs", "variable", "raw_type", "raw_channels")
_KINDS = ("intervals", "contractions", "lp", "spectrogram", "phase")
_DETECTION = ("threshold", "min_duration", "min_gap")
# The analyses that each option belongs to.
_OWNERS = {
    **dict.fromkeys(_DETECTION, ("contractions",)),
    **dict.fromkeys(("min_frequency", "max_time"), ("spectrogram",)),
    **dict.fromkeys(("hop", "spectra"), ("lp", "spectrogram")),
    "window": ("lp", "spectrogram", "phase"),
    "order": ("lp", "phase"),
}


@click.command("analyze")
@click.argument("path", metavar="FILE", type=options.PATH)
@click.option("--epoch", type=float, metavar="S", help="Length of the fixed epochs. Default: 1.")
@click.option("--intervals", metavar="LIST", help="Measure these seconds: 1-2.5,4-6 or @FILE.")
@click.option("--contractions", is_flag=True, help="Find the contractions, and measure each.")
@click.option(
    "--threshold", type=float, metavar="RMS", help="Of a contraction. Default: from the data."
)
@click.option("--min-duration", type=float, metavar="S", help="Of a contraction. Default: 0.2.")
@click.option("--min-gap", type=float, metavar="S", help="Between contractions. Default: 0.15.")
@click.option("--lp", is_flag=True, help="Peaks of the linear-prediction spectrum and the STFT.")
@click.option(
    "--phase",
    multiple=True,
    metavar="NAME=LIST",
    help="Twice: compare the LP peaks of two phases' intervals by t-test.",
)
@click.option("--spectrogram", is_flag=True, help="Window selection and instantaneous RMS.")
@click.option("--min-frequency", type=float, metavar="HZ", help="To resolve. Default: 5.")
@click.option("--max-time", type=float, metavar="S", help="To resolve. Default: 1.")
@click.option(
    "--window",
    type=_COUNT,
    metavar="N",
    help="Samples. Default: 1024, or with --spectrogram the recommended.",
)
@click.option("--hop", type=_COUNT, metavar="N", help="Samples. Default: half a window.")
@click.option("--order", type=_COUNT, metavar="N", help="Of the prediction. Default: 30.")
@click.option("--spectra", is_flag=True, help="List every window's whole spectrum.")
@click.option(
    "--band", metavar="LOW-HIGH", help="Band-pass in Hz, or none. --spectrogram defaults to 5-500."
)
@click.option("--start", type=float, metavar="S", help="Begin at this many seconds.")
@click.option("--stop", type=float, metavar="S", help="End before this many seconds.")
@click.option("--channels", metavar="LIST", help="Such as 0-3,biceps. Default: those of EMG.")
@options.hints
@click.option("--summary", is_flag=True, help="Only each channel's trend, test or overall figures.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the result as CSV.")
@options.as_json
@click.option(
    "-o", "--output", type=options.PATH, help="Write to a file; .csv and .json pick the form."
)
@click.option("--plot", type=options.PATH, help="Also draw the result, as .png, .svg or .pdf.")
@options.force
def command(
    path: Path,
    summary: bool,
    as_csv: bool,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
    force: bool,
    **choices: Any,
) -> None:
    """Measure frequency, power and fatigue.

    By default over fixed epochs; --intervals, --contractions, --lp, --phase or --spectrogram
    picks another analysis. FILE may be a .emgc file. Values are in physical units.
    """
    from emgcodec.formats.common.base import Hints
    from emgcodec.jobs.analysing import export
    from emgcodec.jobs.analysing.job import analysed
    from emgcodec.jobs.analysing.settings import listed_files
    from emgcodec.jobs.output import check_target, created
    from emgcodec.report import picture

    hints = Hints(**{name: choices.pop(name) for name in _HINTS})
    settings = _settings(choices, pictures=plot is not None)
    output = None if output == pipes.DASH else output
    if as_csv and as_json:
        raise click.UsageError("choose one of --csv and --json.")
    if output and plot and output.resolve() == plot.resolve():
        raise click.UsageError("-o and --plot name the same file.")
    if plot:
        picture.check_target(plot)
    form = ".csv" if as_csv else ".json" if as_json else output.suffix.lower() if output else ""
    writer = {".csv": export.csv_lines, ".json": export.json_lines}.get(form, analysis_text.lines)

    sources: list[Path] = []

    def check_targets(inputs: Sequence[Path]) -> None:
        sources.extend(inputs)
        lists = listed_files(choices["intervals"], choices["phase"])
        for target in filter(None, (output, plot)):
            check_target(target, [*inputs, *lists], force)

    with ExitStack() as stack:
        with progress.bar(path.name) as show:
            analysis = stack.enter_context(analysed(path, hints, settings, show, check_targets))
        if plot:
            with created(plot, force, sources) as stream:
                picture.draw(analysis.path.name, analysis.studies, stream, plot.suffix)
        if output:
            with created(output, force, sources) as stream:
                stream.writelines(
                    f"{line}\n".encode(errors="backslashreplace")
                    for line in writer(analysis, summary)
                )
        else:
            _print(writer(analysis, summary))
    if output or not as_json:
        printing.print_notes(analysis.notes)


def _print(lines: Iterable[str]) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        sys.stdout.write(f"{line}\n".encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()


def _settings(choices: dict[str, Any], pictures: bool) -> "StudySettings":
    from emgcodec.analysis.contractions import Detector
    from emgcodec.analysis.filtering import EMG_BAND
    from emgcodec.jobs.analysing import settings

    given = {k: v for k, v in choices.items() if v is not None and v is not False and v != ()}
    kind, *others = [name for name in ("epoch", *_KINDS) if name in given] or ["epoch"]
    if others:
        raise click.UsageError(f"--{kind} and --{others[0]} are different analyses; choose one.")
    for name, owners in _OWNERS.items():
        if name in given and kind not in owners:
            raise click.UsageError(f"--{name.replace('_', '-')} needs --{' or --'.join(owners)}.")

    if "band" in given:
        given["band"] = settings.parse_band(given["band"])
    elif kind == "spectrogram":
        given["band"] = EMG_BAND
    if kind == "intervals":
        given["intervals"] = settings.parse_intervals(given["intervals"])
    elif kind == "phase":
        given["phases"] = settings.parse_phases(given.pop("phase"))
    elif kind != "epoch":
        del given[kind]
    given["detector"] = Detector(**{name: given.pop(name) for name in _DETECTION if name in given})
    given["kind"] = {"epoch": "epochs", "phase": "phases"}.get(kind, kind)
    return settings.StudySettings(**given, pictures=pictures)
