"""From a payload's stages and planes back to samples."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Bytes, Cursor, expect_intact
from emgcodec.codecs import deflate, patches
from emgcodec.codecs.predictive import mantissas, values
from emgcodec.codecs.predictive.plans import Stage
from emgcodec.codecs.predictive.values import Integers
from emgcodec.errors import CorruptDataError

Samples = NDArray[Any]
Type = np.dtype[Any]

MAX_STAGES = 64  # for a channel, those of its tables included
MAX_SPLIT_BITS = 32
_INT64 = np.dtype(np.int64)


def decode_channels(payload: Bytes, out: Samples, outer: "_Rebuilder | None" = None) -> None:
    cursor = Cursor(payload)
    stages = cursor.sized()
    count = cursor.varint() if stages else len(out)
    _expect(count <= len(out) and (count > 0) == (cursor.remaining > 0))
    if not stages and out.dtype.kind != "f" and out.itemsize in (2, 4):
        _expect(_core.predictive_decode(cursor.rest(), out.view(f"i{out.itemsize}")))
        return
    planes = np.empty((count, out.shape[1]), np.int32)
    _expect(not count or _core.predictive_decode(cursor.rest(), planes))
    stages = stages or memoryview(Stage.PLANE.byte * count)
    cursor, unused = Cursor(stages), iter(planes)
    for index, channel in enumerate(out):
        budget = outer.budget if outer else iter(range(MAX_STAGES))
        channel[:] = _Rebuilder(cursor, unused, out[:index], budget).samples(out.dtype)
    cursor.expect_end()
    _expect(next(unused, None) is None)


_expect = partial(expect_intact, what="a predictive block")


class _Rebuilder:
    """Reads one channel's stages. Each method reads its own fields, then the stage inside it."""

    def __init__(
        self, cursor: Cursor, planes: Iterator[Samples], earlier: Samples, budget: Iterator[int]
    ) -> None:
        self.cursor, self.planes, self.earlier, self.budget = cursor, planes, earlier, budget
        self.length = earlier.shape[1]

    def samples(self, dtype: Type) -> Samples:
        stage = self.cursor.byte()
        _expect(stage in _STAGES and next(self.budget, None) is not None)
        rebuild, kinds, widest = _STAGES[stage]
        _expect(dtype.kind in kinds and dtype.itemsize <= widest)
        return rebuild(self, dtype)

    def _integers(self) -> Integers:
        return self.samples(_INT64)

    def _table(self, payload: Bytes, keys: Integers) -> Integers:
        """One integer for each distinct key, coded as a channel of its own, looked up by key."""
        used = values.distinct(keys)[0]
        table = np.empty((1, len(used)), np.int64)
        decode_channels(payload, table, self)
        return values.look_up(keys, used, table[0])

    def plane(self, dtype: Type) -> Samples:
        for plane in self.planes:
            return plane.astype(dtype)
        raise CorruptDataError("damaged data: a predictive block has too few planes")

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

    def grid(self, dtype: Type) -> Samples:
        grid, corrections = values.read_grid(self.cursor), self.cursor.sized()
        counts = self._integers()
        samples = grid.values(counts, dtype)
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


# Each stage's method, the kinds of type that it makes, and the widest of them in bytes.
_STAGES: dict[int, tuple[Callable[[_Rebuilder, Type], Samples], str, int]] = {
    Stage.PLANE: (_Rebuilder.plane, "iu", 8),
    Stage.CONSTANT: (_Rebuilder.constant, "iuf", 16),
    Stage.COPY: (_Rebuilder.copy, "iuf", 16),
    Stage.RAW: (_Rebuilder.raw, "iuf", 16),
    Stage.PATCHED: (_Rebuilder.patched, "iuf", 16),
    Stage.SCALED: (_Rebuilder.scaled, "iu", 8),
    Stage.SUMMED: (_Rebuilder.summed, "iuf", 8),
    Stage.SPLIT: (_Rebuilder.split, "iu", 8),
    Stage.GRID: (_Rebuilder.grid, "iuf", 16),
    Stage.RANKED: (_Rebuilder.ranked, "iuf", 8),
    Stage.MANTISSAS: (_Rebuilder.mantissas, "f", 8),
    Stage.SIGNED_ZEROS: (_Rebuilder.signed_zeros, "f", 8),
    Stage.WIDENED: (_Rebuilder.widened, "f", 8),
}
