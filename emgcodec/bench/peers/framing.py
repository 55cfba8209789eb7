"""Frames a peer's output with the few bytes that it needs to decode, which count in its size."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from emgcodec.bench.codec import Samples, UnsuitableError
from emgcodec.binary import Cursor, varint


class Unpacked(NamedTuple):
    dtype: np.dtype[Any]
    length: int
    channels: int
    parts: list[bytes]


def pack(x: Samples, parts: Sequence[bytes]) -> bytes:
    """Join the type and shape of `x` and the parts into the bytes that `unpack` reads."""
    numbers = [*x.shape, len(parts), *map(len, parts)]
    return b"".join([x.dtype.char.encode(), *map(varint, numbers), *parts])


def unpack(data: bytes) -> Unpacked:
    cursor = Cursor(data)
    dtype = np.dtype(bytes(cursor.take(1)).decode())
    length, channels, count = (cursor.varint() for _ in range(3))
    sizes = [cursor.varint() for _ in range(count)]
    return Unpacked(dtype, length, channels, [bytes(cursor.take(size)) for size in sizes])


def standardise(x: Samples, least_deviation: float = 0.0) -> tuple[Samples, bytes]:
    """Give each channel mean 0 and deviation 1, so that one setting suits them all.

    The deviation of integers is taken as at least `least_deviation`, so that a peer spends no bits
    on quantiser steps below 1.
    """
    values = x.astype(np.float64)
    with np.errstate(all="ignore"):
        moments = np.array([values.mean(axis=0), (values - values[0]).std(axis=0)])
    if not np.isfinite(moments).all():
        raise UnsuitableError("it takes no NaN, infinite or enormous samples")
    moments[0] = np.where(moments[1] == 0, values[0], moments[0])
    if x.dtype.kind != "f" and least_deviation:
        is_fine = (moments[1] > 0) & (moments[1] < least_deviation)
        moments[0, is_fine], moments[1, is_fine] = np.rint(moments[0, is_fine]), least_deviation
    if x.itemsize <= 2 or x.dtype == np.float32:
        moments = moments.astype(np.float32)
    values -= moments[0]
    values /= np.where(moments[1] > 0, moments[1], 1)
    return values, moments.tobytes()


def restore(values: Samples, moments: bytes, dtype: np.dtype[Any]) -> Samples:
    """Undo `standardise`, down to the type: integers are rounded, as ours are."""
    width = len(moments) // (2 * values.shape[1])
    mean, deviation = np.frombuffer(moments, f"f{width}").reshape(2, -1)
    samples: Samples = values.astype(np.float64) * deviation + mean
    if dtype.kind != "f":
        limits = np.iinfo(dtype)
        highest = np.nextafter(limits.max + 1.0, 0)
        samples = np.rint(samples).clip(limits.min, highest)
    return samples.astype(dtype)
