"""Writing channels as a new WAV file."""

import struct
from typing import BinaryIO

from emgcodec.errors import InputError
from emgcodec.formats.common import matrix
from emgcodec.formats.common.base import Export
from emgcodec.formats.wav.chunks import EXTENSIBLE, FLOAT, PCM, UNKNOWN_SIZE

_LARGEST_RIFF = UNKNOWN_SIZE - 1
_LARGEST_FRAME = 0xFFFF
_SUBFORMAT_TAIL = bytes.fromhex("00001000800000aa00389b71")


def export(data: Export, stream: BinaryIO) -> list[str]:
    fs = matrix.shared_rate(data.channels, ".wav")
    if fs != int(fs):
        raise InputError(f"WAV holds only whole rates, not {fs!r} Hz; write .bdf, .npz or .csv")
    notes = ["WAV holds no names or units"] * any(c.name or c.unit for c in data.channels)
    if size := _integer_size(data):
        tag, spelling = PCM, "o1" if size == 1 else f"<i{size}"
        scales = {(c.gain, c.offset) for c in data.channels}
        if scales - {(2.0 ** (1 - 8 * size), 0), (1, 0)}:
            notes.append(
                f"WAV holds no gain or offset; it has the stored integers, as {8 * size}-bit PCM"
            )
    else:
        matrix.check_fits_float(data)
        dtype = matrix.physical_type(data)
        size = 4 if dtype.kind == "f" and dtype.itemsize <= 4 else 8
        tag, spelling = FLOAT, f"<f{size}"
        notes.append(f"the samples were written as {8 * size}-bit floats, not scaled to +-1")
    count, frames = len(data.channels), data.channels[0].length
    stream.write(_header(tag, count, int(fs), size, frames))
    for channels in matrix.stretches(data):
        columns = [c.samples if tag == PCM else matrix.physical_values(c) for c in channels]
        matrix.write_rows(columns, spelling, stream)
    stream.write(b"\0" * (count * size * frames % 2))
    return notes


def _integer_size(data: Export) -> int | None:
    """The bytes of a PCM sample that holds every value, if there is one."""
    if any(c.dtype.kind == "f" for c in data.channels):
        return None
    # What came from a WAV file keeps its size, and so its full scale.
    gains = {c.gain for c in data.channels}
    least = next((size for size in (1, 2, 3, 4) if gains == {2.0 ** (1 - 8 * size)}), 2)
    if all(c.dtype.itemsize + (c.dtype.kind == "u") <= least for c in data.channels):
        return least
    largest = 0
    for channels in matrix.stretches(data):
        largest = max(
            largest, *(max(int(c.samples.max()), ~int(c.samples.min())) for c in channels)
        )
    return next((size for size in range(least, 5) if largest < 1 << 8 * size - 1), None)


def _header(tag: int, count: int, rate: int, size: int, frames: int) -> bytes:
    frame_bytes, bits = count * size, 8 * size
    if frame_bytes > _LARGEST_FRAME or rate * frame_bytes > UNKNOWN_SIZE:
        raise InputError(
            f"WAV holds at most {_LARGEST_FRAME} bytes a frame and 4 GB a second; "
            "pick fewer channels with --channels"
        )
    fields = struct.pack("<HIIHH", count, rate, rate * frame_bytes, frame_bytes, bits)
    if count <= 2 and size <= 2:
        chunks = _chunk(b"fmt ", struct.pack("<H", tag) + fields)
    else:
        extension = struct.pack("<HHII", 22, bits, 0, tag) + _SUBFORMAT_TAIL
        chunks = _chunk(b"fmt ", struct.pack("<H", EXTENSIBLE) + fields + extension)
        chunks += _chunk(b"fact", struct.pack("<I", min(frames, UNKNOWN_SIZE)))
    data_size = frames * frame_bytes
    riff_size = 12 + len(chunks) + data_size + data_size % 2
    magic = b"RIFF"
    if riff_size > _LARGEST_RIFF:
        chunks = (
            _chunk(b"ds64", struct.pack("<QQQI", riff_size + 36, data_size, frames, 0)) + chunks
        )
        magic, riff_size, data_size = b"RF64", UNKNOWN_SIZE, UNKNOWN_SIZE
    start = struct.pack("<4sI4s", magic, riff_size, b"WAVE")
    return start + chunks + struct.pack("<4sI", b"data", data_size)


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body
