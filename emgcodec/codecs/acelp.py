"""The ACELP coder of Carotti et al., which adapts AMR's 12.2 kbit/s mode. See docs/acelp.md.

    samples -> remove the DC offset and drift -> scale to full range -> ACELP frames

This module does the first steps and lays out the payload. csrc/acelp codes each frame of 160
samples: linear prediction, then a pitch vector and an algebraic code, found by analysis by
synthesis.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Bytes, Cursor
from emgcodec.codecs import dc_offset, drift, scale_factor
from emgcodec.codecs.modes import EFFORTS, PAPER_PULSES, PULSE_COUNTS, Settings
from emgcodec.errors import CorruptDataError
from emgcodec.workers import Workers

FRAME_SAMPLES = _core.ACELP_FRAME
_PADDING_DECAY = 0.9 ** np.arange(1, FRAME_SAMPLES)


@dataclass(frozen=True)
class CodedChannel:
    """One channel of a payload, parsed but not yet decoded."""

    dc: dc_offset.DcOffset
    baseline: drift.Spline | None
    scale: float  # multiplies the frames' output
    pulses: int
    frames: memoryview

    def decode(self, out: NDArray[Any]) -> None:
        padded = np.empty(frame_count(len(out)) * FRAME_SAMPLES)
        _core.acelp_decode(self.frames, self.pulses, padded)
        deviations = padded[: len(out)]
        is_plain = not (self.baseline or self.dc.patched)
        if is_plain and out.dtype == np.int16 and out.flags.c_contiguous:
            _core.acelp_to_int16(deviations, self.scale, int(self.dc.centre[0]), out)
            return
        deviations *= self.scale
        if self.baseline:
            deviations += self.baseline.values(len(out))
        self.dc.restore(deviations, out)


def frame_count(samples: int) -> int:
    return -(-samples // FRAME_SAMPLES)


def encode(block: NDArray[Any], settings: Settings, workers: Workers) -> bytes:
    pulses = int(settings.values[0] or PAPER_PULSES)
    channels = workers.map(
        lambda index: _encode_channel(block, index, pulses, settings), range(len(block))
    )
    return b"".join([bytes([pulses]), *channels])


def decode(payload: Bytes, out: NDArray[Any], workers: Workers) -> None:
    channels = read_channels(payload, out.shape, out.dtype)
    workers.map(lambda index: channels[index].decode(out[index]), range(len(out)))


def read_channels(
    payload: Bytes, shape: tuple[int, ...], dtype: np.dtype[Any]
) -> list[CodedChannel]:
    """Parse the payload of a block of this (channels, samples) shape."""
    count, length = shape
    cursor = Cursor(payload)
    pulses = cursor.byte()
    if pulses not in PULSE_COUNTS:
        raise CorruptDataError(f"damaged data: an ACELP block with {pulses} pulses")
    size = _core.acelp_size(frame_count(length), pulses)
    channels = [
        CodedChannel(
            dc_offset.read_offset(cursor, length, dtype),
            drift.read(cursor, length),
            scale_factor.read(cursor) / _core.ACELP_PEAK,
            pulses,
            cursor.take(size),
        )
        for _ in range(count)
    ]
    cursor.expect_end()
    return channels


def _encode_channel(block: NDArray[Any], index: int, pulses: int, settings: Settings) -> bytes:
    deviations, dc = dc_offset.centre(block[index], settings.gaps_of(index))
    baseline = drift.remove(deviations, settings.fs)
    length = len(deviations)
    padded = np.empty(frame_count(length) * FRAME_SAMPLES, np.float32)
    # The exact peak is used, not the rounded one, so that the frames are the same in any unit.
    peak = _core.acelp_to_full_scale(deviations, padded[:length])
    padded[length:] = padded[length - 1] * _PADDING_DECAY[: len(padded) - length]
    frames = _core.acelp_encode(padded, pulses, EFFORTS.index(settings.effort))
    return dc + baseline + scale_factor.pack(peak) + frames
