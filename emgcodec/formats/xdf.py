"""XDF, the files of Lab Streaming Layer. Timestamps are auxiliary channels, and so stay exact."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from emgcodec.errors import InputError
from emgcodec.formats.common import lab_files, located
from emgcodec.formats.common.base import (
    ChannelInfo,
    Format,
    Hints,
    Source,
    check_width,
    settle_rate,
)
from emgcodec.formats.common.located import Field, LocatedSource, Region

_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3
_TYPES = {
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
    "float32": "<f4",
    "double64": "<f8",
}
_STAMP = np.dtype("<f8")


@dataclass
class _Stream:
    """A numeric stream. `runs` are (start, count, has timestamps) of samples of equal size."""

    name: str
    stated_type: str
    nominal_rate: float
    dtype: np.dtype[Any]
    width: int
    described: list[ElementTree.Element]
    runs: list[tuple[int, int, bool]] = field(default_factory=list)

    def sample_size(self, stamped: bool) -> int:
        return 1 + _STAMP.itemsize * stamped + self.width * self.dtype.itemsize

    def channels(self, fs: float) -> Iterator[ChannelInfo]:
        length = sum(count for _, count, _ in self.runs)
        for index in range(self.width):
            about = self.described[index] if index < len(self.described) else None
            label, unit, kind = (
                "" if about is None else about.findtext(key, "").strip()
                for key in ("label", "unit", "type")
            )
            # The label is not in the channel's name, so it counts towards the stated type.
            stated = f"{kind or self.stated_type}; {label}".strip("; ")
            dtype = self.dtype.newbyteorder("=")
            yield ChannelInfo(f"{self.name}/{index}", fs, dtype, length, unit, stated_type=stated)


def split(path: Path, hints: Hints) -> Source:
    with lab_files.parsing("XDF"), path.open("rb") as file:
        streams, notes = _scan(file, path.stat().st_size)
    chosen = _choose(streams, hints)
    check_width(sum(stream.width for stream in chosen))
    rates = [settle_rate(stream.nominal_rate, hints.fs) for stream in chosen]
    channels = [c for stream, fs in zip(chosen, rates, strict=True) for c in stream.channels(fs)]
    regions, first = [], 0
    for stream, fs in zip(chosen, rates, strict=True):
        size, encoding = stream.dtype.itemsize, stream.dtype.str
        fields = {
            stamped: tuple(
                Field(first + i, 1 + _STAMP.itemsize * stamped + i * size, 1, encoding)
                for i in range(stream.width)
            )
            for stamped in (False, True)
        }
        if stamps := sum(count for _, count, stamped in stream.runs if stamped):
            fields[True] = (Field(len(channels), 1, 1, _STAMP.str), *fields[True])
            channels.append(lab_files.auxiliary(fs, _STAMP, stamps))
        regions += [
            Region(start, count, stream.sample_size(stamped), fields[stamped])
            for start, count, stamped in stream.runs
        ]
        first += stream.width
    source = LocatedSource(path, channels, sorted(regions, key=lambda region: region.start))
    source.notes += notes
    return source


def _choose(streams: list[_Stream], hints: Hints) -> list[_Stream]:
    if not streams:
        raise InputError("the XDF file has no numeric stream")
    if hints.variable is None:
        return [stream for stream in streams if stream.nominal_rate > 0] or streams
    for wanted in ({hints.variable}, set(map(str.strip, hints.variable.split(",")))):
        if wanted <= {stream.name for stream in streams}:
            return [stream for stream in streams if stream.name in wanted]
    names = ", ".join(stream.name for stream in streams)
    raise InputError(f"--variable: no numeric stream is named {hints.variable!r}; try {names}")


def _scan(file: BinaryIO, size: int) -> tuple[list[_Stream], list[str]]:
    if file.read(len(_MAGIC)) != _MAGIC:
        raise InputError("not an XDF file: it does not start with 'XDF:'")
    streams: dict[bytes, _Stream] = {}
    while (start := file.tell()) < size:
        length = _count(file)
        end = file.tell() + length
        if length < 2 or end > size:
            note = f"the file is cut short or damaged at byte {start:,}; no samples are read beyond"
            return list(streams.values()), [note]
        tag, number = int.from_bytes(file.read(2), "little"), file.read(4)
        if tag == _STREAM_HEADER and number not in streams:
            if stream := _header(file.read(max(0, end - file.tell())), size):
                streams[number] = stream
        elif tag == _SAMPLES and number in streams:
            count = _count(file)
            start = file.tell()
            _add_runs(streams[number], file.read(max(0, end - start)), start, count)
        file.seek(end)
    return list(streams.values()), []


def _count(file: BinaryIO) -> int:
    """A number after its size in bytes; -1 where there is none."""
    size = int.from_bytes(file.read(1), "little")
    return int.from_bytes(file.read(size), "little") if size in (1, 4, 8) else -1


def _header(xml: bytes, file_size: int) -> _Stream | None:
    info = ElementTree.fromstring(xml.decode(errors="replace"))
    encoding = _TYPES.get(info.findtext("channel_format", "").strip())
    width, rate = int(info.findtext("channel_count", "0")), info.findtext("nominal_srate") or "0"
    if encoding is None or not 0 < width <= file_size or not math.isfinite(float(rate)):
        return None
    stated_type = info.findtext("type", "").strip()
    described = info.findall("desc/channels/channel")
    name = info.findtext("name", "")
    return _Stream(name, stated_type, float(rate), np.dtype(encoding), width, described)


def _add_runs(stream: _Stream, body: bytes, start: int, count: int) -> None:
    """Each sample opens with the size of its timestamp, which is 0 or 8."""
    at = 0
    while count > 0 and at < len(body):
        stamped = bool(body[at])
        size = stream.sample_size(stamped)
        openings = body[at : at + min(count, (len(body) - at) // size) * size : size]
        run = len(openings) - len(openings.lstrip(body[at : at + 1]))
        if not run:
            return
        stream.runs.append((start + at, run, stamped))
        at += run * size
        count -= run


FORMAT = Format(
    13,
    "XDF",
    (".xdf",),
    split,
    located.join,
    None,
    lab_files.leaves("timestamps, markers and stream descriptions"),
)
