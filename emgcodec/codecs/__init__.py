"""A block of samples <-> payload bytes.

A block is a C-contiguous (channels, samples) array in native byte order, with at least one of
each. Its payload decodes with no other block.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.codecs import acelp, predictive, spectral, stored
from emgcodec.codecs.coders import Coded, Coder
from emgcodec.codecs.modes import Settings
from emgcodec.codecs.transform import distortion_control, faithful, size_control
from emgcodec.workers import Workers

# Blocks whose length is a multiple of this waste no part of an ACELP frame.
FRAME_SAMPLES = acelp.FRAME_SAMPLES
# No block, nor any run of live packets, spans more than this.
BLOCK_SECONDS = 30

_POOR_RATIO = 0.9
_SHORT_BLOCK = 256


def encode_block(block: NDArray[Any], settings: Settings, workers: Workers) -> Coded:
    if settings.name == "acelp":
        return Coded(Coder.ACELP, acelp.encode(block, settings, workers))
    if settings.name == "spectral":
        return Coded(Coder.SPECTRAL, spectral.encode(block, settings, workers))
    with np.errstate(all="ignore"):
        if settings.name in ("prd", "rms-error"):
            coded = distortion_control.encode(block, settings)
        elif settings.name == "faithful":
            coded = faithful.encode(block, settings)
        elif settings.name == "bits":
            coded = size_control.encode(block, settings.budget, settings.effort)
        else:
            bounds = settings.values if settings.name == "max-error" else None
            coded = Coded(Coder.PREDICTIVE, predictive.encode(block, settings.effort, bounds))
    # Where coding gains little, or its model outweighs the samples, deflate may do better.
    if coded.size() > _POOR_RATIO * block.nbytes or block.shape[1] < _SHORT_BLOCK:
        return min(Coded(Coder.STORED, stored.encode(block)), coded, key=Coded.size)
    return coded
