"""format-transform.md, "Noise shaping"."""

import math
from collections import defaultdict

import numpy as np

from tests.reference.entropy import Flag, Stream
from tests.reference.fields import ceil_div, limit, require, single, used

FRACTIONS = [0, 0x0FACD6, 0x214518, 0x3504F3, 0x4B2FF5, 0x6411F0]


def golomb(stream, flags, name):
    length = 0
    while length < 25 and stream.flag(flags[name, length]):
        length += 1
    return length if length < 2 else 2 ** (length - 1) + stream.bits(length - 1)


def deltas(stream):
    """A list with flags of its own, for as long as it is read."""
    flags, value, change = defaultdict(Flag), 0, 0
    while True:
        size = golomb(stream, flags, min(abs(change), 2))
        change = -size if size and stream.flag(flags["falls", limit(change, -1, 1)]) else size
        value += change
        yield value


def _patterns(stream, count, most):
    """The bit patterns of a list of decibels."""
    patterns = []
    for _, value in zip(range(count), deltas(stream), strict=False):
        require(abs(value) <= most, "decibels")
        if abs(value) == most:
            used("decibels of", value)
        patterns.append((127 + value // 6) * 2**23 + FRACTIONS[value % 6])
    return patterns


def _singles(patterns):
    return np.array(patterns, np.uint32).view(single)


class Shape:
    def __init__(self, stream, n):
        self.spacing = 8 * (1 + golomb(stream, defaultdict(Flag), "spacing"))
        require(self.spacing <= 65536, "knot spacing")
        self._gains = _patterns(stream, ceil_div(n, self.spacing) + 1, 192)
        self._weights = _patterns(stream, 16, 48)

    def gains(self, n):
        g, places = self._gains, (divmod(i, self.spacing) for i in range(n))
        return _singles([g[j] + int((g[j + 1] - g[j]) / self.spacing) * r for j, r in places])

    def weights(self, size):
        roots = np.sqrt((np.arange(size, dtype=single) + single(0.5)) / single(size))
        w, places = self._weights, (divmod(int(p), 256) for p in roots * single(3840))
        return _singles([w[j] + int((w[j + 1] - w[j]) / 256) * r for j, r in places])


def corrections(fields, n):
    count = fields.varint()
    data = fields.sized() if count else b""
    require(count <= 8 * min(n, len(data)), "count of corrections")
    used("channel", "with" if count else "without", "corrections")
    stream, flags, sums, position, gap = Stream(data), defaultdict(Flag), np.zeros(n), 0, 0
    exponents = deltas(stream)
    for number in range(count):
        gap = golomb(stream, flags, gap >= 16)
        exponent, sign = next(exponents), -1 if stream.bits(1) else 1
        position += gap
        require(position < n and abs(exponent) <= 400, "correction")
        if number and not gap:
            used("corrections at one sample")
        sums[position] += math.ldexp(sign, exponent)
    return sums
