"""The array inside a .npy file or a .npz member: its header, and how its samples are laid out."""

import enum
import io
import math
import tokenize
import warnings
from dataclasses import dataclass
from typing import IO, Any, BinaryIO, cast

import numpy as np
from numpy.lib import format as npy_format

from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats.common import located
from emgcodec.formats.common.base import Parts, check_width
from emgcodec.formats.common.regions import Field, Region, RegionTable, interleaved

_ALIGNMENT = 64
_LONGEST_HEADER = 1 << 16
# The header is a Python literal, and Python's parser gives the last two for deep nesting.
_PARSING_ERRORS = (
    ValueError,
    TypeError,
    LookupError,
    OverflowError,
    SyntaxError,
    tokenize.TokenError,
    RecursionError,
    MemoryError,
)
_MOST_PLAUSIBLE_CHANNELS = 512


class ArrayFlags(enum.IntFlag):
    """The facts about an array's layout that cannot be derived from its channels."""

    ONE_DIMENSIONAL = 1
    FORTRAN_ORDER = 2
    BIG_ENDIAN = 4


@dataclass(frozen=True)
class ArrayHeader:
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    fortran_order: bool

    @classmethod
    def read(cls, stream: IO[bytes]) -> "ArrayHeader":
        """Parse the header alone, so that pickled contents are never touched."""
        try:
            is_first = npy_format.read_magic(stream) == (1, 0)
            field = stream.read(2 if is_first else 4)
            text = stream.read(min(int.from_bytes(field, "little"), _LONGEST_HEADER))
            parse = (
                npy_format.read_array_header_1_0 if is_first else npy_format.read_array_header_2_0
            )
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # NumPy warns of headers in old spellings.
                shape, fortran_order, dtype = parse(io.BytesIO(field + text))
        except _PARSING_ERRORS as error:
            raise InputError("not a NumPy array: its header cannot be read") from error
        return cls(dtype, tuple(map(int, shape)), fortran_order)

    @classmethod
    def of(cls, parts: Parts, flags: int) -> "ArrayHeader":
        if not parts.channels:
            raise CorruptDataError("damaged data: the source's array has no channels")
        first = parts.channels[0]
        dtype = first.dtype.newbyteorder(">" if flags & ArrayFlags.BIG_ENDIAN else "<")
        columns = () if flags & ArrayFlags.ONE_DIMENSIONAL else (len(parts.channels),)
        return cls(dtype, (first.length, *columns), bool(flags & ArrayFlags.FORTRAN_ORDER))

    @property
    def length(self) -> int:
        return self.shape[0]

    @property
    def width(self) -> int:
        return math.prod(self.shape[1:])

    @property
    def data_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def flags(self) -> int:
        return (
            ArrayFlags.ONE_DIMENSIONAL * (len(self.shape) == 1)
            | ArrayFlags.FORTRAN_ORDER * self.fortran_order
            | ArrayFlags.BIG_ENDIAN * self.dtype.str.startswith(">")
        )

    def regions(self, start: int) -> list[Region]:
        """Return where the samples lie, given that the first is at byte `start`."""
        spelling, size = self.dtype.str, self.dtype.itemsize
        if not self.fortran_order:
            return [interleaved(start, self.length, self.width, spelling)]
        return [
            Region(start + c * self.length * size, self.length, size, [Field(c, 0, 1, spelling)])
            for c in range(self.width)
        ]

    def check_is_signal(self) -> None:
        if self.dtype.hasobject:
            raise InputError("the array holds pickled objects, which emgcodec never loads")
        if self.dtype.kind not in "iuf":
            raise InputError(f"samples must be integers or floats, not {self.dtype}")
        if len(self.shape) not in (1, 2) or self.length < 0 or self.width < 1:
            raise InputError(f"samples must be (samples,) or (samples, channels), not {self.shape}")
        if 0 < self.length < self.width and self.width > _MOST_PLAUSIBLE_CHANNELS:
            raise InputError(
                f"an array of shape {self.shape} looks transposed; save it as (samples, channels)"
            )
        check_width(self.width)

    def to_bytes(self) -> bytes:
        """Return the header as NumPy writes it.

        NumPy is not called, since stored files rely on these exact bytes and its releases may
        differ.
        """
        fields = f"'descr': '{self.dtype.str}', 'fortran_order': {self.fortran_order}"
        text = f"{{{fields}, 'shape': {self.shape}, }}".encode()
        text += b" " * (-(len(text) + 11) % _ALIGNMENT) + b"\n"
        return b"\x93NUMPY\x01\x00" + len(text).to_bytes(2, "little") + text


def write_samples(header: ArrayHeader, parts: Parts, stream: IO[bytes]) -> None:
    """Write the array's samples, which follow its header."""
    table = RegionTable.of([header.data_bytes], header.regions(0))
    if fault := table.fault([channel.length for channel in parts.channels]):
        raise CorruptDataError(f"damaged data: {fault}")
    located.write(table, parts, cast(BinaryIO, stream))
