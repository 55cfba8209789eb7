"""Finding the samples among a WAV file's chunks."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Hints, settle_rate
from emgcodec.formats.common.encodings import encoding
from emgcodec.formats.common.located import LocatedSource, interleaved

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
UNKNOWN_SIZE = 0xFFFFFFFF

_BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"BW64": "<", b"RIFX": ">"}
_LONGEST_FORMAT = 40
_MOST_EMPTY_CHANNELS = 1024
# More than this after the data, in no chunk, is taken for samples that the header missed.
_MOST_STRAY_BYTES = 1024


def split(path: Path, hints: Hints) -> LocatedSource:
    file_size = path.stat().st_size
    with path.open("rb") as stream:
        head = stream.read(12)
        if head[:4] not in _BYTE_ORDERS or head[8:] != b"WAVE":
            raise InputError("not a WAV file: it does not start with a RIFF or RF64 header")
        order = _BYTE_ORDERS[head[:4]]
        bodies = {}
        for name, start, stated in _chunks(stream, order, len(head)):
            if name == b"data":
                break
            if name in (b"fmt ", b"ds64"):
                stream.seek(start)
                bodies[name] = stream.read(min(stated, _LONGEST_FORMAT))
        else:
            raise InputError("the WAV file has no data chunk")
        count, rate, spelling = _parse_format(bodies.get(b"fmt ", b""), order)
        if stated == UNKNOWN_SIZE and b"ds64" in bodies:
            stated = int.from_bytes(bodies[b"ds64"][8:16], "little")
        size = _data_size(stream, order, start, stated, file_size)
    coding = encoding(spelling)
    frames, left_over = divmod(size, count * coding.size)
    if not frames and count > _MOST_EMPTY_CHANNELS:
        raise InputError(f"the WAV header claims {count:,} channels, but no frame of them follows")
    gain = 1.0 if coding.dtype.kind == "f" else 2.0 ** (1 - 8 * coding.size)
    info = ChannelInfo("", settle_rate(float(rate), hints.fs), coding.dtype, frames, "", gain)
    source = LocatedSource(path, [info] * count, [interleaved(start, frames, count, spelling)])
    if size != stated:
        source.notes.append(f"the header says {stated} bytes of samples but the file has {size}")
    if left_over:
        source.notes.append(f"{left_over} byte(s) after the last frame are not read as samples")
    return source


def _chunks(stream: BinaryIO, order: str, position: int) -> Iterator[tuple[bytes, int, int]]:
    """Yield each chunk's name, and the start and size of its body."""
    while True:
        stream.seek(position)
        head = stream.read(8)
        if len(head) < 8 or not all(32 <= letter < 127 for letter in head[:4]):
            return
        name, size = struct.unpack(f"{order}4sI", head)
        yield name, position + 8, size
        position += 8 + size
        # A body of odd size is followed by a spare byte, but some writers leave that out.
        if size % 2 and not _starts_chunk(stream, position):
            position += 1


def _starts_chunk(stream: BinaryIO, position: int) -> bool:
    stream.seek(position)
    return stream.read(4) in (b"fmt ", b"data", b"fact", b"LIST")


def _parse_format(body: bytes, order: str) -> tuple[int, int, str]:
    """Return the channel count, the rate and the encoding."""
    if len(body) < 16:
        raise InputError("the WAV file has no whole fmt chunk before its data")
    tag, count, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", body)
    if tag == EXTENSIBLE and len(body) >= 28:
        (tag,) = struct.unpack_from(f"{order}I", body, 24)
    if not count:
        raise InputError("the WAV header says that there are no channels")
    size = -(-bits // 8)
    if frame_bytes % count == 0:
        size = max(size, frame_bytes // count)
    if tag == PCM and size in (1, 2, 3, 4, 8):
        return count, rate, "o1" if size == 1 else f"{order}i{size}"
    if tag == FLOAT and size in (4, 8):
        return count, rate, f"{order}f{size}"
    raise InputError(
        f"the WAV file's samples (format {tag}, {bits} bits) are neither PCM nor float"
    )


def _data_size(stream: BinaryIO, order: str, start: int, stated: int, file_size: int) -> int:
    """A recorder that stops early, writes to a pipe or passes 4 GB leaves a wrong size."""
    present = file_size - start
    if stated >= present:
        return present
    following = next(_chunks(stream, order, start + stated + stated % 2), None)
    if following and following[1] + following[2] <= file_size:
        return stated
    stream.seek(start + stated + stated % 2)
    if stream.read(3) == b"ID3" or (stated and present - stated <= _MOST_STRAY_BYTES):
        return stated
    return present
