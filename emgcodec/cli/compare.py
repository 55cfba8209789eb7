"""``emgcodec compare``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from emgcodec.cli import options, printing, progress

_HEADINGS = {
    "prd": "PRD %",
    "mse_percent": "MSE %",
    "snr_db": "SNR dB",
    "arv_error": "ARV %",
    "rms_error": "RMS %",
    "mnf_error": "MNF %",
    "mdf_error": "MDF %",
    "skewness_error": "skew %",
}


@click.command("compare")
@click.argument("original", metavar="A", type=options.PATH)
@click.argument("other", metavar="B", type=options.PATH)
@options.hints
@options.as_json
def command(original: Path, other: Path, as_json: bool, **hints: Any) -> None:
    """Measure how far B is from the original A.

    Either may be a .emgc file. Values are compared in physical units.
    """
    from emgcodec.files.comparison import compare_files
    from emgcodec.formats.base import Hints

    with progress.bar(other.name) as show:
        result = compare_files(original, other, Hints(**hints), show)
    if as_json:
        printing.print_json(result)
        return
    rows = [
        [row["name"], *_cells(row), f"{row['max_error']:.4g} {row['unit']}".strip()]
        for row in result.channels
    ]
    if len(rows) > 1:
        rows.append(["mean", *_cells(result.mean), ""])
    heading = ["channel", *_HEADINGS.values(), "max error"]
    printing.print_table(heading, rows, align="<" + ">" * (len(heading) - 1))
    printing.print_notes(result.notes)


def _cells(measures: Mapping[str, Any]) -> list[str]:
    return [f"{measures[key]:.2f}" for key in _HEADINGS]
