"""Finding the table from the top of a text file: its dialect, header and first row."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from emgcodec.errors import InputError
from emgcodec.formats.csv import clock, headings, preamble, text, vendors
from emgcodec.formats.csv.dialect import Dialect, detect, unquote
from emgcodec.formats.csv.header import Role, TextColumn, TextHeader

_TOP_LINES = 5000
_MOST_COLUMNS = 1 << 16
_SAMPLE_BYTES = 1 << 16
_LEAST_SAMPLE_LINES = 8
# Spreadsheets write errors such as #N/A and #DIV/0!, and those rows are samples.
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|%|//) *")
_FILLER = '- \t,;|"\0\x1a\N{NO-BREAK SPACE}'


_LEAST_STRETCH = 16  # rows, after which a line of text may start another section
_NUMBER_FIRST = re.compile(r'[ "]*[-+]?[.,]?\d')
_WORD_FIRST = re.compile(r'[ "]*(?!(?i:nan?|inf|null|none)\b)[^\W\d]')


class NoTableError(InputError):
    """A file, or what follows a section of it, has no rows of numbers."""


@dataclass(frozen=True)
class TextTable:
    """A section of a file. Offsets count the bytes of `text.chunks`."""

    path: Path
    encoding: str
    dialect: Dialect
    header: TextHeader
    offset: int  # of the first row
    columns: list[TextColumn]
    sample: list[list[str]]  # the cells of some rows
    guessed_code_page: bool
    numeric: list[int]  # the columns in which the sample has mostly numbers
    start: int = 0
    first_line: int = 1
    stop: int | None = None  # where the next section starts, once a survey has found that

    @property
    def width(self) -> int:
        return len(self.columns)

    def syntax(self) -> dict[str, int]:
        """As text_syntax in csrc/text/scan.h."""
        return {
            "delimiter": ord(self.dialect.delimiter) if self.dialect.delimiter else -1,
            "point": self.dialect.point,
            "width": self.width,
            "keeps_empty_rows": not (_has_clock(self.columns) or self.header.section_start),
            "has_blocks": bool(self.header.block_fields),
        }


def find_table(path: Path, before: TextTable | None = None, first_line: int = 1) -> TextTable:
    """Find the file's first table, or the one that follows `before` and starts at `first_line`."""
    encoding, start = text.encoding_of(path), (before.stop or 0) if before else 0
    chunks = text.chunks(path, encoding, start)
    content = text.to_text(b"".join(islice(chunks, 2 if start and encoding else 1)))
    mark = text.BYTE_ORDER_MARK if content.startswith(text.BYTE_ORDER_MARK) else ""
    raw = list(islice(text.split_lines(content[len(mark) :]), _TOP_LINES))
    if next(chunks, None) and len(raw) < _TOP_LINES:
        raw = raw[:-2]  # a line that was cut, and the empty one after it
    lines = [line if line.isascii() else text.readable(line) for line, _ in raw]
    filled = [i for i, line in enumerate(lines) if _has_content(line)]
    if not filled:
        raise NoTableError("the file has no rows of numbers near its start")
    # The later half is clear of titles and headers, unless the file is tiny.
    stretch = _first_stretch(lines, filled)
    later = stretch[len(stretch) // 2 :]
    wanted = max(_LEAST_SAMPLE_LINES, _SAMPLE_BYTES // (100 + len(lines[later[0]])))
    sample = [lines[i] for i in later[:: max(1, len(later) // wanted)]]
    dialect = detect(sample, lines[filled[0]])
    shape = _RowShape(dialect, sample)

    reader = before.header.next_reader if before else None
    header = vendors.recognise(lines, dialect, reader) or _plain_header(lines, filled, shape)
    dialect = header.dialect or dialect
    width = len(header.columns) if header.section_start else max(shape.width, len(header.columns))
    if width > _MOST_COLUMNS:
        raise InputError(f"the table has {width} columns, and the limit is {_MOST_COLUMNS}")
    columns = header.columns + [header.rest] * (width - len(header.columns))
    offset = start + len(text.to_bytes(mark + "".join(map("".join, raw[: header.lines]))))
    guessed = any(lines[i] != line for i, (line, _) in enumerate(raw[: header.lines]))
    cells = list(map(dialect.cells, sample))
    if header.is_plain and not _has_clock(columns):
        _mark_unix_clock(columns, cells, shape)
    numeric = [i for i in shape.numeric if i < width and columns[i].role is not Role.OTHER]
    found = header, offset, columns, cells, guessed, numeric
    return TextTable(path, encoding, dialect, *found, start, first_line)


def _first_stretch(lines: list[str], filled: list[int]) -> list[int]:
    """Return the filled lines, up to text that follows many rows and may head another table."""
    rows = 0
    for place, index in enumerate(filled):
        line = lines[index]
        if _NUMBER_FIRST.match(line):
            rows += rows >= _LEAST_STRETCH or len(re.findall(r"[^\W\d]", line[:99])) < 9
        elif rows < _LEAST_STRETCH:
            rows = 0
        elif _WORD_FIRST.match(line):
            return filled[max(0, place - rows) : place]
    return filled


def _mark_unix_clock(columns: list[TextColumn], rows: list[list[str]], shape: "_RowShape") -> None:
    """Take the first column that rises through Unix times as the clock, whatever its heading."""
    for index in shape.numeric:
        cells = (row[index] for row in rows if index < len(row))
        if not clock.unix_ticks(shape.dialect.number(next(cells, "")) or 0):
            continue
        times = [shape.dialect.number(cell) or 0 for cell in cells]
        if len(times) > 2 and times == sorted(times) and times[0] < times[-1] < 1.01 * times[0]:
            columns[index] = replace(columns[index], role=Role.TIME)
            return


def _plain_header(lines: list[str], filled: list[int], shape: "_RowShape") -> TextHeader:
    dialect, first = shape.dialect, _first_row(lines, filled, shape)
    above = [_uncomment(line) for line in lines[:first] if _uncomment(line).strip(_FILLER)]
    least_width = shape.numeric[-1] + 1 if shape.numeric else 1
    header = preamble.read(above, dialect, shape.width, least_width, first)
    columns, names = header.columns, any(column.name for column in header.columns)
    # A row of empty cells is a missing sample, unless a time column shows that nothing is missing.
    is_spaced = bool(above) and preamble.is_statement(above[-1], dialect)
    while (
        names
        and first
        and not is_spaced
        and not _has_clock(columns)
        and _is_empty_row(lines[first - 1], dialect)
    ):
        first -= 1
    return replace(header, lines=first)


def _has_clock(columns: list[TextColumn]) -> bool:
    return any(column.role is Role.TIME for column in columns)


class _RowShape:
    """What the table's rows look like: their width, and the columns that hold numbers."""

    def __init__(self, dialect: Dialect, sample: list[str]) -> None:
        self.dialect = dialect
        rows = list(map(dialect.split, sample))
        self.width = Counter(map(len, rows)).most_common(1)[0][0]
        self.numeric = []
        for index in range(self.width):
            values = [dialect.number(row[index]) for row in rows if index < len(row)]
            numbers = sum(value is not None and value == value for value in values)
            if numbers > values.count(None):
                self.numeric.append(index)

    def words(self, line: str) -> int:
        """Count the cells that should be numbers and are text. A title counts as all text."""
        cells = self.dialect.split(line)
        if self.numeric and len(cells) <= self.numeric[-1] and 2 * len(cells) <= self.width:
            return len(self.numeric)
        return sum(self.dialect.number(cells[i]) is None for i in self.numeric if i < len(cells))


def _first_row(lines: list[str], filled: list[int], shape: _RowShape) -> int:
    def states(line: str) -> bool:
        return preamble.is_statement(line, shape.dialect)

    rows = (p for p, i in enumerate(filled) if not shape.words(lines[i]) and not states(lines[i]))
    place = next(rows, None)
    if place is None:
        raise NoTableError("the file has no rows of numbers")
    # Numbers between the headings and their units, such as gains, are part of the header.
    for later in range(place + 1, min(place + 3, len(filled) - 1)) if place else ():
        cells = shape.dialect.split(lines[filled[later]])
        if headings.are_units(cells) and shape.words(lines[filled[later]]) > 1:
            return filled[later + 1]
    # Right under a header, a line with some numbers is a faulty row, not a second header.
    if place >= 2:
        header, suspect = (lines[i] for i in filled[place - 2 : place])
        if shape.words(suspect) < len(shape.numeric) and _is_full_header(header, shape):
            cells = shape.dialect.split(suspect)
            if len(cells) == shape.width and not (headings.are_units(cells) or states(suspect)):
                return filled[place - 1]
    # pandas heads unnamed columns 0, 1, 2, ...
    top = [unquote(cell) for cell in shape.dialect.split(lines[filled[0]])]
    numbered = top[1:] if top[0] == "" else top
    if place == 0 and len(numbered) > 1 and numbered == list(map(str, range(len(numbered)))):
        below = [lines[i] for i in filled[1:3]]
        if any("." in line for line in below):
            return filled[1]
    return filled[place]


def _is_full_header(line: str, shape: _RowShape) -> bool:
    cells = shape.dialect.split(line)
    return len(cells) == shape.width and all(
        shape.dialect.number(cells[index]) is None for index in shape.numeric
    )


def _has_content(line: str) -> bool:
    bare = line.strip(_FILLER)
    return bool(bare) and not _COMMENT.match(line.lstrip())


def _is_empty_row(line: str, dialect: Dialect) -> bool:
    if line.strip(_FILLER):
        return False
    return line.strip() in ('""', "-") or (
        len(dialect.split(line)) > 1 and dialect.delimiter != " "
    )


def _uncomment(line: str) -> str:
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else line
