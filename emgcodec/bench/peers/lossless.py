"""Lossless peers. Each function returns the arrangements of the samples that are worth a try."""

import lzma
from collections.abc import Callable
from itertools import product

import numpy as np

from emgcodec.bench.codec import Codec, Samples, UnsuitableError
from emgcodec.bench.peers import libraries
from emgcodec.bench.peers.framing import pack, unpack
from emgcodec.extras import require

_WAVPACK_LEVEL = 4
_ZSTD_LEVEL = 15
_FLAC_BITS = 24


def flac() -> list[Codec]:
    return [_flac(together) for together in (2, 8)]


def wavpack() -> list[Codec]:
    library = libraries.WavPack(_WAVPACK_LEVEL, num_decoding_threads=1)

    def encode(x: Samples, fs: float) -> bytes:
        if x.dtype.kind == "f" and x.itemsize > 4:
            raise UnsuitableError(f"it takes integers and float32, not {x.dtype}")
        values, means = (x.astype(np.float32), b"") if x.dtype.kind == "f" else _centre(x, 32)
        pairs = (values[:, first : first + 2] for first in range(0, x.shape[1], 2))
        try:
            streams = [library.encode(pair)[0] for pair in pairs]
        except RuntimeError as error:
            raise UnsuitableError(
                "its Python binding fails where the output would be larger than the input"
            ) from error
        return pack(x, [means + bytes([values.itemsize]), *streams])

    def decode(data: bytes) -> Samples:
        dtype, length, _, (side, *streams) = unpack(data)
        coded = np.float32 if dtype.kind == "f" else f"i{side[-1]}"
        pairs = [np.frombuffer(library.decode([each]), coded) for each in streams]
        values = np.hstack([pair.reshape(length, -1) for pair in pairs])
        return (values if dtype.kind == "f" else _add(values, side[:-1])).astype(dtype)

    return [Codec("wavpack", encode, decode)]


def pcodec() -> list[Codec]:
    library, standalone = require("pcodec", "peers"), require("pcodec.standalone", "peers")

    def variant(apart: bool) -> Codec:
        def encode(x: Samples, fs: float) -> bytes:
            if x.itemsize > 8:
                raise UnsuitableError(f"it does not take {x.dtype}")
            planes = np.ascontiguousarray(x.T, np.int16 if x.itemsize == 1 else x.dtype)
            rows = planes if apart else planes.reshape(1, -1)
            config = library.ChunkConfig()
            return pack(x, [standalone.simple_compress(row, config) for row in rows])

        def decode(data: bytes) -> Samples:
            dtype, length, _, streams = unpack(data)
            rows = [standalone.simple_decompress(each) for each in streams]
            return np.concatenate(rows).reshape(-1, length).T.astype(dtype, copy=False)

        return Codec("pcodec", encode, decode)

    return [variant(True), variant(False)]


def zstd() -> list[Codec]:
    library = require("zstandard", "peers")
    return _on_bytes("zstd", lambda data: library.compress(data, _ZSTD_LEVEL), library.decompress)


def xz() -> list[Codec]:
    return _on_bytes("xz", lzma.compress, lzma.decompress)


def _flac(together: int) -> Codec:
    narrow, wide = (libraries.Flac(together, bits) for bits in (16, _FLAC_BITS))
    spare = 32 - _FLAC_BITS

    def encode(x: Samples, fs: float) -> bytes:
        if x.dtype.kind == "f":
            raise UnsuitableError(f"it takes integers, not {x.dtype}")
        values, means = _centre(x, _FLAC_BITS)
        streams = narrow.encode(values) if values.itemsize == 2 else wide.encode(values << spare)
        return pack(x, [means + bytes([values.itemsize]), *streams])

    def decode(data: bytes) -> Samples:
        dtype, _, _, (side, *streams) = unpack(data)
        is_narrow = side[-1] == 2
        values = np.column_stack((narrow if is_narrow else wide).decode(streams))
        return _add(values if is_narrow else values >> spare, side[:-1]).astype(dtype)

    return Codec("flac", encode, decode)


def _centre(x: Samples, bits: int) -> tuple[Samples, bytes]:
    """Subtract each channel's mean as far as `bits` allow, since audio coders expect no offset."""
    half = 1 << (bits - 1)
    planes = np.ascontiguousarray(x.T)
    means, reach = [], 0
    for plane in planes:
        low, high = int(plane.min()), int(plane.max())
        if high - low >= 2 * half or high >= 1 << 63:
            raise UnsuitableError(f"it takes at most {bits} bits")
        room = 1 << 15 if high - low < 1 << 16 else half
        mean = min(max(round(plane.mean()), low), high)
        means.append(min(max(mean, high - room + 1), low + room))
        reach = max(reach, room)
    offsets = np.array(means, np.int64)
    values = (x.astype(np.int64) - offsets).astype(np.int16 if reach == 1 << 15 else np.int32)
    width = next(w for w in (2, 4, 8) if (offsets.astype(f"i{w}") == offsets).all())
    return values, offsets.astype(f"i{width}").tobytes()


def _add(values: Samples, means: bytes) -> Samples:
    offsets = np.frombuffer(means, f"i{len(means) // values.shape[1]}")
    return values + offsets.astype(np.int64)


def _on_bytes(
    name: str, compress: Callable[[bytes], bytes], decompress: Callable[[bytes], bytes]
) -> list[Codec]:
    """Return a byte compressor's variants: with and without differences and byte shuffling."""

    def variant(differences: bool, shuffled: bool) -> Codec:
        def encode(x: Samples, fs: float) -> bytes:
            values = x.T.flatten()
            if differences and x.dtype.kind != "f":
                values[1:] = np.diff(values)
            table = values.view(np.uint8).reshape(-1, x.itemsize)
            return pack(x, [compress((table.T if shuffled else table).tobytes())])

        def decode(data: bytes) -> Samples:
            dtype, length, _, (stream,) = unpack(data)
            table = np.frombuffer(decompress(stream), np.uint8)
            values = (table.reshape(dtype.itemsize, -1).T.ravel() if shuffled else table).view(
                dtype
            )
            if differences and dtype.kind != "f":
                values = values.cumsum(dtype=dtype)
            return values.reshape(-1, length).T

        return Codec(name, encode, decode)

    return [variant(*choice) for choice in product((False, True), repeat=2)]
