"""The predictive coder, for `lossless` and `max-error`.

The C core codes planes of 32-bit integers. A channel of any type is brought to one by a chain of
stages, each of which takes out some structure in the values: see `stages` for what they mean, and
`integers`, `floats` and `bounded` for how they are chosen.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Bytes, varint
from emgcodec.codecs.predictive import floats, near_lossless, plans, pre_analysis
from emgcodec.codecs.predictive.plans import Plan, Stage
from emgcodec.codecs.predictive.stages import decode_channels
from emgcodec.workers import Workers

_FINGERPRINT_SAMPLES = 16


def encode(block: NDArray[Any], effort: str, bounds: Sequence[float] | None = None) -> bytes:
    """Code a block exactly, or so that no sample is off by more than its channel's bound."""
    with np.errstate(all="ignore"):
        plain = np.zeros(len(block), bool) if bounds else pre_analysis.are_plain(block)
        chosen: list[Plan] = []
        for index, original in enumerate(_originals(block, bounds)):
            if original != index:
                chosen.append(Plan(Stage.COPY.byte + varint(original)))
            elif plain[index]:
                chosen.append(plans.plane(block[index]))
            elif bounds is None:
                chosen.append(floats.plan_exactly(block[index]))
            else:
                chosen.append(near_lossless.plan(block[index], bounds[index]))
        return plans.pack(chosen, effort)


def decode(payload: Bytes, out: NDArray[Any], workers: Workers) -> None:
    with np.errstate(all="ignore"):
        decode_channels(payload, out)


def _originals(block: NDArray[Any], bounds: Sequence[float] | None) -> list[int]:
    """For each channel, the first one that is the same."""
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
