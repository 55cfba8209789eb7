"""format-entropy.md"""

import math
from dataclasses import dataclass

from tests.reference.fields import require, single, unfold, used, wrap

E = 2**24 - 1024
SHAPES = [
    (q, single(a / 1024 / 2**q), single(b / 1024 / 2**q))
    for q, a, b in zip(
        (0, 1, 1, 2, 3, 3, 4, 5),
        (909, 826, 701, 703, 695, 649, 643, 627),
        (1578, 578, 626, 375, 284, 316, 279, 272),
        strict=True,
    )
]
ZERO, HALF, ONE, SIXTEEN, HALF_E = map(single, (0, 0.5, 1, 16, E / 2))


@dataclass
class Flag:
    lean: int = 0
    seen: int = 0


class Stream:
    def __init__(self, data, lenient=False):
        self.data, self.at, self.lenient = data, 0, lenient
        self.code, self.range = self._next(8), 2**64 - 1

    def _next(self, count):
        self.at += count
        return int.from_bytes(self.data[self.at - count : self.at].ljust(count, b"\0"), "big")

    def _slot(self, b):
        self.unit = self.range >> b
        slot = self.code // self.unit
        require(slot < 2**b or self.lenient, "slot")
        return slot

    def _take(self, first, count):
        self.code -= self.unit * first
        self.range = self.unit * count
        if self.range < 2**32:
            self.range <<= 32
            self.code = ((self.code << 32) + self._next(4)) % 2**64

    def bits(self, n):
        value = 0
        for place in range(0, n, 16):
            b = min(16, n - place)
            chunk = self._slot(b) % 2**b
            self._take(chunk, 1)
            value += chunk << place
        return value

    def integer(self, f):
        length = f
        while length < 32 and self.bits(1):
            length += 1
        return unfold(self.bits(f) if length == f else 2 ** (length - 1) + self.bits(length - 1))

    def flag(self, state):
        zeros = 32768 - state.lean
        bit = int(self._slot(16) >= zeros)
        self._take(*((zeros, 65536 - zeros) if bit else (0, zeros)))
        state.lean += int(((32767 if bit else -32767) - state.lean) / (state.seen + 2))
        state.seen = min(state.seen + 1, 62)
        return bit

    def value(self, shape, mean, scale, offset=ZERO):
        scale, w = min(float(scale), 2.0**31) if float(scale) >= 2**-5 else 2**-5, 0
        while scale >= 1024:
            scale, w = scale / 2, w + 1
        if w:
            used("value with raw bits")
        slot = self._slot(24)
        if slot >= E:
            used("escape")
            self._take(E, 1024)
            symbol = self.integer(5)
        else:
            symbol = self._symbol(slot, SHAPES[shape], mean + HALF, scale, offset)
        return wrap((symbol << w) + self.bits(w))

    def _symbol(self, slot, shape, middle, scale, offset):
        q, a, b = shape
        inverse = ONE / single(scale)

        def first_slot(k):
            z = single(k) - middle
            y = max(abs(z) - offset, abs(z) / SIXTEEN) * inverse
            p = ONE + y * (a + y * b)
            for _ in range(q):
                p *= p
            t = int(HALF_E / p)
            return t if z < ZERO else E - t

        k = _guess(slot, q, float(a), float(b), float(middle), scale, float(offset))
        while (first := first_slot(k)) > slot:
            k -= 1
        while (after := first_slot(k + 1)) <= slot:
            k, first = k + 1, after
        self._take(first, after - first)
        return k


def _guess(slot, q, a, b, middle, scale, offset):
    """Where to start looking. Any start gives the same symbol, since F never falls."""
    p = (E / 2 / min(slot + 1, E - slot)) ** 0.5**q
    y = (math.sqrt(a * a + 4 * b * (p - 1)) - a) / (2 * b) * scale
    return math.floor(middle + math.copysign(min(y + offset, 16 * y), slot - E / 2))
