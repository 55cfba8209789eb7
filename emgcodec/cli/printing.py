"""All that the commands print goes through here, so that users' text stays plain text."""

import dataclasses
import json
import math
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click

from emgcodec.errors import EmgCodecError

EXPECTED_ERRORS = (EmgCodecError, OSError, MemoryError)

_OUTPUT_IS_DATA = "emgcodec.output_is_data"


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def use_standard_error() -> None:
    """For the rest of this command, whose standard output carries data."""
    click.get_current_context().meta[_OUTPUT_IS_DATA] = True


def print_line(text: str, err: bool = False) -> None:
    stream = sys.stderr if err or _output_is_data() else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    # Naming the stream lets a progress bar, which stands in for it, keep the line above itself.
    click.echo(printable(text).encode(encoding, "backslashreplace").decode(encoding), stream)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print_line(f"note: {note}", err=True)


def print_error(error: BaseException) -> None:
    print_line(f"error: {error_message(error)}", err=True)


def error_message(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory for this job"
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def print_json(result: object) -> None:
    click.echo(json.dumps(_plain(result), indent=2, allow_nan=False), err=_output_is_data())


def print_table(heading: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> None:
    for line in table_lines(heading, rows, align):
        print_line(line)


def table_lines(heading: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> Iterator[str]:
    """Columns that are never cut or wrapped; `align` has a < or > for each."""
    table = [[printable(cell) for cell in row] for row in (heading, *rows)]
    widths = [max(map(_width, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = []
        for cell, width, side in zip(row, widths, align, strict=True):
            padding = " " * (width - _width(cell))
            cells.append(cell + padding if side == "<" else padding + cell)
        yield "  ".join(cells).rstrip()


def size_text(size: int, bits_per_sample: float | None) -> str:
    bits = "" if bits_per_sample is None else f", {bits_per_sample:.2f} bits a sample"
    return f"{size:,} bytes{bits}"


def _output_is_data() -> bool:
    context = click.get_current_context(silent=True)
    return bool(context and context.meta.get(_OUTPUT_IS_DATA))


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def _plain(value: object) -> object:
    """JSON has no NaN or infinity, so those become null."""
    if dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
