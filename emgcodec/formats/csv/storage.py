"""The type in which a column's numbers go to the coder."""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from emgcodec.container.source_records import SampleLimits
from emgcodec.formats.csv import runs
from emgcodec.formats.csv.survey import Survey
from emgcodec.formats.csv.table import TextTable

# With no more digits and decimals than these, one division gives the nearest double.
_EXACT_DIGITS, _EXACT_DECIMALS = 15, 22
_INT32_DIGITS, _INT64_DIGITS, _MOST_DIGITS = 9, 18, 19


@dataclass(frozen=True)
class ColumnStorage:
    """`precision` is as in text_column of csrc/text/outline.h."""

    dtype: np.dtype[Any]
    length: int
    precision: int = 0
    limits: SampleLimits | None = None

    @property
    def type(self) -> int:
        return runs.DOUBLES if self.dtype.kind == "f" else runs.INTEGERS

    @property
    def gain(self) -> float:
        return 1.0 if self.dtype.kind == "f" else float(f"1e-{self.precision}")


def choose(table: TextTable, survey: Survey, column: int, length: int) -> ColumnStorage:
    """Integers at one power of ten where they hold every cell, else doubles."""
    scale = int(survey.scale[column])
    digits = int(survey.size[column]) + scale
    fits = digits <= (_EXACT_DIGITS if scale else _INT64_DIGITS) and scale <= _EXACT_DECIMALS
    if not fits:
        return ColumnStorage(np.dtype(np.float64), length, _digits_written(table, survey, column))
    if survey.numbers[column] < length:
        # Only doubles have NaN. Lossy ones are rounded so as to look like the file's other cells.
        return ColumnStorage(np.dtype(np.float64), length, limits=SampleLimits(decimals=scale))
    return ColumnStorage(np.dtype(np.int32 if digits <= _INT32_DIGITS else np.int64), length, scale)


def _digits_written(table: TextTable, survey: Survey, column: int) -> int:
    """The fixed count of significant digits that the writer used; 0 if it used the fewest."""
    digits = min(int(survey.digits[column]), _MOST_DIGITS)
    if digits < 17:  # then a fixed count would round lossy samples
        return 0
    lead = 0
    for cell in (row[column] for row in table.sample if column < len(row)):
        try:
            exact = Decimal(cell.replace(",", "."))
        except InvalidOperation:
            continue
        if exact.is_finite():
            lead += Decimal(f"{float(exact):.{digits}g}") == exact
            lead -= Decimal(repr(float(exact))) == exact
    return digits if lead > 0 else 0
