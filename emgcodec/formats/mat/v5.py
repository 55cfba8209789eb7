"""The variables of a MATLAB v5 file, with the place of each array, which scipy.io does not tell."""

import math
import mmap
import struct
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from emgcodec.formats.common.lab_files import as_text
from emgcodec.formats.common.variables import Array, Block
from emgcodec.formats.mat.layouts import Variables, element_path
from emgcodec.formats.packing.mat import COMPRESSED, MATRIX, Reader

_UTF8 = 16
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_CHARACTERS = _NUMBERS | {17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMERIC_CLASSES, _FLOAT_CLASSES = range(6, 16), (6, 7)
_COMPLEX = 0x800
_MOST_DIMENSIONS = 64
_MOST_MEMBERS = 1 << 20  # a larger cell or struct array is passed over


class _Element(NamedTuple):
    kind: int
    data: memoryview
    start: int | None  # in the file; None inside a compressed element


def read(path: Path) -> Variables:
    """Read the variables through maps, so that only their tags are held in memory.

    Compressed ones are inflated into a temporary file. The maps last as long as the arrays do.
    """
    places: list[tuple[int, int, bool]] = []
    with path.open("rb") as stream, tempfile.TemporaryFile() as spool:
        reader = Reader(path, stream)
        reader.check_inflation()
        for element in reader.elements():
            if element.kind == COMPRESSED:
                start = spool.tell()
                spool.writelines(reader.inflated(element))
                places.append((start, spool.tell(), True))
            elif element.kind == MATRIX:
                places.append((element.start, element.stop, False))
        spool.flush()
        stored, inflated = _mapped(stream), _mapped(spool) if spool.tell() else memoryview(b"")
    found: Variables = {}
    for start, stop, is_inflated in places:
        data = (inflated if is_inflated else stored)[start:stop]
        whole = _Element(0, data, None if is_inflated else start)
        _collect(next(_elements(whole, reader.order)), None, reader.order, found)
    return found


def _mapped(stream: IO[bytes]) -> memoryview:
    return memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))


def _elements(parent: _Element, order: str) -> Iterator[_Element]:
    at = 0
    while at + 8 <= len(parent.data):
        kind, size = struct.unpack_from(order + "II", parent.data, at)
        if kind >> 16:  # a small element, whose data share eight bytes with its tag
            kind, size, body, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            body = at + 8
            at = body + size + -size % 8
        if body + size > len(parent.data):
            raise ValueError("a variable is cut short")
        start = None if parent.start is None else parent.start + body
        yield _Element(kind, parent.data[body : body + size], start)


def _collect(element: _Element, path: str | None, order: str, found: Variables) -> None:
    if element.kind != MATRIX or not element.data:
        return
    parts = _elements(element, order)
    (flags,) = struct.unpack_from(order + "I", next(parts).data)
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC_CLASSES) or flags & _COMPLEX:
        return
    shape = np.frombuffer(next(parts).data, order + "i4")[:_MOST_DIMENSIONS].tolist()
    name = as_text(bytes(next(parts).data))
    path, count = path or name, math.prod(shape)
    if min(shape, default=0) < 0:
        raise ValueError("a variable has a negative size")
    if not (path and count) or (kind in (_CELL, _STRUCT) and count > _MOST_MEMBERS):
        return
    if kind == _CELL:
        for index, cell in enumerate(islice(parts, count)):
            _collect(cell, f"{path}{{{index + 1}}}", order, found)
    elif kind == _STRUCT:
        (width,) = struct.unpack_from(order + "i", next(parts).data)
        names = bytes(next(parts).data)
        fields = [as_text(names[at : at + width]) for at in range(0, len(names), width or 1)]
        for number, value in enumerate(islice(parts, count * len(fields))):
            index, field = divmod(number, len(fields))
            _collect(value, f"{element_path(path, index, count)}.{fields[field]}", order, found)
    elif kind == _CHAR:
        text = _text(next(parts), order)
        found[path] = [
            text[row :: shape[0]].strip(" \0") for row in range(min(shape[0], len(text)))
        ]
    elif len(shape) == 2:
        stored = next(parts)
        rows, columns = shape[::-1]  # MATLAB stores column after column
        values = np.frombuffer(stored.data, order + _NUMBERS[stored.kind]).reshape(rows, columns)
        blocks = None if stored.start is None else [Block(stored.start, 0, 0, rows, columns)]
        axis = int(columns >= rows)
        is_narrowed = kind in _FLOAT_CLASSES and values.dtype.kind != "f"
        found[path] = Array(
            values.shape, values.dtype, lambda: values, lambda: blocks, axis, narrowed=is_narrowed
        )


def _text(element: _Element, order: str) -> str:
    if element.kind == _UTF8:
        return bytes(element.data).decode(errors="replace")
    codes = np.frombuffer(element.data, order + _CHARACTERS[element.kind])
    return codes.astype("<u4").tobytes().decode("utf-32-le", "replace")
