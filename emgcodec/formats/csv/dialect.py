"""How a file separates its cells and spells its numbers."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from emgcodec.errors import InputError

NO_DELIMITER = ""

_DELIMITERS = ("\t", ";", "|", ",", " ")  # commas and spaces also occur inside cells, so come last
_MISSING = frozenset(("", "na", "n/a", "#n/a", "null", "none", "-", "--", "\\n", "<na>", "."))
_BETWEEN_WORDS = re.compile(r"(?<=[^ ]) (?= *[^ ])")
_COMMA_NUMBER = re.compile(r"[-+\u2212]?\d*,\d+([eE][-+]?\d+)?")
_POINT_NUMBER = re.compile(r"[-+\u2212]?\d*\.\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2},\d{3}")
_TWO_INTEGERS = re.compile(r"-?\d+(,\d+([eE][-+]?\d+)?)?")
_ONLY_A_FRACTION = re.compile(r"-0,\d+|-?\d+,0\d+")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal_comma: bool = False

    @property
    def point(self) -> int:
        return ord("," if self.decimal_comma else ".")

    def cells(self, line: str) -> list[str]:
        return list(map(unquote, self.split(line)))

    def filled_cells(self, line: str) -> list[str]:
        """Without the empty ones at the end."""
        return self.trimmed(self.cells(line))

    @staticmethod
    def trimmed(cells: Sequence[str]) -> list[str]:
        cells = list(cells)
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def split(self, line: str) -> list[str]:
        """Return cells that give the line back when joined: padding and quotes stay on them."""
        if self.delimiter == NO_DELIMITER:
            return [line]
        parts = _BETWEEN_WORDS.split(line) if self.delimiter == " " else line.split(self.delimiter)
        if '"' not in line:
            return parts
        cells = parts[:1]
        for part in parts[1:]:
            if cells[-1].lstrip().startswith('"') and cells[-1].count('"') % 2:
                cells[-1] += self.delimiter + part
            else:
                cells.append(part)
        return cells

    def number(self, cell: str) -> float | None:
        """Return the cell's value: NaN if it is missing, None if it is text."""
        text = unquote(cell).replace("\N{MINUS SIGN}", "-")
        if text.lower() in _MISSING:
            return math.nan
        if "_" in text or (self.decimal_comma and "." in text):
            return None
        try:
            return float(text.replace(",", ".") if self.decimal_comma else text)
        except ValueError:
            return None


def unquote(cell: str) -> str:
    text = cell.replace("\0", "").strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1].replace('""', '"').strip()
    return text


def detect(sample: Sequence[str], first_line: str) -> Dialect:
    """Work out the dialect from lines that are mostly rows of the table."""
    delimiter = _delimiter(sample)
    if delimiter == "," and _is_one_column_of_fractions(sample, first_line):
        return Dialect(NO_DELIMITER, decimal_comma=True)
    cells = [unquote(cell) for line in sample for cell in Dialect(delimiter).split(line)]
    commas = list(filter(_COMMA_NUMBER.fullmatch, cells))
    if len(commas) <= sum(1 for cell in cells if _POINT_NUMBER.fullmatch(cell)):
        return Dialect(delimiter)
    if delimiter != ";" and all(map(_THOUSANDS.fullmatch, commas)):
        raise InputError(
            f"the comma in {commas[0]!r} may mark decimals or thousands; "
            "save the file with decimal points and no thousands separators"
        )
    return Dialect(delimiter, decimal_comma=True)


def _delimiter(sample: Sequence[str]) -> str:
    for delimiter in _DELIMITERS:
        rows = [Dialect(delimiter).split(line) for line in sample]
        widths = Counter(len(row) > 1 for row in rows)
        if widths[True] >= widths[False] and any(_has_number(r) for r in rows if len(r) > 1):
            return delimiter
    return NO_DELIMITER


def _has_number(cells: Sequence[str]) -> bool:
    values = (Dialect(NO_DELIMITER).number(cell.replace(",", ".")) for cell in cells)
    return any(value is not None and not math.isnan(value) for value in values)


def _is_one_column_of_fractions(sample: Sequence[str], first_line: str) -> bool:
    """Whether lines such as ``3,25`` are one number each rather than two."""
    rows = [line.strip() for line in sample if line != first_line]
    if not all(map(_TWO_INTEGERS.fullmatch, rows)):
        return False
    return any(map(_ONLY_A_FRACTION.fullmatch, rows)) or any("," not in row for row in rows[:-1])
