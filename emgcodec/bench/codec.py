"""The `Codec` that the benchmark runs, and one checked round trip through it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec.errors import InputError

Samples = NDArray[Any]


@dataclass(frozen=True)
class Codec:
    """An encode and decode pair.

    Attributes
    ----------
    name : str
        Names that agree up to a colon, such as ``mine:1`` and ``mine:2``, form one curve.
    encode : callable
        ``encode(x, fs)`` returns bytes. `x` is (samples, channels), as the file stores them.
    decode : callable
        ``decode(data)`` returns an array of that shape, from those bytes alone.
    """

    name: str
    encode: Callable[[Samples, float], bytes]
    decode: Callable[[bytes], ArrayLike]

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and callable(self.encode) and callable(self.decode)):
            raise InputError("a Codec takes a name, an encode function and a decode function")


class UnsuitableError(InputError):
    """A peer cannot take samples of this kind."""


class MisbehaviourError(InputError):
    """A codec did not keep to what `Codec` describes."""


class RoundTrip(NamedTuple):
    decoded: Samples
    size: int
    encode_seconds: float
    decode_seconds: float


def round_trip(codec: Codec, x: Samples, fs: float) -> RoundTrip:
    """Encode and decode `x`, and time both. The codec gets a copy, so it cannot spoil `x`."""
    given = x.copy()
    start = time.perf_counter()
    encoded = codec.encode(given, fs)
    encode_seconds = time.perf_counter() - start
    if (given.shape, given.dtype) != (x.shape, x.dtype) or given.tobytes() != x.tobytes():
        raise MisbehaviourError("encode modified its input")
    data = _as_bytes(encoded)
    given.setflags(write=True)
    given.fill(0)  # a decoder that kept hold of the input gains nothing by it

    start = time.perf_counter()
    decoded = np.asarray(codec.decode(data))
    decode_seconds = time.perf_counter() - start
    if decoded.dtype.kind not in "iuf":
        raise MisbehaviourError(f"decode returned {decoded.dtype}, not integers or floats")
    if decoded.shape != x.shape and (*decoded.shape, 1) != x.shape:
        raise MisbehaviourError(f"decode returned the shape {decoded.shape}, not {x.shape}")
    return RoundTrip(decoded.reshape(x.shape), len(data), encode_seconds, decode_seconds)


def _as_bytes(encoded: object) -> bytes:
    if isinstance(encoded, bytes | bytearray | memoryview):
        return bytes(encoded)
    if isinstance(encoded, np.ndarray) and not encoded.dtype.hasobject:
        return encoded.tobytes()
    raise MisbehaviourError(f"encode returned {type(encoded).__name__}, not bytes")
