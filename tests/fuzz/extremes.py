"""Mutations that put an extreme number into a field, which changing single bytes seldom does."""

import math
import re
import struct

from tests.container.layout import varint

_NUMBER = re.compile(rb"-?\d+(\.\d*)?([eE][-+]?\d+)?")
_WHOLE = (0, 1, 255, 65535, 65537, 2**22, 2**27, 2**31 - 1, 2**32 - 1, 2**40, 2**63, 2**64 - 1)
_REAL = (0.0, -1.0, 1e-300, 5e-324, 1e-9, 1e12, 1e38, 1.7e308, math.inf, -math.inf, math.nan)
_SPELLED = [str(value).encode() for value in (*_WHOLE, *_REAL, -1, 99999999, 10**30, 10**400)]
_PACKED = [
    *(struct.pack("<Q", value).rstrip(b"\0").ljust(2, b"\0") for value in _WHOLE),
    *(struct.pack("<d", value) for value in _REAL),
    *(struct.pack("<f", value) for value in (1e-44, 3e38, math.inf, math.nan)),
]
_VARINTS = [*map(varint, (*_WHOLE, 2**69)), *(b"\0" + struct.pack("<d", value) for value in _REAL)]


def with_an_extreme(data, random):
    """The first byte, which names the target, is left alone. Early fields are favoured."""
    share, kind = random.random() ** 3, random.randrange(4)
    if kind < 2 and (numbers := list(_NUMBER.finditer(data, 1))):
        start, stop = numbers[int(share * len(numbers))].span()
        new = random.choice(_SPELLED)
        if kind:  # as in a field of fixed width
            new = new.ljust(stop - start)
            stop = start + len(new)
    else:
        start = 1 + int(share * len(data))
        new = random.choice(_VARINTS if kind % 2 else _PACKED)
        stop = start + (1 if kind % 2 else len(new))
    return data[:start] + new + data[stop:]
