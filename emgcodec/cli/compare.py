"""``emgcodec compare``."""

from pathlib import Path
from typing import Any

import click

from emgcodec.cli import options, printing, progress


@click.command("compare")
@click.argument("original", metavar="A", type=options.PATH)
@click.argument("other", metavar="B", type=options.PATH)
@options.onsets
@options.motor_units
@options.hints
@click.option("--report", type=options.PATH, metavar="OUT.html", help="Also write a page of plots.")
@options.force
@options.as_json
def command(
    original: Path, other: Path, report: Path | None, force: bool, as_json: bool, **settings: Any
) -> None:
    """Measure how far B is from the original A.

    Either may be a .emgc file. Values are compared in physical units.
    """
    from emgcodec.formats.common.base import Hints
    from emgcodec.jobs.comparison import compare_files, comparison_table

    wanted = {key: settings.pop(key) for key in ("onsets", "motor_units")}
    hints = Hints(**settings)
    with progress.bar(other.name) as show:
        if report:
            from emgcodec.report import comparison, page

            page.check_target(report, [original, other], force)
            result, markup = comparison.compare_with_page(original, other, hints, show, **wanted)
            page.save(markup, report, [original, other], force)
        else:
            result = compare_files(original, other, hints, show, **wanted)
    if as_json:
        printing.print_json(result)
        return
    heading, *rows = comparison_table(result)
    printing.print_table(heading, rows, align="<" + ">" * (len(heading) - 1))
    for line in ["", *result.findings()]:
        printing.print_line(line)
    printing.print_notes(result.notes)
