"""The coders, which turn a block of samples into a payload and back.

A block is a C-contiguous (channels, samples) array in native byte order, with at least one of
each. Its payload decodes with no other block.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.codecs import acelp, predictive, spectral, stored, transform
from emgcodec.codecs.coders import Coded, Coder
from emgcodec.codecs.modes import Settings
from emgcodec.workers import Workers

# Blocks whose length is a multiple of this waste no part of an ACELP frame.
FRAME_SAMPLES = acelp.FRAME_SAMPLES
# No block, nor any run of live packets, spans more than this.
BLOCK_SECONDS = 30

# Deflate is tried too if a coder leaves this share of a block's bytes, or the block is this short.
_POOR_RATIO, _SHORT_BLOCK = 0.9, 256


def encode_block(block: NDArray[Any], settings: Settings, workers: Workers) -> Coded:
    """Code a block with the coder that its mode calls for."""
    if settings.name == "acelp":
        return Coded(Coder.ACELP, acelp.encode(block, settings, workers))
    if settings.name == "spectral":
        return Coded(Coder.SPECTRAL, spectral.encode(block, settings, workers))
    with np.errstate(all="ignore"):
        coded = _WAVEFORM_ENCODERS[settings.name](block, settings)
    if coded.size() > _POOR_RATIO * block.nbytes or block.shape[1] < _SHORT_BLOCK:
        return min(Coded(Coder.STORED, stored.encode(block)), coded, key=Coded.size)
    return coded


def _encode_predictively(block: NDArray[Any], settings: Settings) -> Coded:
    bounds = settings.values if settings.name == "max-error" else None
    return Coded(Coder.PREDICTIVE, predictive.encode(block, settings.effort, bounds, settings.gaps))


_WAVEFORM_ENCODERS = {
    "lossless": _encode_predictively,
    "max-error": _encode_predictively,
    "faithful": transform.encode_faithfully,
    "prd": transform.encode_to_distortion,
    "rms-error": transform.encode_to_distortion,
    "bits": transform.encode_to_size,
}
