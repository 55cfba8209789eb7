"""C3D motion capture files. The analog channels are the recording; markers are auxiliary."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.c3d.parameters import BLOCK, Parameters, dec_floats
from emgcodec.formats.common import lab_files, located
from emgcodec.formats.common.base import ChannelInfo, Format, Hints, Source, settle_rate, spans
from emgcodec.formats.common.located import Field, LocatedSource, Region

_WORD = 0xFFFF
_POINT_VALUES = 4  # x, y, z, and the residual with its cameras
_LEAST_MARKER_FRAMES = 64  # below this, a channel's header costs more than coding saves


def split(path: Path, hints: Hints) -> Source:
    with path.open("rb") as stream:
        parameters = Parameters(stream)
    _, points, analog_values, _, _, _, _, _, data_block, per_frame = parameters.words[:10]
    is_float = parameters.floats[3] < 0
    width = analog_values // per_frame if per_frame else 0
    if used := parameters.numbers("ANALOG:USED"):
        width = int(used[0]) & _WORD if np.isfinite(used[0]) else width
    if not (width and per_frame):
        raise InputError("the C3D file has no analog channels")
    if data_block < 2:
        raise InputError("the C3D header does not say where the data start")
    is_unsigned = parameters.texts("ANALOG:FORMAT")[:1] == ["UNSIGNED"]
    point_type = np.dtype(parameters.order + ("f4" if is_float else "i2"))
    analog_type = np.dtype(parameters.order + "u2") if is_unsigned and not is_float else point_type

    size, coordinates = point_type.itemsize, points * _POINT_VALUES
    start, frame_size = (data_block - 1) * BLOCK, (coordinates + width * per_frame) * size
    frames, notes = _frames(parameters, max(0, path.stat().st_size - start), frame_size)
    fs = settle_rate(_rate(parameters, per_frame), hints.fs)
    channels = _channels(parameters, width, fs, analog_type, frames * per_frame, is_unsigned)

    def dec_analogs() -> Iterator[list[NDArray[Any]]]:
        with path.open("rb") as stream:
            stream.seek(start)
            for first, stop in spans(frames, frame_size // size):
                values = dec_floats(stream.read((stop - first) * frame_size))
                yield list(values.reshape(stop - first, -1)[:, coordinates:].reshape(-1, width).T)

    source: Source
    if parameters.is_dec and is_float:
        source = lab_files.UnlocatedSource(channels, dec_analogs)
    else:
        fields = [
            Field(i, (coordinates + i) * size, per_frame, analog_type.str, width * size)
            for i in range(width)
        ]
        if frames >= _LEAST_MARKER_FRAMES:
            fields += [Field(width + i, i * size, 1, point_type.str) for i in range(coordinates)]
            channels += [lab_files.auxiliary(fs / per_frame, point_type, frames)] * coordinates
        regions = [Region(start, frames, frame_size, tuple(fields))] if frames else []
        source = LocatedSource(path, channels, regions)
    source.notes += notes
    return source


def _rate(parameters: Parameters, per_frame: int) -> float:
    return float((parameters.numbers("ANALOG:RATE") or [0])[0] or parameters.floats[5] * per_frame)


def _frames(parameters: Parameters, room: int, frame_size: int) -> tuple[int, list[str]]:
    """Count the frames. The header's count has 16 bits, so the file's size has the last word."""
    first, last = parameters.words[3:5]
    stated, fitting = (last - first + 1) & _WORD, room // frame_size
    counts = [stated, *parameters.numbers("POINT:LONG_FRAMES")]
    ends = [parameters.numbers(f"TRIAL:ACTUAL_{end}_FIELD") for end in ("START", "END")]
    if all(len(end) == 2 and isinstance(end[0], int) for end in ends):
        begin, end = ((low & _WORD) | (high & _WORD) << 16 for low, high in ends)
        counts.append(end - begin + 1)
    counts.append(fitting - (fitting - stated) % (_WORD + 1))  # the header's count wrapped
    for count in counts:
        if 0 <= count <= fitting and room - count * frame_size <= BLOCK:
            return int(count), []
    if stated <= fitting and last != _WORD:
        return int(max(count for count in counts[:-1] if count <= fitting)), []
    return fitting, [f"the header counts {stated:,} frames, but the file holds {fitting:,}"]


def _channels(
    parameters: Parameters,
    width: int,
    fs: float,
    stored: np.dtype[Any],
    length: int,
    is_unsigned: bool,
) -> list[ChannelInfo]:
    def each(values: list[Any], default: object) -> list[Any]:
        return (values + [default] * width)[:width]

    general = (parameters.numbers("ANALOG:GEN_SCALE") or [1.0])[0]
    plate_channels = _plate_channels(parameters)
    channels: list[ChannelInfo] = []
    for name, unit, scale, zero in zip(
        each(parameters.texts("ANALOG:LABELS"), ""),
        each(parameters.texts("ANALOG:UNITS"), ""),
        each(parameters.numbers("ANALOG:SCALE"), 1.0),
        each(parameters.numbers("ANALOG:OFFSET"), 0),
        strict=True,
    ):
        gain = float(scale * general)
        offset = 0.0 - gain * (zero % (_WORD + 1) if is_unsigned else zero)
        stated = "force plate" if len(channels) + 1 in plate_channels else ""
        dtype = stored.newbyteorder("=")
        channels.append(ChannelInfo(name, fs, dtype, length, unit, gain, offset, stated))
    return channels


def _plate_channels(parameters: Parameters) -> set[float]:
    """Return the numbers, from 1, of the analog channels that belong to force plates."""
    if parameters.numbers("FORCE_PLATFORM:USED")[:1] == [0]:
        return set()
    return set(parameters.numbers("FORCE_PLATFORM:CHANNEL"))


FORMAT = Format(
    9, "C3D", (".c3d",), split, located.join, None, lab_files.leaves("markers and parameters")
)
