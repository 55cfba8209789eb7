"""``emgcodec encode``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emgcodec.cli import options, printing

if TYPE_CHECKING:
    from emgcodec.files.encoding import Encoded


@click.command("encode")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "-m",
    "--mode",
    default="acelp",
    show_default=True,
    metavar="MODE",
    help="acelp or acelp:N (a fixed rate), lossless, prd:P (percent), bits:B (a sample), "
    "max-error:E or rms-error:E (with a unit, such as 2uV or 3counts), or spectral (no waveform).",
)
@click.option("-o", "--output", type=options.PATH, help="A file, or a folder. Default: IN.emgc.")
@options.fs
@click.option(
    "--channels",
    metavar="LIST",
    help="The channels to code lossily, such as 0-3,biceps; the others stay exact. "
    "Default: all but counters and triggers.",
)
@click.option(
    "--effort",
    type=click.Choice(["fast", "normal", "best"]),
    default="normal",
    show_default=True,
    help="How hard to work for a small file or a close match.",
)
@options.threads
@options.force
@options.as_json
def command(
    inputs: tuple[Path, ...], mode: str, output: Path | None, as_json: bool, **settings: Any
) -> None:
    """Compress .npy, .npz, CSV or EDF files.

    The default mode is lossy. Inputs are left as they are.
    """
    from emgcodec.codecs.modes import parse_mode
    from emgcodec.files import encoding

    chosen = encoding.Options(parse_mode(mode), **settings)
    results: list[object] = []
    failed = False
    for path, target in zip(inputs, encoding.targets(inputs, output), strict=True):
        try:
            result = encoding.encode_file(path, target, chosen, spared=inputs)
        except printing.EXPECTED_ERRORS as error:
            printing.print_error(error)
            results.append({"input": path, "error": printing.error_message(error)})
            failed = True
            continue
        results.append(result)
        if not as_json:
            _print(result)
    if as_json:
        printing.print_json(results if len(inputs) > 1 else results[0])
    if failed:
        raise click.exceptions.Exit(1)


def _print(result: "Encoded") -> None:
    from emgcodec.files.selection import listing

    printing.print_line(f"{result.input} -> {result.output}")
    size = printing.size_text(result.output_bytes, result.bits_per_sample)
    change = "smaller" if result.percent_saved >= 0 else "larger"
    printing.print_line(f"  {size}, {abs(result.percent_saved):.1f}% {change} than the input")
    measured = [
        (channel.prd, channel.name) for channel in result.channels if channel.prd is not None
    ]
    if measured and result.mode == "spectral":
        printing.print_line(
            "  lossy (spectral): the waveform is not kept; it decodes as noise with the same "
            "amplitude and spectrum"
        )
    elif measured:
        line = f"  lossy ({result.mode}): PRD {result.prd:.2f}%, MSE {result.mse_percent:.2f}%"
        if len(measured) > 1:
            worst, name = max(measured)
            line += f" on average over {len(measured)} channels; highest PRD {worst:.2f}% in {name}"
        printing.print_line(line)
    else:
        printing.print_line("  lossless")
    exact = [channel.name for channel in result.channels if channel.prd is None]
    if exact and result.mode != "lossless":
        printing.print_line(f"  kept exact: {listing(exact)} (--channels changes this)")
    printing.print_notes(result.notes)
