"""Chooses a block's decoder by the coder id in its record."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Bytes, Cursor, expect_intact
from emgcodec.codecs import acelp, patches, predictive, spectral, stored, transform
from emgcodec.codecs.coders import Coder
from emgcodec.errors import UnsupportedError
from emgcodec.live import runs
from emgcodec.workers import Workers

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


def decode_block(
    coder: int, payload: Bytes, shape: tuple[int, int], dtype: np.dtype[Any], workers: Workers
) -> NDArray[Any]:
    """Decode a payload to a (channels, samples) array."""
    if coder == Coder.PATCHED:
        cursor = Cursor(payload)
        kept, inner = patches.read(cursor, shape[0] * shape[1], dtype), cursor.varint()
        expect_intact(inner != Coder.PATCHED, "a patched block")
        block = decode_block(inner, cursor.rest(), shape, dtype, workers)
        kept.apply(block.reshape(-1))
        return block
    if coder not in _DECODERS:
        raise UnsupportedError(f"a block uses coder {coder}, which needs a newer emgcodec")
    block = np.empty(shape, dtype)
    _DECODERS[coder](payload, block, workers)
    return block
