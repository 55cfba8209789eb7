"""Chains of value maps, and the payload that a block's chains make.

A value map says how to make a channel's samples from simpler values. Maps nest, and the innermost
usually takes a 32-bit integer signal, which the C core codes.
"""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import sized, varint
from emgcodec.codecs import patches
from emgcodec.codecs.modes import EFFORTS
from emgcodec.codecs.predictive.values import Samples

# These bound the payload. A sample can take 10 bytes and a channel's model 600, and the core shares
# the room evenly among its streams.
_WORST_SAMPLE_BYTES = 12
_WORST_CHANNEL_BYTES = 32 * 1024
_SIGNAL_OVERHEAD_BITS = 120


class MapKind(IntEnum):
    """The byte that opens each value map. docs/format-predictive.md defines them."""

    SIGNAL = 0
    CONSTANT = 1
    COPY = 2
    RAW = 3
    PATCHED = 4
    SCALED = 5
    SUMMED = 6
    SPLIT = 7
    QUANTISED = 8
    RANKED = 9
    MANTISSAS = 10
    SIGNED_ZEROS = 11
    WIDENED = 12

    @property
    def byte(self) -> bytes:
        return bytes([self])


class MapChain(NamedTuple):
    """One channel's packed value maps, outermost first, and the innermost's signal, if any."""

    maps: bytes
    signal: Samples | None = None

    def inside(self, kind: MapKind, *fields: bytes) -> "MapChain":
        """Return this chain wrapped in one more map."""
        return MapChain(b"".join([kind.byte, *fields, self.maps]), self.signal)

    def rough_bits(self) -> float:
        """Estimate the coded size, well enough to rank chains for the same samples."""
        bits = 8.0 * len(self.maps)
        if self.signal is not None:
            changes = np.abs(np.diff(self.signal.astype(np.float32)))
            bits += _SIGNAL_OVERHEAD_BITS + float(np.log2(1 + 4 * changes).sum(dtype=np.float64))
        return bits


def signal(samples: Samples) -> MapChain:
    """Return the chain that codes integers of up to 32 bits as they are."""
    return MapChain(MapKind.SIGNAL.byte, samples)


def constant(samples: Samples) -> MapChain:
    return MapChain(MapKind.CONSTANT.byte + patches.sample_bytes(samples[:1]))


def patched(chain: MapChain, samples: Samples, mask: NDArray[np.bool_]) -> MapChain:
    """Wrap `chain` in a map that stores the samples under `mask` exactly."""
    return chain.inside(MapKind.PATCHED, patches.pack(samples, mask)) if mask.any() else chain


def filled(samples: Samples, mask: NDArray[np.bool_]) -> Samples:
    """Replace each sample under `mask` by the one before, which costs least under a patch."""
    if not mask.any():
        return samples
    sources = np.where(mask, mask.argmin(), np.arange(len(samples)))
    return np.asarray(samples[np.maximum.accumulate(sources)])


def cheapest(candidates: Iterable[MapChain | None]) -> MapChain:
    possible = [chain for chain in candidates if chain is not None]
    return possible[0] if len(possible) == 1 else min(possible, key=MapChain.rough_bits)


def pack(chains: Sequence[MapChain], effort: str) -> bytes:
    """Return the payload of a block with these channels: their maps, then their coded signals."""
    signals = [chain.signal for chain in chains if chain.signal is not None]
    head = varint(0)
    if any(chain.maps != MapKind.SIGNAL.byte for chain in chains):
        head = sized(b"".join(chain.maps for chain in chains)) + varint(len(signals))
    if not signals:
        return head
    stacked = np.empty((len(signals), len(signals[0])), np.int32)
    for row, samples in zip(stacked, signals, strict=True):
        row[:] = samples
    room = _WORST_SAMPLE_BYTES * stacked.size + _WORST_CHANNEL_BYTES * len(signals)
    return head + _core.predictive_encode(stacked, EFFORTS.index(effort), room)
