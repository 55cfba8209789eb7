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
@click.option("--report", type=options.PATH, metavar="OUT.html", help="Also write a page of plots.")
@options.force
@options.as_json
def command(
    original: Path, other: Path, report: Path | None, force: bool, as_json: bool, **hints: Any
) -> None:
    """Measure how far B is from the original A.

    Either may be a .emgc file. Values are compared in physical units.
    """
    from emgcodec.files.comparison import compare_files
    from emgcodec.formats.base import Hints

    with progress.bar(other.name) as show:
        if report:
            from emgcodec.report import comparison, page

            page.check_target(report, [original, other], force)
            result, markup = comparison.compare_with_page(original, other, Hints(**hints), show)
            page.save(markup, report, force)
        else:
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
