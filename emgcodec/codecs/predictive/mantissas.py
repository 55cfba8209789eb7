"""The value map for floats with no other structure.

It splits each float into a cell of a uniform quantiser, which is predicted, and its place within
that cell, which is stored as raw bits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Bytes, Cursor, sized
from emgcodec.codecs import deflate
from emgcodec.codecs.predictive.values import Integers, Samples
from emgcodec.errors import CorruptDataError

# cells span the range in this many bits, as the core predicts in single precision
_PREDICTED_BITS = 23
_MAX_EXPONENT = 1100


def choose(samples: Samples) -> tuple[int, int]:
    """Return the exponent of a cell's width, and how many significant bits the samples use."""
    low, high = float(samples.min()), float(samples.max())
    fractions = np.frexp(np.abs(samples).astype(np.float64))[0]
    digits = int(np.bitwise_or.reduce(np.ldexp(fractions, 53).astype(np.uint64)))
    precision = 54 - (digits & -digits).bit_length() if digits else 1
    top, half_range = (int(np.frexp(size)[1]) for size in (max(-low, high), high / 2 - low / 2))
    return max(top - precision, half_range - _PREDICTED_BITS), precision


def split(samples: Samples, exponent: int, precision: int) -> tuple[Integers, bytes]:
    """Return the cells, and two sized fields: the places, and the samples in the cells at zero."""
    scaled = np.ldexp(np.abs(samples).astype(np.float64), -exponent)
    wholes = np.floor(scaled)
    widths = _fraction_widths(wholes, precision)
    fractions = np.ldexp(scaled - wholes, widths.astype(np.int32)).astype(np.uint64)
    cells = np.where(np.signbit(samples), ~wholes.astype(np.int64), wholes.astype(np.int64))
    small = deflate.pack_array(np.abs(samples[wholes == 0]))
    return cells, sized(_core.raw_pack(fractions, widths)) + sized(small)


def read_fields(cursor: Cursor, dtype: np.dtype[Any]) -> tuple[int, int]:
    """Read and check the exponent and the precision."""
    exponent, precision = cursor.signed_varint(), cursor.byte()
    if abs(exponent) > _MAX_EXPONENT or precision > np.finfo(dtype).nmant + 1:
        raise CorruptDataError("damaged data: the precision of some floats is out of range")
    return exponent, precision


def join(
    cells: Integers,
    places: Bytes,
    small: Bytes,
    exponent: int,
    precision: int,
    dtype: np.dtype[Any],
) -> Samples:
    """Undo `split`."""
    wholes = np.where(cells < 0, ~cells, cells).astype(np.float64)
    widths = _fraction_widths(wholes, precision)
    fractions = np.ldexp(raw_bits(places, widths).astype(np.float64), -widths.astype(np.int32))
    sizes = np.ldexp(wholes + fractions, exponent).astype(dtype)
    is_small, cursor = wholes == 0, Cursor(small)
    sizes[is_small] = deflate.unpack_array(cursor, int(is_small.sum()), dtype)
    cursor.expect_end()
    return np.where(cells < 0, -sizes, sizes)


def raw_bits(packed: Bytes, widths: NDArray[np.uint8]) -> NDArray[np.uint64]:
    if len(packed) != _core.raw_size(widths):
        raise CorruptDataError("damaged data: raw bits have the wrong size")
    bits = np.empty(len(widths), np.uint64)
    _core.raw_unpack(packed, widths, bits)
    return bits


def _fraction_widths(wholes: NDArray[np.float64], precision: int) -> NDArray[np.uint8]:
    """Return how many bits of a `precision`-bit float follow the point, given its whole part."""
    widths = (precision - np.frexp(wholes)[1]).clip(0, None)
    return np.where(wholes > 0, widths, 0).astype(np.uint8)
