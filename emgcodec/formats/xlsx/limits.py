"""Checks that a workbook is safe to open, since calamine holds a whole sheet in memory."""

import re
import zipfile
from functools import reduce
from pathlib import Path
from xml.parsers import expat

from emgcodec.errors import InputError

# Sheets of numbers deflate to about a sixth, and sheets of zeros to a fiftieth.
_MOST_INFLATION = 200
_FREE_BYTES = 1 << 24  # Even the smallest workbook may inflate to this size.
_MOST_MEMBERS = 10_000
_MOST_CELLS = 1 << 26
_FREE_CELLS = 1 << 21
_LEAST_FILLED = 1 / 64  # of the rectangle around a larger sheet's cells
_MOST_TEXT_BYTES = 1 << 28
_MOST_DEPTH = 100
_READ_BYTES = 1 << 20
_REFERENCE = re.compile(r"([A-Za-z]{0,3})(\d{0,7})")
_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"


def checked_copy(path: Path, target: Path) -> Path:
    """Copy the workbook's XML to `target`, so that calamine reads only what has been checked."""
    with path.open("rb") as stream:
        if stream.read(4) == _OLE_SIGNATURE:
            raise InputError("the workbook has a password or is an .xls file; save it as .xlsx")
    allowed = max(_FREE_BYTES, _MOST_INFLATION * path.stat().st_size)
    with zipfile.ZipFile(path) as book, zipfile.ZipFile(target, "w") as copy:
        members = {m.filename: m for m in book.infolist() if m.filename.endswith((".xml", ".rels"))}
        if len(members) > _MOST_MEMBERS or sum(m.file_size for m in members.values()) > allowed:
            raise InputError(f"the workbook inflates to over {allowed:,} bytes, which is the limit")
        sizes = _Sizes()
        for name, member in members.items():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("the workbook is not compressed as Excel does it")
            parser = sizes.parser(member.file_size)
            large = member.file_size > 1 << 30
            with book.open(member) as source, copy.open(name, "w", force_zip64=large) as out:
                while chunk := source.read(_READ_BYTES):
                    parser.Parse(chunk)
                    out.write(chunk)
            parser.Parse(b"", True)
            sizes.check()
    return target


class _Sizes:
    """Measures the rectangle that each sheet's values span, and the text that cells share."""

    def __init__(self) -> None:
        self._longest_text = self._text_cells = 0

    def parser(self, size: int) -> expat.XMLParserType:
        """Return the parser for the next member, which has `size` bytes."""
        self._size = size
        self._depth = self._row = self._column = self._rows = self._columns = self._cells = 0
        self._text_start = 0
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = _refuse_doctype
        return parser

    def check(self) -> None:
        area = self._rows * self._columns
        if area > min(_MOST_CELLS, max(_FREE_CELLS, self._cells / _LEAST_FILLED)):
            raise InputError(
                f"a sheet spans {self._rows:,} rows and {self._columns:,} columns, which is too "
                "many to hold; delete any stray cells, or save it as .csv"
            )
        if self._longest_text * self._text_cells > _MOST_TEXT_BYTES:
            raise InputError("the workbook holds too much text; save the samples as .csv")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise InputError("the workbook's XML is nested too deeply")
        name = tag.rpartition(":")[2]
        if name == "c":
            column, row = _place(attributes.get("r", ""))
            self._column, self._row = column or self._column + 1, row or self._row
            self._text_cells += attributes.get("t") == "s"
        elif name in ("v", "is"):
            self._cells += 1
            self._rows, self._columns = max(self._rows, self._row), max(self._columns, self._column)
        elif name == "row":
            self._row, self._column = _place(attributes.get("r", ""))[1] or self._row + 1, 0
        elif name == "si":
            self._text_start = self._parser.CurrentByteIndex
        elif name == "sst" and int(attributes.get("uniqueCount", 0)) > self._size:
            raise InputError("the workbook claims more strings than it holds")

    def _end(self, tag: str) -> None:
        self._depth -= 1
        if tag.endswith("si"):
            size = self._parser.CurrentByteIndex - self._text_start
            self._longest_text = max(self._longest_text, size)


def _place(reference: str) -> tuple[int, int]:
    """Return the column and row of a reference such as B7, from 1. Either is 0 if left out."""
    if not (match := _REFERENCE.fullmatch(reference)):
        raise InputError(f"the workbook has a cell at {reference[:20]!r}, beyond any sheet")
    column = reduce(lambda number, letter: 26 * number + ord(letter) - 64, match[1].upper(), 0)
    return column, int(match[2] or 0)


def _refuse_doctype(*_: object) -> None:
    raise InputError("the workbook's XML declares a document type, which Excel never does")
