"""Formats results as CSV."""

import math
from collections.abc import Iterable

from emgcodec.formats.csv.export import text_cell


def csv_line(cells: Iterable[object]) -> str:
    """Return a row with no line end. Text stays text in a spreadsheet; None and NaN are empty."""
    return ",".join(map(_cell, cells))


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return text_cell(value) if isinstance(value, str) else str(value)
