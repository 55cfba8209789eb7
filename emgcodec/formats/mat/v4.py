"""The variables of a MATLAB v4 file, which LabChart writes. It is a plain series of matrices."""

import mmap
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from emgcodec.formats.common.lab_files import as_text
from emgcodec.formats.common.variables import Array, Block
from emgcodec.formats.mat.layouts import Variables

_HEADER_BYTES = 20  # the type, the rows, the columns, whether it is complex, and the name's size
_NUMBERS = ("f8", "f4", "i4", "i2", "u2", "u1")  # by the type's tens
_NUMERIC, _TEXT, _SPARSE = 0, 1, 2  # the type's units
_BIG_ENDIAN = 1000  # This is added to the type.
_LONGEST_NAME = 1 << 12
_LONGEST_TEXT = 1 << 22  # Longer text is passed over.


def byte_order(header: bytes) -> str | None:
    """Return the byte order of the matrix that `header` begins, or None if it begins none."""
    for order, base in (("<", 0), (">", _BIG_ENDIAN)) if len(header) >= _HEADER_BYTES else ():
        kind, _, _, is_complex, name_size = struct.unpack_from(order + "5I", header)
        number, content = divmod(kind - base, 10)
        is_known = 0 <= number < len(_NUMBERS) and content <= _SPARSE
        if is_known and is_complex <= 1 and 0 < name_size <= _LONGEST_NAME:
            return order
    return None


def read(path: Path) -> Variables:
    with path.open("rb") as stream:
        data = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    found: Variables = {}
    at = 0
    while at + _HEADER_BYTES <= len(data):
        if (order := byte_order(data[at : at + _HEADER_BYTES])) is None:
            raise ValueError("a variable's header is damaged")
        kind, rows, columns, is_complex, name_size = struct.unpack_from(order + "5I", data, at)
        number, content = divmod(kind % _BIG_ENDIAN, 10)
        dtype, start = np.dtype(order + _NUMBERS[number]), at + _HEADER_BYTES + name_size
        name = as_text(data[at + _HEADER_BYTES : start])
        at = start + rows * columns * dtype.itemsize * (1 + is_complex)
        if at > len(data):
            raise ValueError("a variable is cut short")
        if is_complex or not rows * columns:
            continue
        # MATLAB stores column after column.
        values = np.frombuffer(data, dtype, rows * columns, start).reshape(columns, rows)
        if content == _NUMERIC:
            found[name] = _array(values, start)
        elif content == _TEXT and values.size <= _LONGEST_TEXT:
            with np.errstate(all="ignore"):
                lines = [row.astype("<u2").tobytes() for row in values.T]
            found[name] = [line.decode("utf-16-le", "replace").strip(" \0") for line in lines]
    return found


def _array(values: NDArray[np.generic], start: int) -> Array:
    rows, columns = values.shape
    blocks = [Block(start, 0, 0, rows, columns)]
    return Array(values.shape, values.dtype, lambda: values, lambda: blocks, int(columns >= rows))
