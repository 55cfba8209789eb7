"""The one-byte codes of sample types."""

from typing import Any

import numpy as np

from emgcodec.errors import InputError, UnsupportedError

_BIG_ENDIAN = 0x80
_PORTABLE = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8")
# Long double differs between platforms: code -> (name, fraction bits, bytes).
_LONG_DOUBLES = {
    16: ("x87 extended precision in 16 bytes", 63, 16),
    17: ("x87 extended precision in 12 bytes", 63, 12),
    18: ("IEEE quadruple precision", 112, 16),
    19: ("IBM double-double", 105, 16),
}


def _types_of_this_platform() -> dict[int, np.dtype[Any]]:
    types = {code: np.dtype(name) for code, name in enumerate(_PORTABLE)}
    long_double = np.dtype(np.longdouble)
    for code, (_, fraction_bits, size) in _LONG_DOUBLES.items():
        if (fraction_bits, size) == (np.finfo(long_double).nmant, long_double.itemsize):
            types[code] = long_double
    # By name, so that this machine's order comes back spelled as native.
    little = {code: np.dtype("<" + dtype.str[1:]) for code, dtype in types.items()}
    big = {
        code | _BIG_ENDIAN: np.dtype(">" + dtype.str[1:])
        for code, dtype in types.items()
        if dtype.itemsize > 1
    }
    return little | big


_TYPES = _types_of_this_platform()
_CODES = {dtype: code for code, dtype in _TYPES.items()}


def code_of(dtype: np.dtype[Any]) -> int:
    if dtype not in _CODES:
        raise InputError(f"samples must be integers or real floats, not {dtype}")
    return _CODES[dtype]


def type_of(code: int) -> np.dtype[Any]:
    if code in _TYPES:
        return _TYPES[code]
    if foreign := _LONG_DOUBLES.get(code & ~_BIG_ENDIAN):
        raise UnsupportedError(
            f"the samples are long doubles stored as {foreign[0]}, which this platform lacks"
        )
    raise UnsupportedError(f"sample type {code} needs a newer emgcodec")


def native(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The same type in this machine's byte order, as the coders take it."""
    return dtype if dtype.isnative else np.dtype(dtype.str[1:])
