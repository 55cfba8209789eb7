"""The predictive decoder: decodes the integer signals, then applies each channel's value maps."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from emgcodec import _core
from emgcodec.binary import Bytes, Cursor, expect_intact
from emgcodec.codecs import deflate, patches
from emgcodec.codecs.predictive import mantissas, values
from emgcodec.codecs.predictive.chains import MapKind
from emgcodec.codecs.predictive.values import Integers, Samples
from emgcodec.errors import CorruptDataError

Type = np.dtype[Any]

MAX_MAPS = 64  # the limit for one channel, counting the maps of its tables
MAX_SPLIT_BITS = 32
_INT64 = np.dtype(np.int64)


def decode_channels(payload: Bytes, out: Samples, outer: "_ChainReader | None" = None) -> None:
    """Decode a payload into `out`. For a table, `outer` reads the channel that it belongs to."""
    cursor = Cursor(payload)
    maps = cursor.sized()
    count = cursor.varint() if maps else len(out)
    _expect(count <= len(out) and (count > 0) == (cursor.remaining > 0))
    if not maps and out.dtype.kind != "f" and out.itemsize in (2, 4):
        _expect(_core.predictive_decode(cursor.rest(), out.view(f"i{out.itemsize}")))
        return
    signals = np.empty((count, out.shape[1]), np.int32)
    _expect(not count or _core.predictive_decode(cursor.rest(), signals))
    maps = maps or memoryview(MapKind.SIGNAL.byte * count)
    cursor, unused = Cursor(maps), iter(signals)
    for index, channel in enumerate(out):
        budget = outer.budget if outer else iter(range(MAX_MAPS))
        channel[:] = _ChainReader(cursor, unused, out[:index], budget).samples(out.dtype)
    cursor.expect_end()
    _expect(next(unused, None) is None)


_expect = partial(expect_intact, what="a predictive block")


class _ChainReader:
    """Reads one channel's chain. Each map's method reads its fields, then the map inside it."""

    def __init__(
        self, cursor: Cursor, signals: Iterator[Samples], earlier: Samples, budget: Iterator[int]
    ) -> None:
        self.cursor, self.signals, self.earlier, self.budget = cursor, signals, earlier, budget
        self.length = earlier.shape[1]

    def samples(self, dtype: Type) -> Samples:
        """Read the next map, and return the samples of this type that it gives."""
        kind = self.cursor.byte()
        _expect(kind in _INVERSES and next(self.budget, None) is not None)
        rebuild, type_kinds, widest = _INVERSES[kind]
        _expect(dtype.kind in type_kinds and dtype.itemsize <= widest)
        return rebuild(self, dtype)

    def _integers(self) -> Integers:
        return self.samples(_INT64)

    def _table(self, payload: Bytes, keys: Integers) -> Integers:
        """Decode a table that has an entry for each distinct key, and return each key's entry."""
        used = values.distinct(keys)[0]
        table = np.empty((1, len(used)), np.int64)
        decode_channels(payload, table, self)
        return values.look_up(keys, used, table[0])

    def signal(self, dtype: Type) -> Samples:
        for signal in self.signals:
            return signal.astype(dtype)
        raise CorruptDataError("damaged data: a predictive block has too few signals")

    def constant(self, dtype: Type) -> Samples:
        return patches.read_sample(self.cursor, dtype).repeat(self.length)

    def copy(self, dtype: Type) -> Samples:
        original = self.cursor.varint()
        _expect(original < len(self.earlier) and dtype == self.earlier.dtype)
        return np.array(self.earlier[original])

    def raw(self, dtype: Type) -> Samples:
        return deflate.unpack_array(self.cursor, self.length, dtype)

    def patched(self, dtype: Type) -> Samples:
        exact = patches.read(self.cursor, self.length, dtype)
        samples = self.samples(dtype)
        exact.apply(samples)
        return samples

    def scaled(self, dtype: Type) -> Samples:
        centre = values.ordinals(patches.read_sample(self.cursor, dtype))
        step = self.cursor.varint()
        _expect(step < 2**64)
        numbers = self._integers()
        numbers *= np.array([step], np.uint64).view(np.int64)
        numbers += centre
        return values.saturated(numbers, dtype)

    def summed(self, dtype: Type) -> Samples:
        before = values.ordinals(patches.read_sample(self.cursor, dtype))
        return values.from_ordinals(before + np.cumsum(self._integers()), dtype)

    def split(self, dtype: Type) -> Samples:
        width = self.cursor.byte()
        _expect(width <= MAX_SPLIT_BITS)
        low = mantissas.raw_bits(self.cursor.sized(), np.full(self.length, width, np.uint8))
        return np.asarray(self._integers() << width | low.view(np.int64)).astype(dtype)

    def quantised(self, dtype: Type) -> Samples:
        quantiser, corrections = values.read_quantiser(self.cursor), self.cursor.sized()
        counts = self._integers()
        samples = quantiser.values(counts, dtype)
        if not corrections:
            return samples
        _expect(dtype.itemsize <= 8)
        return values.from_ordinals(
            values.ordinals(samples) + self._table(corrections, counts), dtype
        )

    def ranked(self, dtype: Type) -> Samples:
        table = self.cursor.sized()
        return values.from_ordinals(self._table(table, self._integers()), dtype)

    def mantissas(self, dtype: Type) -> Samples:
        exponent, precision = mantissas.read_fields(self.cursor, dtype)
        places, small = self.cursor.sized(), self.cursor.sized()
        return mantissas.join(self._integers(), places, small, exponent, precision, dtype)

    def widened(self, dtype: Type) -> Samples:
        return self.samples(np.dtype(np.float32)).astype(dtype)

    def signed_zeros(self, dtype: Type) -> Samples:
        packed = Cursor(self.cursor.sized())
        samples = self.samples(dtype)
        zeros = np.flatnonzero(samples == 0)
        octets = deflate.unpack_array(packed, (len(zeros) + 7) // 8, np.dtype(np.uint8))
        packed.expect_end()
        samples[zeros[np.unpackbits(octets, count=len(zeros), bitorder="little").view(bool)]] = -0.0
        return samples


# For each map: its method, the NumPy kinds of type that it can give, and their largest size.
_INVERSES: dict[int, tuple[Callable[[_ChainReader, Type], Samples], str, int]] = {
    MapKind.SIGNAL: (_ChainReader.signal, "iu", 8),
    MapKind.CONSTANT: (_ChainReader.constant, "iuf", 16),
    MapKind.COPY: (_ChainReader.copy, "iuf", 16),
    MapKind.RAW: (_ChainReader.raw, "iuf", 16),
    MapKind.PATCHED: (_ChainReader.patched, "iuf", 16),
    MapKind.SCALED: (_ChainReader.scaled, "iu", 8),
    MapKind.SUMMED: (_ChainReader.summed, "iuf", 8),
    MapKind.SPLIT: (_ChainReader.split, "iu", 8),
    MapKind.QUANTISED: (_ChainReader.quantised, "iuf", 16),
    MapKind.RANKED: (_ChainReader.ranked, "iuf", 8),
    MapKind.MANTISSAS: (_ChainReader.mantissas, "f", 8),
    MapKind.SIGNED_ZEROS: (_ChainReader.signed_zeros, "f", 8),
    MapKind.WIDENED: (_ChainReader.widened, "f", 8),
}
