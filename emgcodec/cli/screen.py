"""``emgcodec screen``."""

import re
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emgcodec.cli import options, printing, progress

if TYPE_CHECKING:
    from emgcodec.analysis.screening.frames import FrameSelection
    from emgcodec.jobs.screening import Screening

_RATES = ("accuracy", "sensitivity", "specificity")


def _frames(ctx: click.Context, option: click.Parameter, text: str | None) -> "FrameSelection":
    if text is None:
        return None
    if text.lower() == "all":
        return "all"
    match = re.fullmatch(r"(\d{1,12})(?:-(\d{1,12}))?", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise click.BadParameter("give 'all', or a range counted from 1, such as 30-54.")
    return int(match[1]), int(match[2] or match[1])


@click.command("screen", short_help="Cross-validate four ALS features. Not a diagnosis.")
@click.argument("table", metavar="LABELS.csv", type=options.PATH)
@click.option("--positive", metavar="LABEL", help="The label that is looked for. Default: ALS.")
@click.option(
    "-k", type=click.IntRange(min=1), default=1, metavar="N", help="Neighbours. Default: 1."
)
@click.option("--frame-length", default=4096, metavar="N", help="In samples. Default: 4096.")
@click.option(
    "--frames", metavar="A-B", callback=_frames, help="Counted from 1, or 'all'. Default: 30-54."
)
@click.option("--cutoff", type=float, metavar="HZ", help="Of the low-pass. Default: 500.")
@click.option("--channels", metavar="LIST", help="Names, indices or ranges. Default: the EMG.")
@click.option("--unit", default="", metavar="UNIT", help="Such as uV, for files that state none.")
@options.hints
@click.option("--csv", "scores_csv", is_flag=True, help="Print the scores as CSV.")
@click.option("--records-csv", is_flag=True, help="Print each record's features as CSV.")
@options.as_json
def command(
    table: Path,
    channels: str | None,
    unit: str,
    scores_csv: bool,
    records_csv: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Measure how well four EMG features tell ALS from other records.

    LABELS.csv has the columns file, label and subject; its paths start from its own folder.

    This is a research tool and not a diagnosis. No accuracy is claimed for it.
    """
    if scores_csv + records_csv + as_json > 1:
        raise click.UsageError("give only one of --csv, --records-csv and --json.")
    from emgcodec.formats.common.base import Hints
    from emgcodec.jobs.labelled_records import RecordReader
    from emgcodec.jobs.screening import screen_table
    from emgcodec.jobs.tables import csv_line

    hints = Hints(**{field.name: settings.pop(field.name) for field in fields(Hints)})
    with progress.bar(table.name) as show:
        result = screen_table(table, RecordReader(hints, channels, unit), progress=show, **settings)
    if as_json:
        printing.print_json(result)
        return
    if scores_csv or records_csv:
        rows = list(_score_rows(result) if scores_csv else _record_rows(result))
        printing.print_line(csv_line([*rows[0], "notice"]))
        for row in rows:
            printing.print_line(csv_line([*row.values(), result.notice]))
    else:
        _print_records(result)
        _print_scores(result)
    printing.print_notes(result.notes)


def _titles(result: "Screening") -> list[str]:
    return [f"{name} [{unit}]" if unit else name for name, unit in result.units.items()]


def _record_rows(result: "Screening") -> Iterator[dict[str, object]]:
    for record in result.records:
        row = {**vars(record), "channels": " ".join(record.channels)}
        yield row | dict(zip(_titles(result), row.pop("features").values(), strict=True))


def _score_rows(result: "Screening") -> Iterator[dict[str, object]]:
    from emgcodec.analysis.screening import Scores

    for feature, schemes in result.scores.items():
        yield {"feature": feature, "positive": result.positive, "k": result.k} | {
            f"{scheme}_{field.name}": getattr(scores, field.name, None)
            for scheme, scores in schemes.items()
            for field in fields(Scores)
        }


def _print_records(result: "Screening") -> None:
    heading = ["file", "label", "subject", "Hz", "frames", *_titles(result)]
    rows = [
        [r.file, r.label, r.subject or "", f"{r.fs:.10g}", f"{r.first_frame}-{r.last_frame}"]
        + [f"{value:.6g}" for value in r.features.values()]
        for r in result.records
    ]
    printing.print_table(heading, rows, align="<<<>>>>>>")


def _print_scores(result: "Screening") -> None:
    positives = sum(record.label == result.positive for record in result.records)
    printing.print_line("")
    printing.print_line(
        f"{positives} of {len(result.records)} records are {result.positive}. "
        f"k = {result.k}, low-pass {result.cutoff:g} Hz. Percent classed rightly:"
    )
    rows = [["feature", *_RATES, *_RATES]]
    for feature, schemes in result.scores.items():
        rates = (f"{getattr(s, r):.1f}" if s else "-" for s in schemes.values() for r in _RATES)
        rows.append([feature, *rates])
    heading = ["", "leave-one-out", "", "", "leave-one-subject-out", "", ""]
    printing.print_table(heading, rows, align="<>>>>>>")
    printing.print_line("")
    printing.print_line(result.notice)
