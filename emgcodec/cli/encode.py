"""``emgcodec encode``."""

import itertools
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emgcodec.cli import options, pipes, printing, progress
from emgcodec.errors import InputError

if TYPE_CHECKING:
    from emgcodec.jobs.encoding import Encoded, Options
    from emgcodec.jobs.folders import Outcome, Summary

_MOST_LISTED = 32


@click.command("encode")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=options.PATH)
@options.mode(
    "faithful or faithful:P (at most P percent error in every quarter second), lossless, "
    "acelp or acelp:N (a fixed rate), prd:P (percent), bits:B (a sample), "
    "max-error:E or rms-error:E (with a unit, such as 2uV or 3counts), or spectral (no waveform)."
)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    help="A file, a folder, or - for standard output. Default: IN.emgc.",
)
@options.hints
@click.option(
    "--channels",
    metavar="LIST",
    help="The channels to code lossily, such as 0-3,biceps; the others stay exact. "
    "Default: those that look like EMG.",
)
@click.option(
    "--signals-only", is_flag=True, help="Store the signals and nothing else of the file."
)
@click.option(
    "--repack",
    is_flag=True,
    help="In lossless, inflate a compressed MAT, HDF5, .npz or .otb+ file and code its samples. "
    "Its contents come back exactly, but its compressed bytes may differ.",
)
@options.effort("How hard to work for a small file or a close match.")
@click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N", help="Files at once. Default: one a core."
)
@click.option("--scheduler", metavar="ADDRESS", help="Encode on this Dask cluster.")
@options.threads
@options.force
@options.as_json
def command(
    inputs: tuple[Path, ...],
    mode: str,
    output: Path | None,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Compress recordings: files, folders, or - for standard input.

    The default mode is lossy. Inputs are left as they are.
    """
    from emgcodec.codecs.modes import parse_mode
    from emgcodec.jobs.encoding import Options

    chosen = Options(parse_mode(mode), **settings)
    is_piped = pipes.DASH in (*inputs, output)
    if len(inputs) > 1 or inputs[0].is_dir() or scheduler:
        if is_piped:
            raise InputError("a pipe carries one file, and cannot be used with --scheduler")
        summary = _encode_many(inputs, output, chosen, jobs, scheduler, as_json)
        raise click.exceptions.Exit(summary.exit_status)
    try:
        result = (_encode_piped if is_piped else _encode_one)(inputs[0], output, chosen)
    except printing.EXPECTED_ERRORS as error:
        if as_json:
            printing.print_json({"input": inputs[0], "error": printing.error_message(error)})
        raise
    (printing.print_json if as_json else _print)(result)


def _encode_one(path: Path, output: Path | None, chosen: "Options") -> "Encoded":
    from emgcodec.jobs import encoding

    with progress.bar(path.name) as show:
        target = encoding.target_of(path, output, chosen.hints)
        return encoding.encode_file(path, target, chosen, progress=show)


def _encode_piped(path: Path, output: Path | None, chosen: "Options") -> "Encoded":
    from emgcodec.formats import detection

    is_piped_out = output in (None, pipes.DASH)
    if is_piped_out:
        pipes.reserve_output()
    with pipes.scratch_folder() as folder:
        source = path
        if path == pipes.DASH:
            source = pipes.receive(folder)
            if chosen.raw_type is None and (found := detection.by_content(source)):
                source = source.rename(source.with_suffix(found.suffixes[0]))
        result = replace(
            _encode_one(source, folder if is_piped_out else output, chosen), input=path
        )
        if is_piped_out:
            pipes.send(result.output)
    return replace(result, output=pipes.DASH) if is_piped_out else result


def _encode_many(
    inputs: tuple[Path, ...],
    output: Path | None,
    chosen: "Options",
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> "Summary":
    from emgcodec.jobs.folders import encode_many

    if output and output.suffix.lower() == ".emgc" and not output.is_dir():
        raise InputError(f"with a folder or several inputs, -o must be a folder, unlike {output}")
    finished = itertools.count(1)
    with progress.bar("files") as show:

        def report(outcome: "Outcome") -> None:
            show(f"finished {next(finished)}", math.nan)
            if outcome.status == "failed":
                printing.print_line(f"error: {outcome.message}", err=True)
            elif outcome.encoded and not as_json:
                _print(outcome.encoded)
            elif outcome.status == "skipped" and not as_json:
                printing.print_line(f"skipped {outcome.input}: {outcome.message}")

        summary = encode_many(inputs, output, chosen, jobs, scheduler, report)
    if as_json:
        printing.print_json(summary)
    else:
        printing.print_line(
            f"{summary.encoded} encoded ({summary.input_bytes:,} -> {summary.output_bytes:,} "
            f"bytes), {summary.done} already done, {summary.skipped} skipped, "
            f"{summary.failed} failed"
        )
    if not (summary.encoded or summary.done or summary.failed):
        printing.print_line("error: found no recording to encode", err=True)
    return summary


def _print(result: "Encoded") -> None:
    from emgcodec.jobs.selection import listing

    companions = listing([path.name for path in result.companions])
    printing.print_line(f"{result.input}{companions and f' with {companions}'} -> {result.output}")
    size = printing.size_text(result.output_bytes, result.bits_per_sample)
    change = "smaller" if result.percent_saved >= 0 else "larger"
    printing.print_line(f"  {size}, {abs(result.percent_saved):.1f}% {change} than the input")
    printing.print_line(f"  {_loss(result)}")
    if result.worst_window:
        printing.print_line(f"  {result.worst_window}")
    if result.lossy:
        taken = [channel.name for channel in result.channels if channel.mode != "lossless"]
        exact = [channel.name for channel in result.channels if channel.mode == "lossless"]
        printing.print_line(f"  taken as EMG: {listing(taken, _MOST_LISTED)}")
        if exact:
            printing.print_line(f"  kept exact: {listing(exact)} (--channels changes this)")
    printing.print_notes(result.notes)


def _loss(result: "Encoded") -> str:
    if not result.lossy:
        if result.repacked:
            return "lossless and repacked: the inflated contents are checked byte for byte"
        return "lossless" + ("" if result.stored == "signals" else ", checked byte for byte")
    measured = [(c.prd, c.name) for c in result.channels if c.prd is not None]
    if not measured:
        return (
            f"lossy ({result.mode}): the waveform is not kept; it decodes as noise with the same "
            "amplitude and spectrum"
        )
    line = f"lossy ({result.mode}): PRD {result.prd:.2f}%, MSE {result.mse_percent:.2f}%"
    if len(measured) > 1:
        worst, name = max(measured)
        line += f" on average over {len(measured)} channels; highest PRD {worst:.2f}% in {name}"
    return line
