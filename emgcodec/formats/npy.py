"""NumPy's .npy: one array, with no rate.

Layout: one byte of `Shape` flags and `_HEADER_KEPT`. Remainder: the header, framed, unless it is
the usual one; then any bytes after the array.
"""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor
from emgcodec.errors import InputError
from emgcodec.formats import matrix
from emgcodec.formats.base import (
    ChannelInfo,
    Description,
    Export,
    Format,
    Hints,
    Parts,
    Piece,
    Source,
    settle_rate,
    spans,
)
from emgcodec.formats.npy_array import ArrayHeader, write_samples
from emgcodec.formats.remainder import framed, read_to_end

_HEADER_KEPT = 8


class NpySource(Source):
    def __init__(self, path: Path, hints: Hints) -> None:
        fs = hints.fs
        super().__init__()
        self._path = path
        with path.open("rb") as stream:
            self._header = header = ArrayHeader.read(stream)
            self._data_start = stream.tell()
            stream.seek(0)
            header_bytes = stream.read(self._data_start)
        header.check_is_signal()
        if path.stat().st_size < self._data_start + header.data_bytes:
            raise InputError(f"the file is too short for an array of shape {header.shape}")
        info = ChannelInfo("", settle_rate(None, fs), header.dtype.newbyteorder("="), header.length)
        self.channels = [info] * header.width
        self.one_dimensional = len(header.shape) == 1
        self._kept_header = b"" if header_bytes == header.to_bytes() else framed(header_bytes)
        self.layout = bytes([header.flags | _HEADER_KEPT * bool(self._kept_header)])

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        header = self._header
        yield Piece((), self._kept_header)
        with self._path.open("rb") as stream:

            def values(first: int, count: int) -> NDArray[Any]:
                stream.seek(self._data_start + first * header.dtype.itemsize)
                data = np.frombuffer(stream.read(count * header.dtype.itemsize), header.dtype)
                return data.astype(self.channels[0].dtype, copy=False)

            for start, stop in spans(header.length, header.width):
                if header.fortran_order:
                    firsts = range(start, header.width * header.length, header.length)
                    yield Piece([values(first, stop - start) for first in firsts])
                else:
                    rows = values(start * header.width, (stop - start) * header.width)
                    yield Piece(list(rows.reshape(-1, header.width).T))
            stream.seek(self._data_start + header.data_bytes)
            yield from (Piece((), chunk) for chunk in read_to_end(stream))


def join(parts: Parts, stream: BinaryIO) -> None:
    flags = Cursor(parts.layout).byte()
    header = ArrayHeader.of(parts, flags)
    stream.write(parts.remainder.take_framed() if flags & _HEADER_KEPT else header.to_bytes())
    write_samples(header, parts, stream)
    stream.writelines(parts.remainder.rest())


def export(data: Export, stream: BinaryIO) -> list[str]:
    fs = matrix.shared_rate(data.whole(), ".npy")
    np.save(stream, matrix.stack(list(map(matrix.physical_values, data.whole()))))
    notes = [f".npy holds no names, units or rate; the rate is {fs!r} Hz"]
    if any(map(matrix.is_scaled, data.whole())):
        notes.append(".npy holds no gain, so the samples were written in physical units")
    return notes


FORMAT = Format(1, "NumPy .npy", (".npy",), NpySource, join, export, lambda layout: Description())
