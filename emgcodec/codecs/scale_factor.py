"""Scale factors: positive numbers of any size, stored in two or three bytes to within 0.2%."""

import math

from emgcodec.binary import Cursor, signed_varint
from emgcodec.errors import CorruptDataError

_STEPS = 256  # an octave
_MAX_EXPONENT = 300


def pack(value: float) -> bytes:
    return signed_varint(_code(value))


def rounded(value: float) -> float:
    """Return the value as it will be after `pack` and `read`."""
    return _value(_code(value))


def read(cursor: Cursor) -> float:
    code = cursor.signed_varint()
    if abs(code) > _MAX_EXPONENT * _STEPS:
        raise CorruptDataError("damaged data: a scale is out of range")
    return _value(code)


def _code(value: float) -> int:
    fraction, exponent = math.frexp(max(value, 2.0**-_MAX_EXPONENT))
    return (exponent - 1) * _STEPS + round((2 * fraction - 1) * _STEPS)


def _value(code: int) -> float:
    exponent, step = divmod(code, _STEPS)
    return math.ldexp(1 + step / _STEPS, exponent)
