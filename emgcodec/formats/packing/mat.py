"""Inflates and deflates the variables of a MATLAB v5 file, which turns -v7 into -v6 and back."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from emgcodec.formats.packing.limit import PIECE_BYTES, check_inflation

HEADER_BYTES = 128
MATRIX, COMPRESSED = 14, 15  # the types of the elements that hold variables

_TAG_BYTES = 8
_SUBSYSTEM_AT = 116  # The header points here to the element that holds tables and other objects.
_MOST_PADDING = 1 << 12  # bytes


class Element(NamedTuple):
    """A top-level element of the file, from the start of its tag to the end of its padding."""

    kind: int
    start: int
    stop: int


class Reader:
    """Reads the top-level elements of a file in small pieces."""

    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self._path, self._stream = path, stream
        self.header = stream.read(HEADER_BYTES)
        self.order = "<" if self.header.endswith(b"IM") else ">"
        self.tag = struct.Struct(self.order + "II")

    def elements(self) -> Iterator[Element]:
        start, end = HEADER_BYTES, self._stream.seek(0, io.SEEK_END)
        while start + _TAG_BYTES <= end:
            self._stream.seek(start)
            kind, size = self.tag.unpack(self._stream.read(_TAG_BYTES))
            size = 0 if kind >> 16 else size  # A small element's data share its tag.
            if (stop := start + _TAG_BYTES + size) > end:
                raise ValueError("a variable is cut short")
            stop = min(end, stop + (0 if kind == COMPRESSED else -size % 8))
            yield Element(kind, start, stop)
            start = stop
        if start < end:
            yield Element(0, start, end)

    def check_inflation(self) -> None:
        """Refuse the file, before it is inflated, if its variables claim too much."""
        packed = (each for each in self.elements() if each.kind == COMPRESSED)
        check_inflation(self._path, sum(map(self._claimed_size, packed)))

    def stored(self, start: int, stop: int) -> Iterator[bytes]:
        for at in range(start, stop, PIECE_BYTES):
            self._stream.seek(at)
            yield self._stream.read(min(PIECE_BYTES, stop - at))

    def inflated(self, element: Element) -> Iterator[bytes]:
        """Yield the element that a compressed one holds, padded to a multiple of eight bytes."""
        size, done = self._claimed_size(element), 0
        for piece in self._inflate(element, PIECE_BYTES):
            if done + len(piece) > size + _MOST_PADDING:
                raise ValueError("a compressed variable is longer than it says")
            yield piece[: max(0, size - done)]
            done += len(piece)
        if done < size:
            raise ValueError("a compressed variable is cut short")
        yield bytes(-size % 8)

    def _claimed_size(self, element: Element) -> int:
        tag = b""
        for piece in self._inflate(element, _TAG_BYTES):
            if len(tag := tag + piece) >= _TAG_BYTES:
                kind, size = self.tag.unpack_from(tag)
                if kind == MATRIX:
                    return _TAG_BYTES + int(size)
                break
        raise ValueError("a compressed element holds no variable")

    def _inflate(self, element: Element, most: int) -> Iterator[bytes]:
        inflater = zlib.decompressobj()
        for data in self.stored(element.start + _TAG_BYTES, element.stop):
            while piece := inflater.decompress(data, most):
                yield piece
                data = inflater.unconsumed_tail
            if inflater.eof:
                return
        raise ValueError("a compressed variable is cut short")


def inflate(path: Path, target: Path) -> None:
    def write(reader: Reader, element: Element, out: BinaryIO) -> None:
        out.writelines(reader.inflated(element))

    _rewrite(path, target, COMPRESSED, write)


def deflate(path: Path, target: Path) -> None:
    def write(reader: Reader, element: Element, out: BinaryIO) -> None:
        start, deflater = out.tell(), zlib.compressobj()
        out.write(bytes(_TAG_BYTES))
        out.writelines(map(deflater.compress, reader.stored(element.start, element.stop)))
        out.write(deflater.flush())
        size = out.tell() - start - _TAG_BYTES
        out.seek(start)
        out.write(reader.tag.pack(COMPRESSED, size))
        out.seek(0, io.SEEK_END)

    _rewrite(path, target, MATRIX, write)


def _rewrite(
    path: Path, target: Path, kind: int, write: Callable[[Reader, Element, BinaryIO], None]
) -> None:
    """Copy a file, but let `write` write the elements of one kind."""
    with path.open("rb") as stream, target.open("wb") as out:
        reader = Reader(path, stream)
        reader.check_inflation()
        pointer = struct.Struct(reader.order + "Q")
        (subsystem,) = pointer.unpack_from(reader.header, _SUBSYSTEM_AT)
        moved = subsystem
        out.write(reader.header)
        for element in reader.elements():
            if element.start == subsystem:
                moved = out.tell()
            if element.kind == kind:
                write(reader, element, out)
            else:
                out.writelines(reader.stored(element.start, element.stop))
        out.seek(_SUBSYSTEM_AT)
        out.write(pointer.pack(moved))
