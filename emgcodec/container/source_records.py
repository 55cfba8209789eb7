"""Packs and reads the source records, which hold what is needed to restore the source file.

The first byte of a record gives its kind. The preface's records come before the remainder's, so
that a reader finds them without reading far.
"""

import hashlib
import math
import struct
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, sized, varint
from emgcodec.container.remainder import CHUNK_BYTES, compress_chunk, expand_chunk, read_to_end
from emgcodec.errors import CorruptDataError, UnsupportedError

DIGEST_BYTES = 16  # of SHA-256

_REMAINDER, _LIMITS, _FILES, _REPACKED = 0, 2, 4, 6
_COMPRESSED = 1  # This is added to the kind of a compressed record.
_LIMITS_ENTRY = struct.Struct("<Iddb")  # channel, low, high, decimals or -1
_LONGEST_NAME = 255
_THOROUGH_CHUNKS = 4  # Later chunks of a remainder are compressed with the fastest preset.
_MOST_FILES = 1 << 16


class SampleLimits(NamedTuple):
    """The values that a channel can have in its source file. Lossy samples are confined to them."""

    low: float = -math.inf
    high: float = math.inf
    decimals: int | None = None

    def confine(self, samples: NDArray[Any], missing: float | None = None) -> NDArray[Any]:
        """Return the samples clipped and rounded to the decimals, but for any `missing` codes."""
        if missing is not None:
            return np.where(samples == missing, samples, self.confine(samples))
        low, high, decimals = self
        if samples.dtype.kind == "f":
            with np.errstate(all="ignore"):
                samples = samples.clip(low, high)
                return samples if decimals is None else samples.round(decimals)
        kind = np.iinfo(samples.dtype)
        if low > kind.max or high < kind.min:
            raise CorruptDataError("damaged data: a channel's limits lie outside its type")
        return samples.clip(math.ceil(max(low, kind.min)), math.floor(min(high, kind.max)))

    def widened(self, samples: NDArray[Any], missing: float | None = None) -> "SampleLimits":
        """Return the narrowest limits that hold both these limits and the valid samples."""
        samples = samples if missing is None else samples[samples != missing]
        if not len(samples):
            return self
        low, high = float(np.fmin.reduce(samples)), float(np.fmax.reduce(samples))
        return self._replace(low=min(self.low, low), high=max(self.high, high))


def digest_of(chunks: Iterable[bytes]) -> bytes:
    """Return the hash that is stored for the file that consists of these chunks."""
    sha = hashlib.sha256()
    for chunk in chunks:
        sha.update(chunk)
    return sha.digest()[:DIGEST_BYTES]


def digest_of_file(path: Path) -> bytes:
    with path.open("rb") as stream:
        return digest_of(read_to_end(stream))


def file_count(count: int) -> int:
    """Return the number of source files that a .emgc file claims, or refuse it as too large."""
    if count > _MOST_FILES:
        raise CorruptDataError(f"damaged data: the source is said to be {count:,} files")
    return count


class Repacked(NamedTuple):
    """Says that the stored source is the inflated form of a compressed file."""

    packing: int  # the number of the way in which that file was compressed
    digest: bytes = b""  # the compressed file's hash; empty if any channel is lossy


@dataclass
class Preface:
    """The facts about the source that are stored ahead of its samples and its remainder.

    Attributes
    ----------
    suffix : str or None
        The suffix of the source's name, or None if it is the format's usual one.
    companions : list of str
        The names of the other files of the recording.
    digests : list of bytes
        The hashes of the source and its companions. Empty unless they come back byte for byte.
    limits : dict
        The limits of each lossy channel that has any, by its index.
    repacked : Repacked or None
        Set if the source was inflated. Then `digests` is that of the inflated file.
    """

    suffix: str | None = None
    companions: list[str] = field(default_factory=list)
    digests: list[bytes] = field(default_factory=list)
    limits: Mapping[int, SampleLimits] = field(default_factory=dict)
    repacked: Repacked | None = None

    def records(self) -> Iterator[bytes]:
        if self.suffix is not None or self.companions or self.digests:
            suffix = "" if self.suffix is None else self.suffix or "."
            names = (sized(_encoded(name)) for name in [suffix, *self.companions])
            yield _record(_FILES, b"".join([varint(len(self.companions)), *names, *self.digests]))
        if self.limits:
            entries = (
                _LIMITS_ENTRY.pack(channel, low, high, -1 if decimals is None else decimals)
                for channel, (low, high, decimals) in self.limits.items()
            )
            yield _record(_LIMITS, b"".join(entries))
        if self.repacked:
            yield _record(_REPACKED, bytes([self.repacked.packing]) + self.repacked.digest)

    @classmethod
    def read(cls, records: Iterable[bytes]) -> "Preface":
        preface, seen = cls(), set()
        for record in records:
            if _kind(record) == _REMAINDER:
                break
            if _kind(record) in seen:
                raise CorruptDataError("damaged data: a record about the source file is repeated")
            seen.add(_kind(record))
            if _kind(record) == _FILES:
                preface._read_files(Cursor(_body(record)))
            elif _kind(record) == _REPACKED:
                preface.repacked = _read_repacked(_body(record))
            else:
                preface.limits = _read_limits(_body(record))
        return preface

    def _read_files(self, cursor: Cursor) -> None:
        suffix, *self.companions = (
            _decoded(cursor) for _ in range(file_count(cursor.varint() + 1))
        )
        self.suffix = {"": None, ".": ""}.get(suffix, suffix)
        if cursor.remaining:
            count = len(self.companions) + 1
            self.digests = [bytes(cursor.take(DIGEST_BYTES)) for _ in range(count)]
        cursor.expect_end()
        counts = Counter(self.companions)
        for name in ["_" + suffix + "_", *self.companions]:
            if not is_plain_name(name) or counts[name] > 1:
                raise CorruptDataError(f"damaged data: {name[:80]!r} is not a plain file name")


def is_plain_name(name: str) -> bool:
    """Return whether a name stays inside the folder that it is joined to, on any system."""
    return bool(name.strip(". ")) and len(name) <= _LONGEST_NAME and not set(name) & set("/\\:\0")


class RemainderPacker:
    """Gathers the remainder into records that are large enough to compress well."""

    def __init__(self, like_xz: bool = False) -> None:
        self._pending = bytearray()
        self._like_xz = like_xz
        self._count = 0

    def add(self, data: bytes) -> Iterator[bytes]:
        self._pending += data
        while len(self._pending) >= CHUNK_BYTES:
            yield from self.flush()

    def flush(self) -> Iterator[bytes]:
        if self._pending:
            self._count += 1
            chunk = bytes(self._pending[:CHUNK_BYTES])
            yield _record(_REMAINDER, chunk, self._count > _THOROUGH_CHUNKS, self._like_xz)
            del self._pending[:CHUNK_BYTES]


def remainder_chunks(records: Iterable[bytes]) -> Iterator[bytes]:
    return (_body(record) for record in records if _kind(record) == _REMAINDER)


def _read_limits(body: bytes) -> dict[int, SampleLimits]:
    if len(body) % _LIMITS_ENTRY.size:
        raise CorruptDataError("damaged data: the channels' limits have the wrong size")
    limits = {
        channel: SampleLimits(low, high, None if decimals < 0 else decimals)
        for channel, low, high, decimals in _LIMITS_ENTRY.iter_unpack(body)
    }
    if not all(low <= high for low, high, _ in limits.values()):
        raise CorruptDataError("damaged data: a channel's limits leave it no values")
    return limits


def _read_repacked(body: bytes) -> Repacked:
    if len(body) not in (1, 1 + DIGEST_BYTES):
        raise CorruptDataError("damaged data: the record of a repacked file has the wrong size")
    return Repacked(body[0], bytes(body[1:]))


def _encoded(name: str) -> bytes:
    return name.encode(errors="surrogateescape")


def _decoded(cursor: Cursor) -> str:
    return bytes(cursor.sized()).decode(errors="surrogateescape")


def _record(kind: int, body: bytes, quick: bool = False, like_xz: bool = False) -> bytes:
    """Return a source record, which is compressed if that makes it smaller."""
    packed = compress_chunk(body, quick, like_xz)
    if packed and len(packed) < len(body) <= CHUNK_BYTES:
        return bytes([kind | _COMPRESSED]) + packed
    return bytes([kind]) + body


def _kind(record: bytes) -> int:
    if not record or record[0] > _REPACKED | _COMPRESSED:
        raise UnsupportedError("a record about the source file needs a newer emgcodec")
    return record[0] & ~_COMPRESSED


def _body(record: bytes) -> bytes:
    return expand_chunk(record[1:]) if record[0] & _COMPRESSED else record[1:]
