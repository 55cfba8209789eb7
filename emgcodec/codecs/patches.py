"""Patches: samples that a coder cannot carry, such as NaN, stored bit for bit beside it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, varint
from emgcodec.codecs import deflate
from emgcodec.errors import CorruptDataError


@dataclass(frozen=True)
class Patches:
    """Runs of one value, each after a gap of ordinary samples."""

    gaps: NDArray[Any]
    lengths: NDArray[Any]
    values: NDArray[Any]

    def apply(self, samples: NDArray[Any]) -> None:
        """Overwrite the patched samples."""
        lengths = self.lengths.astype(np.intp)
        skipped = np.repeat(np.cumsum(self.gaps, dtype=np.intp), lengths)
        samples[skipped + np.arange(len(skipped))] = np.repeat(self.values, lengths)


def sample_bytes(sample: NDArray[Any]) -> bytes:
    """Return the little-endian bytes of an array of one sample."""
    return sample.astype(sample.dtype.newbyteorder("<"), copy=False).tobytes()


def read_sample(cursor: Cursor, dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.frombuffer(cursor.take(dtype.itemsize), dtype.newbyteorder("<")).astype(dtype)


def pack(samples: NDArray[Any], mask: NDArray[np.bool_]) -> bytes:
    """Return the patches that store the samples where `mask` is set."""
    positions = np.flatnonzero(mask)
    values = samples[positions]
    octets = values.view(np.uint8).reshape(len(values), values.itemsize)
    opens_run = np.ones(len(values), bool)
    opens_run[1:] = (np.diff(positions) > 1) | (octets[1:] != octets[:-1]).any(axis=1)
    firsts = np.flatnonzero(opens_run)
    gaps = np.diff(positions[firsts] - firsts, prepend=0)
    lengths = np.diff(firsts, append=len(values))
    counts = np.concatenate([gaps, lengths]).astype(np.min_scalar_type(len(samples)))
    return varint(len(firsts)) + deflate.pack_array(counts) + deflate.pack_array(values[firsts])


def read(cursor: Cursor, length: int, dtype: np.dtype[Any]) -> Patches:
    runs = cursor.varint()
    if runs > length:
        raise CorruptDataError("damaged data: more exact runs than samples")
    counts = deflate.unpack_array(cursor, 2 * runs, np.min_scalar_type(length))
    if counts.sum(dtype=np.uint64) > length:
        raise CorruptDataError("damaged data: an exact run lies past the end of its block")
    return Patches(counts[:runs], counts[runs:], deflate.unpack_array(cursor, runs, dtype))
