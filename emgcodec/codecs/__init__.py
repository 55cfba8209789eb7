"""A block of samples <-> payload bytes.

A block is a C-contiguous (channels, samples) array in native byte order, with at least one of
each. Its payload decodes with no other block.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Bytes
from emgcodec.codecs import acelp, predictive, spectral, stored
from emgcodec.codecs.modes import Settings
from emgcodec.errors import UnsupportedError
from emgcodec.workers import Workers

# Blocks whose length is a multiple of this waste no part of an ACELP frame.
FRAME_SAMPLES = acelp.FRAME_SAMPLES

_POOR_RATIO = 0.9
_SHORT_BLOCK = 256

STORED, ACELP, PREDICTIVE = range(3)
SPECTRAL = 4

CODER_NAMES = {STORED: "stored", ACELP: "acelp", PREDICTIVE: "predictive", SPECTRAL: "spectral"}
_DECODERS: dict[int, Callable[[Bytes, NDArray[Any], Workers], None]] = {
    STORED: stored.decode,
    ACELP: acelp.decode,
    PREDICTIVE: predictive.decode,
    SPECTRAL: spectral.decode,
}


def encode_block(block: NDArray[Any], settings: Settings, workers: Workers) -> tuple[int, bytes]:
    """Return the coder's id and its payload."""
    if settings.name == "acelp":
        return ACELP, acelp.encode(block, settings, workers)
    if settings.name == "spectral":
        return SPECTRAL, spectral.encode(block, settings, workers)
    bounds = settings.values if settings.name == "max-error" else None
    return _or_stored(block, predictive.encode(block, settings.effort, bounds))


def _or_stored(block: NDArray[Any], predicted: bytes) -> tuple[int, bytes]:
    """Where prediction gains little, or its model outweighs the samples, deflate may do better."""
    if len(predicted) > _POOR_RATIO * block.nbytes or block.shape[1] < _SHORT_BLOCK:
        plain = stored.encode(block)
        if len(plain) <= len(predicted):
            return STORED, plain
    return PREDICTIVE, predicted


def decode_block(
    coder: int, payload: Bytes, shape: tuple[int, int], dtype: np.dtype[Any], workers: Workers
) -> NDArray[Any]:
    """Return the block that `encode_block` coded."""
    if coder not in _DECODERS:
        raise UnsupportedError(f"a block uses coder {coder}, which needs a newer emgcodec")
    block = np.empty(shape, dtype)
    _DECODERS[coder](payload, block, workers)
    return block
