"""The decoded parameters of a coded channel's frames."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core, sample_types
from emgcodec.acelp.kernels import ORDER, SUBFRAME, SUBFRAMES
from emgcodec.binary import Bytes
from emgcodec.codecs import acelp
from emgcodec.codecs.coders import Coder
from emgcodec.container import ContainerReader
from emgcodec.errors import InputError

_C_PARAMETERS = np.dtype(
    [
        ("lpc", np.float64, ORDER + 1),
        ("lag", np.float32),
        ("pitch_gain", np.float32),
        ("code_gain", np.float32),
        ("code", np.float32, SUBFRAME),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class FrameParameters:
    """One frame, with a row for each of its four subframes.

    A subframe's excitation is ``pitch_gain * (the excitation, lag samples earlier) + code_gain *
    code``. Through ``1 / A(z)`` it gives the samples, less their offset and drift.

    Attributes
    ----------
    start : int
        The frame's first sample.
    opens_block : bool
        Whether the excitation and the filter start from zero here.
    lpc : (4, 11) array
        A(z), as ``[1, a1, ..., a10]``.
    lag, pitch_gain, code_gain : (4,) arrays
        The lag is in samples, and the code gain in the samples' unit.
    code : (4, 40) array
        The signed pulse count at each position.
    """

    start: int
    opens_block: bool
    lpc: NDArray[np.float64]
    lag: NDArray[np.float64]
    pitch_gain: NDArray[np.float64]
    code_gain: NDArray[np.float64]
    code: NDArray[np.int64]


def frame_parameters(data: Bytes, channel: int = 0) -> list[FrameParameters]:
    """Return the parameters of every frame of one channel of `data`, the bytes of a .emgc file."""
    with ContainerReader(data, threads=1) as reader:
        groups = reader.header.groups
        index = next((i for i, group in enumerate(groups) if channel in group.channels), None)
        if index is None:
            raise InputError(f"no channel {channel}: there are {len(reader.header.channels)}")
        group = groups[index]
        frames: list[FrameParameters] = []
        for entry in (entry for entry in reader.blocks if entry.group == index):
            if entry.coder != Coder.ACELP:
                raise InputError(f"channel {channel} is coded as {group.mode}, not with ACELP")
            shape, dtype = (len(group.channels), entry.samples), sample_types.native(group.dtype)
            coded = acelp.read_channels(reader.payload(entry), shape, dtype)
            frames += _frames(coded[group.channels.index(channel)], entry.position, entry.samples)
        return frames


def _frames(coded: acelp.CodedChannel, position: int, length: int) -> Iterator[FrameParameters]:
    count = acelp.frame_count(length)
    table = np.empty((count, SUBFRAMES), _C_PARAMETERS)
    samples = np.empty(count * acelp.FRAME_SAMPLES)
    _core.acelp_decode(coded.frames, coded.pulses, samples, table.reshape(-1).view(np.uint8))
    for number, row in enumerate(table):
        yield FrameParameters(
            start=position + number * acelp.FRAME_SAMPLES,
            opens_block=number == 0,
            lpc=row["lpc"].copy(),
            lag=row["lag"].astype(np.float64),
            pitch_gain=row["pitch_gain"].astype(np.float64),
            code_gain=np.ldexp(row["code_gain"].astype(float) * coded.scale, coded.dc.exponent),
            code=row["code"].astype(np.int64),
        )
