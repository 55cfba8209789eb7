"""Finding the table in a text file: its header, its rows, and the lines around them."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from emgcodec.errors import InputError
from emgcodec.formats.csv import headings, text
from emgcodec.formats.csv.dialect import Dialect, detect, unquote

_SAMPLE_LINES = 400
# Spreadsheets write errors such as #N/A and #DIV/0!, and those rows are samples.
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|%|//) *")
_FILLER = '- \t,;|"\0\x1a\N{NO-BREAK SPACE}'


@dataclass(frozen=True)
class Table:
    """A file as ``preamble + (cells joined by the delimiter + tail) for each row``."""

    dialect: Dialect
    preamble: str
    headings: list[str]  # one a column; empty where there is none
    columns: list[tuple[str | None, ...]]  # None where a row stops short
    tails: list[str]  # each row's line ending, and any lines after it that are not rows
    line_numbers: list[int]
    skipped: list[int]  # numbers of the blank lines between rows
    empty_rows: list[int]  # and of the rows that have only empty cells


def find_table(content: str) -> Table:
    mark = text.BYTE_ORDER_MARK if content.startswith(text.BYTE_ORDER_MARK) else ""
    lines = text.split_lines(content[len(mark) :])
    filled = [i for i, (line, _) in enumerate(lines) if _has_content(line)]
    if not filled:
        raise InputError("the file has no rows of numbers")
    # The later half is clear of titles and headers, unless the file is tiny.
    later = filled[len(filled) // 2 :]
    sample = [lines[i][0] for i in later[:: max(1, len(later) // _SAMPLE_LINES)]]
    dialect = detect(sample, lines[filled[0]][0])
    shape = _RowShape(dialect, sample)
    first = _first_row(lines, filled, shape)

    above = [dialect.split(_uncomment(line)) for line, _ in lines[:first] if line.strip(_FILLER)]
    names = headings.pick(above, shape.numeric[-1] + 1 if shape.numeric else 1)
    rows: list[list[str]] = []
    tails, line_numbers, skipped = [], [], []
    # A row of empty cells is a missing sample, unless a time column shows that nothing is missing.
    has_clock = any(map(headings.is_time, names))
    while not has_clock and names and _is_empty_row(lines[first - 1][0], dialect):
        first -= 1
    for index in range(first, len(lines)):
        line, ending = lines[index]
        is_missing_sample = index <= filled[-1] and not has_clock and _is_empty_row(line, dialect)
        if _has_content(line) or is_missing_sample:
            rows.append(dialect.split(line))
            tails.append(ending)
            line_numbers.append(index + 1)
        else:
            tails[-1] += line + ending
            if index < filled[-1] and not line.strip():
                skipped.append(index + 1)

    for row, number in zip(rows, line_numbers, strict=True):
        if len(row) > max(shape.width, len(names)) and unquote("".join(row[shape.width :])):
            raise InputError(f"line {number} has {len(row)} cells where others have {shape.width}")
    columns = list(zip_longest(*rows))
    names = (names + [""] * len(columns))[: len(columns)]
    preamble = mark + "".join(line + ending for line, ending in lines[:first])
    empty_rows = [n for n in line_numbers if not lines[n - 1][0].strip(_FILLER)]
    return Table(dialect, preamble, names, columns, tails, line_numbers, skipped, empty_rows)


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


def _first_row(lines: list[tuple[str, str]], filled: list[int], shape: _RowShape) -> int:
    place = next((p for p, i in enumerate(filled) if not shape.words(lines[i][0])), None)
    if place is None:
        raise InputError("the file has no rows of numbers")
    # Right under a header, a line with some numbers is a faulty row, not a second header.
    if place >= 2:
        header, suspect = (lines[i][0] for i in filled[place - 2 : place])
        if shape.words(suspect) < len(shape.numeric) and _is_full_header(header, shape):
            cells = shape.dialect.split(suspect)
            if len(cells) == shape.width and not headings.are_units(cells):
                return filled[place - 1]
    # pandas heads unnamed columns 0, 1, 2, ...
    top = [unquote(cell) for cell in shape.dialect.split(lines[filled[0]][0])]
    numbered = top[1:] if top[0] == "" else top
    if place == 0 and len(numbered) > 1 and numbered == list(map(str, range(len(numbered)))):
        below = [lines[i][0] for i in filled[1:3]]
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
