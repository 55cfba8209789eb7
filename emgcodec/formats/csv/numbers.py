"""A column's cells <-> its values."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.csv.dialect import Dialect, unquote

SHORTEST = "%r"
# Styles come back out of stored files, so only these may reach the % operator.
STYLE = re.compile(r' {0,9}"?%\+?\d{0,2}(r|d|\.\d{1,2}[fegEG])"?')

_MOST_DECIMALS = 12
_STYLE_SAMPLE = 64
_GROUPED = re.compile(r"[-+]?\d{1,3}([,.'\s]\d{3})+([.,]\d+)?")
_CELL = re.compile(r'( {0,9}"?)(\+?)-?(\d{0,30})(?:[.,](\d{0,30}))?(?:([eE])[-+]\d+)?("?)')


def parse(
    cells: Sequence[str | None], dialect: Dialect, line_numbers: Sequence[int]
) -> NDArray[Any] | None:
    """Return integers if every cell is one, else floats; None for a column of text or blanks."""
    values = [math.nan if cell is None else dialect.number(cell) for cell in cells]
    if words := values.count(None):
        unread = [(row, unquote(cells[row] or "")) for row, v in enumerate(values) if v is None]
        row, text = unread[0]
        if all(_GROUPED.fullmatch(cell) for _, cell in unread):
            raise InputError(
                f"line {line_numbers[row]}: {text!r} has a thousands separator or another decimal "
                "mark than the rest; save the file with plain numbers"
            )
        numbers = sum(value is not None and not math.isnan(value) for value in values)
        if words >= numbers:
            return None
        raise InputError(
            f"line {line_numbers[row]}: {text[:40]!r} is not a number like "
            "the rest of its column; correct it, or empty the cell to mark a missing sample"
        )
    try:
        integers = np.array(
            [int(unquote(cell or "").replace("\u2212", "-")) for cell in cells], "i8"
        )
    except (ValueError, OverflowError):
        return np.array(values, np.float64)
    narrow = integers.astype(np.int32)
    return narrow if np.array_equal(narrow, integers) else integers


def decimals(values: NDArray[Any]) -> int | None:
    """The fewest decimals that hold every value, unless that is very many."""
    finite = values[np.isfinite(values)]
    if finite.size and np.abs(finite).max() > 1e100:
        return None
    holding = (n for n in range(_MOST_DECIMALS + 1) if np.array_equal(finite.round(n), finite))
    return next(holding, None)


def spell(values: NDArray[Any], style: str, dialect: Dialect) -> list[str]:
    cells = [style % value for value in values.tolist()]
    return [cell.replace(".", ",") for cell in cells] if dialect.decimal_comma else cells


def likeliest_style(values: NDArray[Any], cells: Sequence[str | None], dialect: Dialect) -> str:
    """Return the printf style that spells the most cells as the file does."""
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[:: max(1, len(rows) // _STYLE_SAMPLE)]
    sample = [cells[row] or "" for row in rows.tolist()]
    styles = [SHORTEST]
    for cell in sample:
        if match := _CELL.fullmatch(cell):
            before, plus, whole, fraction, exponent, after = match.groups("")
            digits = max(1, len((whole + fraction).lstrip("0")))
            kinds = ["r", f".{len(fraction)}{exponent or 'f'}", f".{digits}g", f".{digits}G"]
            for kind in ["d"] if values.dtype.kind == "i" else kinds:
                styles += [f"{before}%{plus}{kind}{after}", f"%{plus}{len(cell)}{kind}"]

    def matches(style: str) -> int:
        return sum(map(str.__eq__, spell(values[rows], style, dialect), sample))

    return max(dict.fromkeys(styles), key=matches)
