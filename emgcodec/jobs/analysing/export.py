"""Formats an analysis as CSV or JSON, a line at a time."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from emgcodec.jobs.analysing.job import Analysis
from emgcodec.jobs.analysing.study import Cell, Column, Study
from emgcodec.jobs.tables import csv_line

_SUFFIXES = {"s": "_s", "Hz": "_hz", "Hz/s": "_hz_per_s"}


def csv_lines(analysis: Analysis, summary: bool) -> Iterator[str]:
    """Yield the lines of a CSV table.

    A fixed unit ends its column's name, and a unit that depends on the channel gets its own column.
    """
    first = analysis.studies[0]
    columns = first.summary_columns if summary else first.columns
    scaled = [column for column in columns if "U" in column.unit]
    names = [column.key + _SUFFIXES.get(column.unit, "") for column in columns]
    yield csv_line(["channel", *names, *(f"{column.key}_unit" for column in scaled)])
    for study in analysis.studies:
        name = csv_line([study.channel.name])
        units = "".join("," + csv_line([column.unit_for(study.channel)]) for column in scaled)
        for row in study.summary() if summary else study.records():
            yield f"{name},{csv_line(row)}{units}"


def json_lines(analysis: Analysis, summary: bool) -> Iterator[str]:
    """Yield the lines of one JSON object, with a line for each row."""
    settings = analysis.settings
    head: dict[str, Any] = {
        "file": str(analysis.path),
        "analysis": settings.kind,
        "band_hz": settings.band and [_plain(edge) for edge in settings.band],
        "notes": analysis.notes,
    }
    if settings.phases:
        head["phases"] = list(settings.phases)
    if selections := analysis.window_selections():
        units = {"window": "samples", "frequency_resolution": "Hz", "time_resolution": "s"}
        head["window_selection"] = [
            {"fs": fs, "units": units, **asdict(selection)} for fs, selection in selections.items()
        ]
    yield "{"
    yield from _members(head, "  ")
    yield '  "channels": ['
    for study in analysis.studies:
        yield "    {"
        yield from _channel(study, summary)
        yield "    }" if study is analysis.studies[-1] else "    },"
    yield "  ]"
    yield "}"


def _channel(study: Study, summary: bool) -> Iterator[str]:
    channel, indent = study.channel, " " * 6
    columns = [*study.summary_columns, *(() if summary else study.columns)]
    units = {column.key: column.unit_for(channel) for column in columns if column.unit}
    head = {"name": channel.name, "fs": channel.fs, "unit": channel.unit, "units": units}
    yield from _members(head, indent)
    if not summary:
        yield f'{indent}"rows": ['
        yield from _objects(study.columns, study.records(), indent + "  ")
        yield f"{indent}],"
    yield f'{indent}"summary": ['
    yield from _objects(study.summary_columns, study.summary(), indent + "  ")
    yield f"{indent}]"


def _members(members: dict[str, Any], indent: str) -> Iterator[str]:
    for key, value in members.items():
        yield f'{indent}"{key}": {json.dumps(value, allow_nan=False)},'


def _objects(columns: Sequence[Column], rows: Iterable[list[Cell]], indent: str) -> Iterator[str]:
    keys, line = [column.key for column in columns], ""
    for row in rows:
        if line:
            yield line + ","
        line = indent + json.dumps(dict(zip(keys, map(_plain, row), strict=True)))
    if line:
        yield line


def _plain(cell: Cell) -> Cell | None:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
