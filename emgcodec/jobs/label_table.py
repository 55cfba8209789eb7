"""Reads the table that lists records with their labels and subjects, in any usual CSV dialect."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from emgcodec.errors import InputError
from emgcodec.formats.csv import text

_DELIMITERS = ",;\t| "
_MOST_BYTES = 1 << 24
_MOST_ROWS_TO_HEADER = 50
_HEADINGS = {  # the first that is present counts
    "file": ("file", "filename", "filepath", "path"),
    "label": ("label", "class", "diagnosis"),
    "subject": ("subject", "subjectid", "participant", "participantid", "patient", "patientid"),
}
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "\\n", "-", "?")

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class LabelRow:
    """One record. `row` counts from 1 as a spreadsheet does, and `file` is as it was written."""

    row: int
    file: str
    path: Path
    label: str
    subject: str  # empty if the table names no subjects


def read_label_table(path: Path) -> list[LabelRow]:
    """Labels and subjects that differ only in case get the spelling that comes first."""
    rows, header = _after_header(_decoded(path))
    columns = _columns(header)
    labels: dict[str, str] = {}
    subjects: dict[str, str] = {}
    entries = []
    for row, cells in rows:
        filled = [cell for cell in cells if cell]
        if not filled or cells == header or (len(filled) == 1 and filled[0].startswith("#")):
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"row {row} has more cells than the header; quote any that holds the delimiter"
            )
        given = {name: cells[index] for name, index in columns.items() if index < len(cells)}
        file = given.get("file", "")
        label = _spelled(given.get("label", ""), labels)
        if not (file and label):
            raise InputError(f"row {row} has no {'label' if file else 'file'}")
        subject = _spelled(given.get("subject", ""), subjects)
        entries.append(LabelRow(row, file, _locate(path.parent, file), label, subject))
    if not entries:
        raise InputError("no records are listed below the header")
    _check_files(entries)
    _check_subjects(entries)
    return entries


def folded(name: str) -> str:
    """Return a form of a label or a subject that is the same for all of its spellings."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _decoded(path: Path) -> str:
    if path.stat().st_size > _MOST_BYTES:
        raise InputError("too large to be a table of file, label and subject")
    content = text.to_text(b"".join(text.chunks(path, text.encoding_of(path))))
    # Decode run by run, since a cell may have been pasted in from another encoding.
    content = re.sub(r"[^\0-\x7f]+", lambda run: text.readable(run[0]), content)
    return re.sub(r"\r+\n", "\n", content.replace(text.BYTE_ORDER_MARK, "")).rstrip("\0\x1a")


def _rows(content: str, delimiter: str) -> Iterator[_Row]:
    lines = io.StringIO(content, newline=None)
    row = 0
    try:
        for row, cells in enumerate(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        ):
            yield row, [cell.replace("\u200b", "").strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"row {row + 1} cannot be read: {error}") from error


def _after_header(content: str) -> tuple[Iterator[_Row], list[str]]:
    """Find the header: the first row that some delimiter splits into the needed columns."""
    for delimiter in _DELIMITERS:
        rows = _rows(content, delimiter)
        for _, cells in islice((row for row in rows if any(row[1])), _MOST_ROWS_TO_HEADER):
            if {"file", "label"} <= _columns(cells).keys():
                return rows, cells
    first = next((line.strip() for line in content.splitlines() if line.strip()), "")
    found = f"it starts with {first[:60]!r}" if first else "it is empty"
    raise InputError(f"no row names the columns file, label and subject; {found}")


def _columns(header: list[str]) -> dict[str, int]:
    names = [re.sub(r"[\W_]", "", folded(cell)) for cell in header]
    columns = {}
    for column, headings in _HEADINGS.items():
        if heading := next((heading for heading in headings if heading in names), None):
            if names.count(heading) > 1:
                raise InputError(f"the header has more than one column named {heading}")
            columns[column] = names.index(heading)
    return columns


def _spelled(name: str, known: dict[str, str]) -> str:
    key = folded(name)
    return "" if key in _MISSING else known.setdefault(key, name)


def _locate(folder: Path, file: str) -> Path:
    """Find a record's file, even if the table was written on another operating system."""
    portable = file.replace("\\", "/")
    names = [file, portable, *(unicodedata.normalize(form, portable) for form in ("NFC", "NFD"))]
    found = (folder / name for name in names if os.path.lexists(folder / name))
    return next(found, folder / portable)


def _check_files(entries: list[LabelRow]) -> None:
    seen: dict[str, LabelRow] = {}
    for entry in entries:
        try:
            record = os.path.realpath(entry.path).removesuffix(".emgc")
        except ValueError:  # a NUL, or a letter that the locale lacks
            raise InputError(
                f"row {entry.row}: this system cannot spell the file name {entry.file!r}"
            ) from None
        earlier = seen.setdefault(record, entry)
        if earlier is not entry:
            raise InputError(
                f"rows {earlier.row} and {entry.row} list the same record, {entry.file}, "
                "which would be its own nearest neighbour; remove one"
            )


def _check_subjects(entries: list[LabelRow]) -> None:
    if not any(entry.subject for entry in entries):
        return
    seen: dict[str, LabelRow] = {}
    for entry in entries:
        if not entry.subject:
            raise InputError(f"row {entry.row} has no subject; name one in every row or in none")
        earlier = seen.setdefault(entry.subject, entry)
        if earlier.label != entry.label:
            raise InputError(
                f"subject {entry.subject} is {earlier.label} in row {earlier.row} but "
                f"{entry.label} in row {entry.row}; correct the label, or give different people "
                "different names"
            )
