"""Peers with an error bound, set in each channel for a PRD of about `aim` percent."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from emgcodec.bench.codec import Codec, Samples
from emgcodec.bench.peers import libraries
from emgcodec.bench.peers.framing import pack, restore, standardise, unpack


def step_for(aim: float) -> float:
    """Return the quantiser step for a PRD of `aim`. Rounding's RMS error is step / sqrt(12)."""
    return math.sqrt(12) * aim / 100


def sz3(aim: float) -> list[Codec]:
    library = libraries.Sz3(step_for(aim) / 2)

    def variant(planar: bool, flat: bool) -> Codec:
        def encode(x: Samples, fs: float) -> bytes:
            values, moments = standardise(x, least_deviation=1 / step_for(aim))
            table = np.ascontiguousarray(values.T if planar else values, np.float32)
            (stream,) = library.encode(table.ravel() if flat or 1 in x.shape else table)
            return pack(x, [moments, stream.tobytes()])

        def decode(data: bytes) -> Samples:
            dtype, length, channels, (moments, stream) = unpack(data)
            shape = (channels, length) if planar else (length, channels)
            library.shape = (length * channels,) if flat or 1 in shape else shape
            table = library.decode([np.frombuffer(stream, np.uint8).copy()]).reshape(shape)
            return restore(table.T if planar else table, moments, dtype)

        return Codec("sz3", encode, decode)

    return [variant(True, True), variant(True, False), variant(False, False)]


def rounded(lossless: Callable[[], Sequence[Codec]], aim: float) -> list[Codec]:
    """Return codecs that round to a uniform step, and then apply a lossless peer."""
    step = step_for(aim)

    def variant(inner: Codec) -> Codec:
        def encode(x: Samples, fs: float) -> bytes:
            values, moments = standardise(x, least_deviation=1 / step)
            levels = np.rint(values / step).astype(np.int32)
            return pack(x, [moments, inner.encode(levels, fs)])

        def decode(data: bytes) -> Samples:
            dtype, _, _, (moments, stream) = unpack(data)
            return restore(np.asarray(inner.decode(stream)) * step, moments, dtype)

        return Codec(f"rounded-{inner.name}", encode, decode)

    return [variant(inner) for inner in lossless()]
