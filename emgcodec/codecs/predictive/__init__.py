"""The predictive coder, for `lossless` and `max-error`. See docs/design-predictive.md.

    samples -> chain of value maps -> 32-bit integer signal -> linear prediction -> range coder

1. `pre_analysis` lets an ordinary integer channel skip the value maps.
2. For any other, `integers` and `floats` choose a chain of value maps, each of which removes one
   kind of structure, such as an ADC step. For `max-error`, `near_lossless` first quantises
   uniformly.
3. `chains.pack` hands the signals to csrc/predictive, which predicts each sample from its own past
   and from earlier channels, by weighted least squares, and range-codes the residual.

`decoder` undoes the chains.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Bytes, varint
from emgcodec.codecs.predictive import chains, floats, near_lossless, pre_analysis
from emgcodec.codecs.predictive.chains import MapChain, MapKind
from emgcodec.codecs.predictive.decoder import decode_channels
from emgcodec.workers import Workers

_FINGERPRINT_SAMPLES = 16


def encode(
    block: NDArray[Any],
    effort: str,
    bounds: Sequence[float] | None = None,
    gaps: NDArray[np.bool_] | None = None,
) -> bytes:
    """Code a block exactly, or so that no sample is off by more than its channel's bound.

    Samples in `gaps` stay exact either way.
    """
    with np.errstate(all="ignore"):
        plain = np.zeros(len(block), bool) if bounds else pre_analysis.are_plain(block)
        chosen: list[MapChain] = []
        for index, original in enumerate(_originals(block, bounds)):
            if original != index:
                chosen.append(MapChain(MapKind.COPY.byte + varint(original)))
            elif plain[index]:
                chosen.append(chains.signal(block[index]))
            elif bounds is None:
                chosen.append(floats.choose_exact(block[index]))
            elif gaps is not None and gaps[index].any():
                chain = near_lossless.choose(
                    chains.filled(block[index], gaps[index]), bounds[index]
                )
                chosen.append(chains.patched(chain, block[index], gaps[index]))
            else:
                chosen.append(near_lossless.choose(block[index], bounds[index]))
        return chains.pack(chosen, effort)


def decode(payload: Bytes, out: NDArray[Any], workers: Workers) -> None:
    """Decode a payload into `out`, a (channels, samples) array of the block's type."""
    with np.errstate(all="ignore"):
        decode_channels(payload, out)


def _originals(block: NDArray[Any], bounds: Sequence[float] | None) -> list[int]:
    """Return the index of the first channel with the same samples and bound, for each channel."""
    if len(block) == 1:
        return [0]
    marks = block[:, :: max(1, block.shape[1] // _FINGERPRINT_SAMPLES)]
    alike: dict[tuple[bytes, float], list[int]] = {}
    firsts = []
    for index, samples in enumerate(block.view(np.uint8)):
        earlier = alike.setdefault((marks[index].tobytes(), bounds[index] if bounds else 0), [])
        same = (i for i in earlier if np.array_equal(block[i].view(np.uint8), samples))
        firsts.append(next(same, index))
        if firsts[-1] == index:
            earlier.append(index)
    return firsts
