"""Writing channels as a new table, in physical units, beside a time column."""

import re
from typing import BinaryIO

import numpy as np

from emgcodec.formats.common import matrix
from emgcodec.formats.common.base import Export, label
from emgcodec.formats.csv.headings import FORMULA_STARTS

_CELLS_AT_ONCE = 1 << 16


def export(data: Export, stream: BinaryIO) -> list[str]:
    fs = matrix.shared_rate(data.channels, ".csv")
    delimiter = "\t" if data.suffix == ".tsv" else ","
    titles = ["time [s]"] + [
        label(info.name, index) + (f" [{info.unit}]" if info.unit else "")
        for index, info in enumerate(data.channels)
    ]
    stream.write((delimiter.join(map(text_cell, titles)) + "\n").encode())

    row = round(data.start * fs)
    for channels in matrix.stretches(data):
        columns = list(map(matrix.physical_values, channels))
        with np.errstate(over="ignore"):
            columns.insert(0, np.arange(row, row + len(columns[0])) / fs)
        row += len(columns[0])
        step = max(1, _CELLS_AT_ONCE // len(columns))
        for start in range(0, len(columns[0]), step):
            cells = [map(str, column[start : start + step].tolist()) for column in columns]
            lines = map(delimiter.join, zip(*cells, strict=True))
            stream.write(("\n".join(lines) + "\n").encode())
    return []


def text_cell(text: str) -> str:
    """A cell that every spreadsheet shows as text, whichever delimiter it assumes."""
    text = "".join(c if c.isprintable() else " " for c in text).strip()
    if text.startswith(FORMULA_STARTS):
        text = "'" + text
    text = re.sub(r'(?<=;)(?=[ "]*[-=+@])', "'", text)
    if any(mark in text for mark in ',;"'):
        return '"' + text.replace('"', '""') + '"'
    return text
