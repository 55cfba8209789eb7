"""An analysis as tables for people."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from emgcodec.cli import printing

if TYPE_CHECKING:
    from emgcodec.jobs.analysing.job import Analysis
    from emgcodec.jobs.analysing.study import Cell, Column, Study

_NARROWEST = 9


def lines(analysis: "Analysis", summary: bool) -> Iterator[str]:
    if not summary:
        for study in analysis.studies:
            yield from _rows(study)
            yield ""
    yield from _window_selections(analysis)
    yield from _summaries(analysis)


def _rows(study: "Study") -> Iterator[str]:
    """The widths are fixed beforehand, because there may be too many rows to hold."""
    columns = study.columns
    headings = [column.heading for column in columns]
    units = [printing.printable(column.unit_for(study.channel)) for column in columns]
    least = max([_NARROWEST, *map(len, study.settings.phases)])
    widths = [max(least, len(a), len(b)) for a, b in zip(headings, units, strict=True)]
    yield printing.printable(f"{study.channel.name} at {study.fs:.10g} Hz")
    yield " ".join(map(str.rjust, headings, widths))
    yield " ".join(map(str.rjust, units, widths))
    for row in study.records():
        yield " ".join(map(str.rjust, map(_text, row, columns), widths))


def _summaries(analysis: "Analysis") -> Iterator[str]:
    columns = analysis.studies[0].summary_columns
    # A unit that depends on the channel stands beside each figure.
    rows = [["", *("" if "U" in column.unit else column.unit for column in columns)]]
    for study in analysis.studies:
        units = [f" {c.unit_for(study.channel)}" if "U" in c.unit else "" for c in columns]
        for row in study.summary():
            cells = map(_text, row, columns)
            rows.append([study.channel.name, *map(str.__add__, cells, units)])
    heading = ["channel", *(column.heading for column in columns)]
    yield from printing.table_lines(heading, filter(any, rows), "<" + ">" * len(columns))


def _window_selections(analysis: "Analysis") -> Iterator[str]:
    for fs, selection in analysis.window_selections().items():
        verdicts: dict[int | None, str] = dict.fromkeys(selection.accepted, "accepted")
        verdicts[selection.recommended] = "accepted, recommended"
        rows = [
            [
                str(choice.window),
                f"{choice.frequency_resolution:.2f} Hz",
                f"{choice.time_resolution:.4f} s",
                verdicts.get(choice.window, "rejected"),
            ]
            for choice in selection.candidates
        ]
        heading = [f"window at {fs:.10g} Hz", "frequency resolution", "time resolution", ""]
        yield from printing.table_lines(heading, rows, ">>><")
        yield ""


def _text(cell: "Cell", column: "Column") -> str:
    if not isinstance(cell, float):
        return printing.printable(str(cell))
    if math.isnan(cell):
        return "-"
    return format(cell, {"s": ".3f", "Hz": ".2f"}.get(column.unit, ".4g"))
