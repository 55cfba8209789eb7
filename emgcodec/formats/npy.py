"""NumPy's .npy: one array, with no rate.

Layout: one byte of `ArrayFlags` and `_HEADER_KEPT`. Remainder: the header, framed, unless it
is the usual one; then any bytes after the array.
"""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

from emgcodec.binary import Cursor
from emgcodec.container.remainder import framed, read_to_end
from emgcodec.errors import InputError
from emgcodec.formats.common import matrix
from emgcodec.formats.common.base import (
    ChannelInfo,
    Export,
    Format,
    Hints,
    Parts,
    Piece,
    SourceDescription,
    settle_rate,
)
from emgcodec.formats.common.located import LocatedSource
from emgcodec.formats.common.npy_array import ArrayHeader, write_samples

_HEADER_KEPT = 8


class NpySource(LocatedSource):
    def __init__(self, path: Path, hints: Hints) -> None:
        self._path = path
        with path.open("rb") as stream:
            self._header = header = ArrayHeader.read(stream)
            self._data_start = stream.tell()
            stream.seek(0)
            header_bytes = stream.read(self._data_start)
        header.check_is_signal()
        if path.stat().st_size < self._data_start + header.data_bytes:
            raise InputError(f"the file is too short for an array of shape {header.shape}")
        fs = settle_rate(None, hints.fs)
        info = ChannelInfo("", fs, header.dtype.newbyteorder("="), header.length)
        super().__init__(path, [info] * header.width, header.regions(self._data_start))
        self.one_dimensional = len(header.shape) == 1
        self._kept_header = b"" if header_bytes == header.to_bytes() else framed(header_bytes)
        self.layout = bytes([header.flags | _HEADER_KEPT * bool(self._kept_header)])

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        yield Piece((), self._kept_header)
        yield from map(Piece, self.samples())
        with self._path.open("rb") as stream:
            stream.seek(self._data_start + self._header.data_bytes)
            yield from (Piece((), chunk) for chunk in read_to_end(stream))


def join(parts: Parts, stream: BinaryIO) -> None:
    flags = Cursor(parts.layout).byte()
    header = ArrayHeader.of(parts, flags)
    stream.write(parts.remainder.take_framed() if flags & _HEADER_KEPT else header.to_bytes())
    write_samples(header, parts, stream)
    stream.writelines(parts.remainder.rest())


def export(data: Export, stream: BinaryIO) -> list[str]:
    fs = matrix.shared_rate(data.channels, ".npy")
    dtype = matrix.physical_type(data)
    stream.write(
        ArrayHeader(dtype, (data.channels[0].length, len(data.channels)), False).to_bytes()
    )
    for channels in matrix.stretches(data):
        matrix.write_rows(list(map(matrix.physical_values, channels)), dtype.str, stream)
    notes = [f".npy holds no names, units or rate; the rate is {fs!r} Hz"]
    if any(map(matrix.is_scaled, data.channels)):
        notes.append(".npy holds no gain, so the samples were written in physical units")
    return notes


FORMAT = Format(
    1, "NumPy .npy", (".npy",), NpySource, join, export, lambda layout: SourceDescription()
)
