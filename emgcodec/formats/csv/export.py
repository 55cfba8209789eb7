"""Writing channels as a new table, in physical units, beside a time column."""

import re
from typing import BinaryIO

import numpy as np

from emgcodec.formats import matrix
from emgcodec.formats.base import Export, spans
from emgcodec.formats.csv.headings import FORMULA_STARTS


def export(data: Export, stream: BinaryIO) -> list[str]:
    fs = matrix.shared_rate(data.whole(), ".csv")
    delimiter = "\t" if data.suffix == ".tsv" else ","
    titles = ["time [s]"] + [
        channel.name + (f" [{channel.unit}]" if channel.unit else "") for channel in data.whole()
    ]
    stream.write((delimiter.join(map(_heading, titles)) + "\n").encode())

    columns = list(map(matrix.physical_values, data.whole()))
    first = round(data.start * fs)
    for start, stop in spans(len(columns[0]), len(columns)):
        times = np.arange(first + start, first + stop) / fs
        cells = [map(str, values.tolist()) for values in (times, *(c[start:stop] for c in columns))]
        stream.write(
            "".join(delimiter.join(row) + "\n" for row in zip(*cells, strict=True)).encode()
        )
    return []


def _heading(title: str) -> str:
    """A cell that every spreadsheet shows as text, whichever delimiter it assumes."""
    title = "".join(c if c.isprintable() else " " for c in title).strip()
    if title.startswith(FORMULA_STARTS):
        title = "'" + title
    title = re.sub(r'(?<=;)(?=[ "]*[-=+@])', "'", title)
    if any(mark in title for mark in ',;"'):
        return '"' + title.replace('"', '""') + '"'
    return title
