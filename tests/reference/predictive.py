"""format-predictive.md, up to "Integer signals". Arithmetic is in Python's own integers."""

import math
from itertools import accumulate

import numpy as np

from tests.reference import integer_signals
from tests.reference.fields import Fields, Patches, RawBits, ceil_div, limit, require, used, wrap

INT64, MOST_MAPS = np.dtype("<i8"), 64


def decode(payload, dtype, n, channels, spent=None):
    """Return a list of channels. In a table, `spent` counts the maps of its channel."""
    fields = Fields(payload)
    maps = fields.sized()
    count = fields.varint() if maps else channels
    require(count <= channels, "count of signals")
    unused = integer_signals.decode(fields, count, n) if count else []
    fields.end()
    if not maps:
        used("no value maps")
    reader = _ChainReader(Fields(maps or bytes(channels)), n, unused)
    for _ in range(channels):
        reader.spent = spent or [0]
        reader.channels.append(reader.value_map(dtype))
    reader.fields.end()
    require(not unused, "unused signals")
    return reader.channels


class _ChainReader:
    def __init__(self, fields, n, unused):
        self.fields, self.n, self.unused, self.channels = fields, n, unused, []

    def value_map(self, dtype):
        self.spent[0] += 1
        require(self.spent[0] <= MOST_MAPS, "count of maps")
        integer, short = dtype.kind != "f", dtype.itemsize <= 8
        kinds = [
            (self.signal, integer),
            (self.constant, True),
            (self.copy, True),
            (self.array, True),
            (self.patched, True),
            (self.stepped, integer),
            (self.summed, short),
            (self.widened, integer),
            (self.quantised, True),
            (self.looked_up, short),
            (self.split, short and not integer),
            (self.signed_zeros, short and not integer),
            (self.converted, short and not integer),
        ]
        number = self.fields.byte()
        require(number < len(kinds) and kinds[number][1], "value map")
        used("value map", number)
        return kinds[number][0](dtype)

    def inner(self):
        return self.value_map(INT64).tolist()

    def signal(self, dtype):
        require(self.unused, "too few signals")
        return from_bits(self.unused.pop(0), dtype)

    def constant(self, dtype):
        return self.fields.sample(dtype).repeat(self.n)

    def copy(self, dtype):
        number = self.fields.varint()
        require(number < len(self.channels) and self.channels[number].dtype == dtype, "copy")
        return self.channels[number].copy()

    def array(self, dtype):
        return self.fields.array(dtype, self.n)

    def patched(self, dtype):
        return Patches(self.fields, dtype, self.n).apply(self.value_map(dtype))

    def stepped(self, dtype):
        c, s = int(self.fields.sample(dtype)[0]), self.fields.varint()
        require(s < 2**64, "step")
        return saturate([c + s * k for k in self.inner()], dtype)

    def summed(self, dtype):
        (c,) = ordinals(self.fields.sample(dtype))
        return from_ordinals([c + total for total in accumulate(self.inner())], dtype)

    def widened(self, dtype):
        w = self.fields.byte()
        require(w <= 32, "raw width")
        raw = RawBits(self.fields.sized())
        samples = from_bits([(k << w) + raw.take(w) for k in self.inner()], dtype)
        raw.end()
        return samples

    def quantised(self, dtype):
        quantiser, table = Quantiser(self.fields), self.fields.sized()
        require(not table or dtype.itemsize <= 8, "table of a long double")
        counts = self.inner()
        values = quantiser.at(counts, dtype)
        used(
            "quantiser of",
            "floats" if dtype.kind == "f" else "integers",
            "with a table" * bool(table),
        )
        if not table:
            return values
        pairs = zip(ordinals(values), self.entries(table, counts), strict=True)
        return from_ordinals([ordinal + entry for ordinal, entry in pairs], dtype)

    def looked_up(self, dtype):
        table = self.fields.sized()
        return from_ordinals(self.entries(table, self.inner()), dtype)

    def entries(self, table, counts):
        distinct = sorted(set(counts))
        (entries,) = decode(table, INT64, len(distinct), 1, self.spent)
        by_count = dict(zip(distinct, entries.tolist(), strict=True))
        return [by_count[k] for k in counts]

    def split(self, dtype):
        mantissas = Mantissas(self.fields, dtype)
        raw, small = self.fields.sized(), self.fields.sized()
        return mantissas.at(self.inner(), raw, small)

    def signed_zeros(self, dtype):
        signs, samples = Fields(self.fields.sized()), self.value_map(dtype)
        zeros = np.flatnonzero(samples == 0)
        bits = RawBits(signs.array(np.dtype("u1"), ceil_div(len(zeros), 8)).tobytes())
        signs.end()
        for place in zeros:
            if bits.take(1):
                samples[place] = -0.0
        return samples

    def converted(self, dtype):
        return self.value_map(np.dtype("<f4")).astype(dtype)


class Quantiser:
    def __init__(self, fields):
        self.flags, self.gain = fields.byte(), fields.float64()
        self.offset = fields.float64() if self.flags & 2 else 0.0
        require(
            self.flags < 4 and 0 < self.gain < math.inf and math.isfinite(self.offset), "quantiser"
        )
        used("quantiser flags", self.flags)

    def at(self, counts, dtype):
        k = np.array(counts, INT64).astype(np.float64)
        values = (k / self.gain if self.flags & 1 else k * self.gain) + self.offset
        if dtype.kind == "f":
            return values.astype(dtype)
        return saturate([round(limit(value, -(2**62), 2**62)) for value in values.tolist()], dtype)


class Mantissas:
    """Value map 10."""

    def __init__(self, fields, dtype):
        self.e, self.p, self.dtype = fields.signed(), fields.byte(), dtype
        require(abs(self.e) <= 1100 and self.p <= np.finfo(dtype).nmant + 1, "mantissas")

    def at(self, counts, raw, small):
        raw, small = RawBits(raw), Fields(small)
        tops = [k if k >= 0 else -1 - k for k in counts]
        widths = [max(0, self.p - m.bit_length()) if m else 0 for m in tops]
        sizes = [float(m) + raw.take(w) * 2.0**-w for m, w in zip(tops, widths, strict=True)]
        samples = np.ldexp(sizes, self.e).astype(self.dtype)
        samples[np.array(tops) == 0] = small.array(self.dtype, tops.count(0))
        if 0 in tops:
            used("mantissas with an array")
        raw.end()
        small.end()
        return np.where(np.array(counts) < 0, -samples, samples)


def from_bits(values, dtype):
    """Wrap integers to a type's width, and take them as its bits."""
    width = dtype.itemsize
    return np.array([value % 256**width for value in values], f"<u{width}").view(dtype)


def saturate(values, dtype):
    if dtype.itemsize == 8:
        return from_bits(values, dtype)
    limits = np.iinfo(dtype)
    return np.array([limit(wrap(value, 64), limits.min, limits.max) for value in values], dtype)


def _flip(bits, width):
    return bits ^ (2 ** (8 * width - 1) - 1) if bits < 0 else bits


def ordinals(samples):
    if samples.dtype.kind != "f":
        return samples.tolist()
    return [
        _flip(bits, samples.itemsize) for bits in samples.view(f"<i{samples.itemsize}").tolist()
    ]


def from_ordinals(values, dtype):
    if dtype.kind == "f":
        values = [_flip(wrap(value, 8 * dtype.itemsize), dtype.itemsize) for value in values]
    return from_bits(values, dtype)
