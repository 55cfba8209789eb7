"""How a channel's samples become the 32-bit integers that the predictive coder carries.

A file's stages are chosen with all the samples in view. A carrier is chosen from the past, lasts
for many packets, and leaves whatever it cannot carry to be patched.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Protocol, cast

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
from emgcodec.codecs.predictive.plans import Plan
from emgcodec.codecs.predictive.values import Grid, Integers
from emgcodec.codecs.subsampling import typical
from emgcodec.live.frames import expect_packet

Samples = NDArray[Any]

_SCALED, _GRID, _MANTISSAS, _DECIMALS = range(4)
_MAX_COUNT = 2**31 - 1
_MAX_STEP = 2**62
_HEADROOM_BITS = 3  # floats may grow before the next choice


class Carrier(Protocol):
    def pack(self) -> bytes: ...

    def split(self, samples: Samples) -> tuple[Integers, bytes]:
        """The counts, and any bytes that `join` needs beside them."""

    def join(self, counts: Integers, cursor: Cursor, dtype: np.dtype[Any]) -> Samples: ...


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
class OnGrid:
    grid: Grid

    def pack(self) -> bytes:
        return bytes([_GRID]) + self.grid.pack()

    def split(self, samples: Samples) -> tuple[Integers, bytes]:
        return self.grid.counts(samples), b""

    def join(self, counts: Integers, cursor: Cursor, dtype: np.dtype[Any]) -> Samples:
        return self.grid.values(counts, dtype)


@dataclass(frozen=True)
class Decimals:
    """Counts on one grid, rounded to the decimals of another: ADC steps that went through text."""

    counted: Grid
    printed: Grid

    def pack(self) -> bytes:
        return bytes([_DECIMALS]) + self.counted.pack() + self.printed.pack()

    def split(self, samples: Samples) -> tuple[Integers, bytes]:
        return self.counted.counts(self.printed.counts(samples)), b""

    def join(self, counts: Integers, cursor: Cursor, dtype: np.dtype[Any]) -> Samples:
        return self.printed.values(self.counted.values(counts, np.dtype(np.int64)), dtype)


@dataclass(frozen=True)
class Mantissas:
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


def merged(chosen: list[Carrier]) -> list[tuple[slice | int, Carrier]]:
    """Rows of a frame, and a carrier that takes them all in one call."""

    def likeness(row: int) -> object:
        carrier = chosen[row]
        if isinstance(carrier, Mantissas):
            return (row,)
        return carrier.step if isinstance(carrier, Scaled) else carrier.pack()

    runs: list[tuple[slice | int, Carrier]] = []
    for _, alike in groupby(range(len(chosen)), likeness):
        first, *others = alike
        rows, carrier = slice(first, first + 1 + len(others)), chosen[first]
        if centres := [each.centre for each in chosen[rows] if isinstance(each, Scaled)]:
            carrier = replace(cast(Scaled, carrier), centre=np.stack(centres))
        runs.append((first if isinstance(carrier, Mantissas) else rows, carrier))
    return runs


def carry(
    carrier: Carrier, samples: Samples, bound: float
) -> tuple[Integers, bytes, NDArray[np.bool_]]:
    """The counts, the bytes beside them, and which samples would not come back within `bound`."""
    counts, extra = carrier.split(samples)
    counts = np.where(np.abs(counts.astype(np.float64)) <= _MAX_COUNT, counts, 0)
    decoded = carrier.join(counts, Cursor(extra), samples.dtype)
    missed = values.ordinals(decoded) != values.ordinals(samples)
    if bound:
        missed &= ~near_lossless.are_within(decoded, samples, bound)
    return counts, extra, missed


def choose(past: Samples, bound: float) -> Carrier:
    """The carrier that suits these samples. `bound` is 0 to keep every bit."""
    finite = past[np.isfinite(past)] if np.isfinite(past).any() else np.zeros(1, past.dtype)
    plain = _plain(finite, bound)
    sparse = [] if pre_analysis.are_plain(finite[None])[0] else list(_lattices(finite))
    if not sparse:
        return plain
    return min([plain, *sparse], key=lambda each: rough_bits(each, finite, bound))


def _plain(finite: Samples, bound: float) -> Carrier:
    if finite.dtype.kind != "f":
        step = min(2 * int(bound) + 1, _MAX_STEP - 1)
        needs_centre = finite.itemsize > 2 or step > 1
        return Scaled(typical(finite) if needs_centre else np.zeros(1, finite.dtype), step)
    if bound and (even := near_lossless.even_grid(finite, bound)):
        return OnGrid(even)
    exponent, precision = mantissas.choose(finite)
    return Mantissas(exponent + _HEADROOM_BITS, precision)


def rough_bits(carrier: Carrier, samples: Samples, bound: float) -> float:
    counts, extra, missed = carry(carrier, samples, bound)
    return Plan(extra, counts).rough_bits() + 8.0 * (samples.itemsize + 2) * int(missed.sum())


def _lattices(finite: Samples) -> Iterator[Carrier]:
    used, occurrences = values.distinct(finite)
    for finest in (False, True):
        if found := adc_detection.find(used, occurrences, finest):
            yield OnGrid(adc_detection.best_grid(found, used)[0])
    if finite.dtype.kind == "f" and (printed := floats.decimal_grid(used)):
        yield OnGrid(printed)
        digits = printed.counts(used)
        if found := adc_detection.find(digits, occurrences):
            yield Decimals(adc_detection.best_grid(found, digits)[0], printed)


def read(cursor: Cursor, dtype: np.dtype[Any]) -> Carrier:
    kind = cursor.byte()
    if kind == _GRID:
        return OnGrid(values.read_grid(cursor))
    if kind == _DECIMALS:
        return Decimals(values.read_grid(cursor), values.read_grid(cursor))
    expect_packet(kind == (_MANTISSAS if dtype.kind == "f" else _SCALED))
    if kind == _MANTISSAS:
        return Mantissas(*mantissas.read_fields(cursor, dtype))
    scaled = Scaled(patches.read_sample(cursor, dtype), cursor.varint())
    expect_packet(0 < scaled.step < _MAX_STEP)
    return scaled
