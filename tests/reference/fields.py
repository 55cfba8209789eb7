"""The fields of format.md, and the shared ones of format-coders.md."""

import math
import struct
import zlib

import numpy as np

# Every constant in single-precision arithmetic is made a single, since NumPy 1 would otherwise
# widen the result.
single = np.float32

USED = set()


class Corrupt(Exception):
    pass


class Unsupported(Exception):
    pass


def used(*tool):
    """Note that a file has exercised this part of the format."""
    USED.add(" ".join(map(str, tool)).strip())


def require(condition, rule):
    if not condition:
        raise Corrupt(rule)


def unfold(u):
    return -(u + 1) // 2 if u % 2 else u // 2


def wrap(value, bits=32):
    return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


def limit(value, lowest, highest):
    return min(max(value, lowest), highest)


def ceil_div(a, b):
    return -(-a // b)


def inflate(stream, size):
    inflater = zlib.decompressobj(-15)
    try:
        data = inflater.decompress(stream, size + 1)
    except zlib.error as error:
        raise Corrupt("deflate") from error
    require(len(data) == size and inflater.eof and not inflater.unused_data, "inflated size")
    return data


def sample_type(code):
    """The little-endian type of a code without its 0x80."""
    portable = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8"]
    if code < len(portable):
        return np.dtype("<" + portable[code])
    own = np.dtype(np.longdouble)
    layouts = {16: (63, 16), 17: (63, 12), 18: (112, 16), 19: (105, 16)}
    if layouts.get(code) != (np.finfo(own).nmant, own.itemsize):
        raise Unsupported(f"sample type {code}")
    return own


class Fields:
    def __init__(self, data):
        self.data, self.at = bytes(data), 0

    @property
    def left(self):
        return len(self.data) - self.at

    def take(self, count):
        require(count <= self.left, "a field runs past the end")
        self.at += count
        return self.data[self.at - count : self.at]

    def rest(self):
        return self.take(self.left)

    def end(self):
        require(not self.left, "bytes left over")

    def byte(self):
        return self.take(1)[0]

    def varint(self, most=10):
        value = 0
        for place in range(most):
            byte = self.byte()
            value += byte % 128 << 7 * place
            if byte < 128:
                return value
        raise Corrupt("a varint is too long")

    def signed(self):
        return unfold(self.varint())

    def sized(self):
        return self.take(self.varint())

    def text(self):
        try:
            return self.sized().decode("utf-8", "surrogatepass")
        except UnicodeDecodeError as error:
            raise Corrupt("text") from error

    def float64(self):
        return struct.unpack("<d", self.take(8))[0]

    def number(self):
        n = self.varint()
        used("number", "whole" if n else "float")
        return float(n - 1) if n else self.float64()

    def scale_factor(self):
        code = self.signed()
        require(abs(code) <= 76800, "scale factor")
        return math.ldexp(1 + code % 256 / 256, code // 256)

    def sample(self, dtype):
        """As an array of one, which keeps a NaN's bits."""
        return np.frombuffer(self.take(dtype.itemsize), dtype)

    def array(self, dtype, count):
        size, stream = count * dtype.itemsize, self.sized()
        used("array", "deflated" if stream else "plain")
        planes = np.frombuffer(inflate(stream, size) if stream else self.take(size), np.uint8)
        return np.frombuffer(planes.reshape(dtype.itemsize, count).T.tobytes(), dtype).copy()


class RawBits:
    """Unsigned fields, lowest bit first."""

    def __init__(self, data):
        self.data, self.at = data, 0

    def take(self, count):
        start, self.at = self.at, self.at + count
        require(self.at <= 8 * len(self.data), "too few bits")
        window = int.from_bytes(self.data[start // 8 : ceil_div(self.at, 8)], "little")
        return (window >> start % 8) % 2**count

    def end(self):
        require(ceil_div(self.at, 8) == len(self.data), "bits left over")


class Patches:
    def __init__(self, fields, dtype, n):
        runs = fields.varint()
        require(runs <= n, "patch runs")
        width = next(width for width in (1, 2, 4) if n < 256**width)
        used("patches of width", width)
        counts = fields.array(np.dtype(f"<u{width}"), 2 * runs).tolist()
        require(sum(counts) <= n, "patch lengths")
        self.runs = list(zip(counts[:runs], counts[runs:], strict=True))
        self.samples = fields.array(dtype, runs)

    def apply(self, samples):
        at = 0
        for run, (gap, length) in enumerate(self.runs):
            at += gap + length
            samples[at - length : at] = self.samples[run : run + 1]
        return samples


class DcOffset:
    def __init__(self, fields, dtype, n):
        self.exponent, has_patches = divmod(fields.signed(), 2)
        require(abs(self.exponent) <= 17000, "DC offset exponent")
        self.centre = fields.sample(dtype)[0]
        require(np.isfinite(self.centre), "DC offset centre")
        self.patches = Patches(fields, dtype, n) if has_patches else None
        if self.exponent:
            used("DC offset exponent", "above 0" if self.exponent > 0 else "below 0")
        if has_patches:
            used("DC offset patches")

    def samples(self, deviations):
        samples = to_samples(deviations, self.centre, self.exponent)
        return self.patches.apply(samples) if self.patches else samples


def to_samples(deviations, centre, exponent):
    dtype = centre.dtype
    if dtype.kind != "f":
        limits = np.iinfo(dtype)
        sums = [int(centre) + round(deviation) for deviation in deviations.tolist()]
        if not all(limits.min <= value <= limits.max for value in sums):
            used("DC offset limits an integer")
        return np.array([limit(value, limits.min, limits.max) for value in sums], dtype)
    wide = np.promote_types(dtype, np.float64).type
    values = np.ldexp(deviations.astype(wide) + (np.ldexp(wide(centre), -exponent) + 0), exponent)
    largest = wide(np.finfo(dtype).max)
    if (abs(values) > largest).any():
        used("DC offset limits a float")
    return values.clip(-largest, largest).astype(dtype)


def streams(fields):
    """A count, the sizes, and the streams, to the end of the payload."""
    log = fields.byte()
    require(log <= 5, "count of streams")
    sizes = [fields.varint(most=5) for _ in range(2**log - 1)]
    return [*map(fields.take, sizes), fields.rest()]
