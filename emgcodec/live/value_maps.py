"""Live value maps, which turn a channel's samples into the predictive coder's 32-bit integers.

A file's chain of maps is chosen with all the samples in view. A live channel has a single map,
which is chosen from the past and lasts for many packets. Samples that it cannot reproduce are
patched.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, signed_varint, varint
from emgcodec.codecs import patches
from emgcodec.codecs.predictive import (
    adc_detection,
    floats,
    mantissas,
    near_lossless,
    pre_analysis,
    values,
)
from emgcodec.codecs.predictive.chains import MapChain
from emgcodec.codecs.predictive.values import Integers, Quantiser, Samples
from emgcodec.codecs.subsampling import rough_median
from emgcodec.live.frames import expect_packet

_SCALED, _QUANTISED, _MANTISSAS, _DECIMALS = range(4)
_MAX_COUNT = 2**31 - 1
_MAX_STEP = 2**62
_HEADROOM_BITS = 3  # lets floats grow before the map is next chosen


@dataclass(frozen=True)
class Scaled:
    """Integers as ``centre + step * count``."""

    centre: Samples
    step: int = 1

    def pack(self) -> bytes:
        return bytes([_SCALED]) + patches.sample_bytes(self.centre) + varint(self.step)

    def split(self, samples: Samples) -> tuple[Integers, bytes]:
        distances = values.ordinals(samples) - values.ordinals(self.centre)
        return (distances + self.step // 2) // self.step, b""

    def join(self, counts: Integers, cursor: Cursor, dtype: np.dtype[Any]) -> Samples:
        return values.saturated(counts * self.step + values.ordinals(self.centre), dtype)


@dataclass(frozen=True)
class Quantised:
    """Samples as the levels of a uniform quantiser."""

    quantiser: Quantiser

    def pack(self) -> bytes:
        return bytes([_QUANTISED]) + self.quantiser.pack()

    def split(self, samples: Samples) -> tuple[Integers, bytes]:
        return self.quantiser.counts(samples), b""

    def join(self, counts: Integers, cursor: Cursor, dtype: np.dtype[Any]) -> Samples:
        return self.quantiser.values(counts, dtype)


@dataclass(frozen=True)
class Decimals:
    """ADC steps that were printed as text: one quantiser's levels, rounded by a decimal one."""

    counted: Quantiser
    printed: Quantiser

    def pack(self) -> bytes:
        return bytes([_DECIMALS]) + self.counted.pack() + self.printed.pack()

    def split(self, samples: Samples) -> tuple[Integers, bytes]:
        return self.counted.counts(self.printed.counts(samples)), b""

    def join(self, counts: Integers, cursor: Cursor, dtype: np.dtype[Any]) -> Samples:
        return self.printed.values(self.counted.values(counts, np.dtype(np.int64)), dtype)


@dataclass(frozen=True)
class Mantissas:
    """Floats as predicted cells, with their low bits in the extra bytes."""

    exponent: int
    precision: int

    def pack(self) -> bytes:
        return bytes([_MANTISSAS]) + signed_varint(self.exponent) + bytes([self.precision])

    def split(self, samples: Samples) -> tuple[Integers, bytes]:
        fits = np.ldexp(np.abs(samples).astype(np.float64), -self.exponent) < _MAX_COUNT
        return mantissas.split(np.where(fits, samples, 0), self.exponent, self.precision)

    def join(self, counts: Integers, cursor: Cursor, dtype: np.dtype[Any]) -> Samples:
        places, small = cursor.sized(), cursor.sized()
        return mantissas.join(counts, places, small, self.exponent, self.precision, dtype)


# Each map's `split` returns the counts, and any extra bytes that its `join` needs to undo that.
ValueMap = Scaled | Quantised | Decimals | Mantissas


def merged(chosen: list[ValueMap]) -> list[tuple[slice | int, ValueMap]]:
    """Group adjacent channels with like maps, so that one NumPy call maps each group."""

    def likeness(row: int) -> object:
        value_map = chosen[row]
        if isinstance(value_map, Mantissas):
            return (row,)
        return value_map.step if isinstance(value_map, Scaled) else value_map.pack()

    runs: list[tuple[slice | int, ValueMap]] = []
    for _, alike in groupby(range(len(chosen)), likeness):
        first, *others = alike
        rows, value_map = slice(first, first + 1 + len(others)), chosen[first]
        if centres := [each.centre for each in chosen[rows] if isinstance(each, Scaled)]:
            value_map = replace(cast(Scaled, value_map), centre=np.stack(centres))
        runs.append((first if isinstance(value_map, Mantissas) else rows, value_map))
    return runs


def apply(
    value_map: ValueMap, samples: Samples, bound: float
) -> tuple[Integers, bytes, NDArray[np.bool_]]:
    """Return the counts, the extra bytes, and which samples would not return within `bound`."""
    counts, extra = value_map.split(samples)
    counts = np.where(np.abs(counts.astype(np.float64)) <= _MAX_COUNT, counts, 0)
    decoded = value_map.join(counts, Cursor(extra), samples.dtype)
    missed = values.ordinals(decoded) != values.ordinals(samples)
    if bound:
        missed &= ~near_lossless.are_within(decoded, samples, bound)
    return counts, extra, missed


def choose(past: Samples, bound: float) -> ValueMap:
    """Return the cheapest map for these samples. `bound` is 0 to keep every bit."""
    finite = past[np.isfinite(past)] if np.isfinite(past).any() else np.zeros(1, past.dtype)
    plain = _plain(finite, bound)
    sparse = [] if pre_analysis.are_plain(finite[None])[0] else list(_sparse_maps(finite))
    if not sparse:
        return plain
    return min([plain, *sparse], key=lambda each: rough_bits(each, finite, bound))


def _plain(finite: Samples, bound: float) -> ValueMap:
    """Return the map that assumes no structure in the values."""
    if finite.dtype.kind != "f":
        step = min(2 * int(bound) + 1, _MAX_STEP - 1)
        needs_centre = finite.itemsize > 2 or step > 1
        return Scaled(rough_median(finite) if needs_centre else np.zeros(1, finite.dtype), step)
    if bound and (even := near_lossless.coarsest_quantiser(finite, bound)):
        return Quantised(even)
    exponent, precision = mantissas.choose(finite)
    return Mantissas(exponent + _HEADROOM_BITS, precision)


def rough_bits(value_map: ValueMap, samples: Samples, bound: float) -> float:
    counts, extra, missed = apply(value_map, samples, bound)
    return MapChain(extra, counts).rough_bits() + 8.0 * (samples.itemsize + 2) * int(missed.sum())


def _sparse_maps(finite: Samples) -> Iterator[ValueMap]:
    """Yield a map for each ADC step or count of decimals that the values show."""
    used, occurrences = values.distinct(finite)
    for finest in (False, True):
        if found := adc_detection.find(used, occurrences, finest):
            yield Quantised(adc_detection.best_quantiser(found, used)[0])
    if finite.dtype.kind == "f" and (printed := floats.decimal_quantiser(used)):
        yield Quantised(printed)
        digits = printed.counts(used)
        if found := adc_detection.find(digits, occurrences):
            yield Decimals(adc_detection.best_quantiser(found, digits)[0], printed)


def read(cursor: Cursor, dtype: np.dtype[Any]) -> ValueMap:
    kind = cursor.byte()
    if kind == _QUANTISED:
        return Quantised(values.read_quantiser(cursor))
    if kind == _DECIMALS:
        return Decimals(values.read_quantiser(cursor), values.read_quantiser(cursor))
    expect_packet(kind == (_MANTISSAS if dtype.kind == "f" else _SCALED))
    if kind == _MANTISSAS:
        return Mantissas(*mantissas.read_fields(cursor, dtype))
    scaled = Scaled(patches.read_sample(cursor, dtype), cursor.varint())
    expect_packet(0 < scaled.step < _MAX_STEP)
    return scaled
