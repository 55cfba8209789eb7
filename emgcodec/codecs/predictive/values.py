"""Arithmetic on sample values that the encoder and the decoder must do alike."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, float64
from emgcodec.errors import CorruptDataError

Samples = NDArray[Any]
Integers = NDArray[np.int64]

_DIVIDES, _HAS_OFFSET = 1, 2
MAX_COUNT = 2.0**52
_WIDEST_INTEGER = 2.0**62


def ordinals(samples: Samples) -> Integers:
    """Number the samples in order: integers are themselves modulo 2 ** 64, and 0.0 is 0."""
    if samples.dtype.kind != "f":
        return samples.astype(np.int64)
    return _flip_negatives(samples.view(f"i{samples.itemsize}")).astype(np.int64)


def from_ordinals(numbers: Integers, dtype: np.dtype[Any]) -> Samples:
    if dtype.kind != "f":
        return numbers.astype(dtype)
    return _flip_negatives(numbers.astype(f"i{dtype.itemsize}")).view(dtype)


def _flip_negatives(words: Samples) -> Samples:
    return np.where(words < 0, words ^ np.iinfo(words.dtype).max, words)


def saturated(numbers: Integers, dtype: np.dtype[Any]) -> Samples:
    """Convert to an integer type, clipping if it is narrower than 64 bits and else wrapping."""
    if dtype.itemsize < 8:
        numbers = numbers.clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    return numbers.astype(dtype, copy=False)


class Quantiser(NamedTuple):
    """A uniform quantiser, whose levels are ``count * gain + offset``.

    With `divides` they are ``count / gain + offset``, which is exact for decimals.
    """

    gain: float
    offset: float = 0.0
    divides: bool = False

    def values(self, counts: Integers, dtype: np.dtype[Any]) -> Samples:
        """Return the levels at `counts`, rounded to `dtype`."""
        exact = (counts / self.gain if self.divides else counts * self.gain) + self.offset
        if dtype.kind == "f":
            return exact.astype(dtype, copy=False)
        rounded = np.rint(exact).clip(-_WIDEST_INTEGER, _WIDEST_INTEGER)
        return saturated(rounded.astype(np.int64), dtype)

    def counts(self, samples: Samples) -> Integers:
        """Return each sample's nearest count, or 0 if that is out of range or not finite."""
        distances = np.subtract(
            samples, self.offset, dtype=np.promote_types(samples.dtype, np.float64)
        )
        places = np.rint(distances * self.gain if self.divides else distances / self.gain)
        return np.where(np.abs(places) < MAX_COUNT, places, 0).astype(np.int64)

    def pack(self) -> bytes:
        flags = _DIVIDES * self.divides + _HAS_OFFSET * bool(self.offset)
        return bytes([flags]) + float64(self.gain) + (float64(self.offset) if self.offset else b"")


def read_quantiser(cursor: Cursor) -> Quantiser:
    flags, gain = cursor.byte(), cursor.float64()
    offset = cursor.float64() if flags & _HAS_OFFSET else 0.0
    if flags > _DIVIDES + _HAS_OFFSET or not (0 < gain < math.inf and math.isfinite(offset)):
        raise CorruptDataError("damaged data: a channel's quantiser is out of range")
    return Quantiser(gain, offset, bool(flags & _DIVIDES))


def distinct(numbers: Samples) -> tuple[Samples, NDArray[np.intp]]:
    """Return the sorted distinct values and their counts, faster than `np.unique` does."""
    ordered = np.sort(numbers)
    firsts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
    return ordered[firsts], np.diff(firsts, append=len(ordered))


def look_up(keys: Integers, used: Integers, table: Samples) -> Samples:
    """Return the entry of `table` at each key's place in `used`, the sorted distinct keys."""
    span = int(used[-1]) - int(used[0])
    if span > 8 * len(keys):
        return np.asarray(table[np.searchsorted(used, keys)])
    dense = np.empty(span + 1, table.dtype)
    dense[used - used[0]] = table
    return np.asarray(dense[keys - used[0]])
