"""A block of samples <-> payload bytes.

A block is a C-contiguous (channels, samples) array in native byte order, with at least one of
each. Its payload decodes with no other block.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Bytes
from emgcodec.codecs import (
    acelp,
    budget,
    faithful,
    predictive,
    quality,
    spectral,
    stored,
    transform,
)
from emgcodec.codecs.coders import Coded, Coder
from emgcodec.codecs.live import runs
from emgcodec.codecs.modes import Settings
from emgcodec.errors import UnsupportedError
from emgcodec.workers import Workers

# Blocks whose length is a multiple of this waste no part of an ACELP frame.
FRAME_SAMPLES = acelp.FRAME_SAMPLES

_POOR_RATIO = 0.9
_SHORT_BLOCK = 256

CODER_NAMES = {coder.value: coder.name.lower() for coder in Coder}
_DECODERS: dict[int, Callable[[Bytes, NDArray[Any], Workers], None]] = {
    Coder.STORED: stored.decode,
    Coder.ACELP: acelp.decode,
    Coder.PREDICTIVE: predictive.decode,
    Coder.TRANSFORM: transform.decode,
    Coder.SPECTRAL: spectral.decode,
    Coder.PACKETS: runs.decode,
    Coder.SHAPED: partial(transform.decode, is_shaped=True),
}


def encode_block(block: NDArray[Any], settings: Settings, workers: Workers) -> Coded:
    if settings.name == "acelp":
        return Coded(Coder.ACELP, acelp.encode(block, settings, workers))
    if settings.name == "spectral":
        return Coded(Coder.SPECTRAL, spectral.encode(block, settings, workers))
    with np.errstate(all="ignore"):
        if settings.name in ("prd", "rms-error"):
            coded = quality.encode(block, settings)
        elif settings.name == "faithful":
            coded = faithful.encode(block, settings)
        elif settings.name == "bits":
            coded = budget.encode(block, settings.budget, settings.effort)
        else:
            bounds = settings.values if settings.name == "max-error" else None
            coded = Coded(Coder.PREDICTIVE, predictive.encode(block, settings.effort, bounds))
    # Where coding gains little, or its model outweighs the samples, deflate may do better.
    if coded.size() > _POOR_RATIO * block.nbytes or block.shape[1] < _SHORT_BLOCK:
        return min(Coded(Coder.STORED, stored.encode(block)), coded, key=Coded.size)
    return coded


def decode_block(
    coder: int, payload: Bytes, shape: tuple[int, int], dtype: np.dtype[Any], workers: Workers
) -> NDArray[Any]:
    """Return the block that `encode_block` coded."""
    if coder not in _DECODERS:
        raise UnsupportedError(f"a block uses coder {coder}, which needs a newer emgcodec")
    block = np.empty(shape, dtype)
    _DECODERS[coder](payload, block, workers)
    return block
