"""Open Ephys: the binary format's tree of folders, and the older .continuous files.

    recording1/structure.oebin                      describes the streams
    recording1/continuous/STREAM/continuous.dat     holds one stream's frames of int16

A recording's files must share a folder to be stored together, so each stream is stored alone.
"""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from emgcodec.errors import InputError
from emgcodec.formats.common import lab_files
from emgcodec.formats.common.base import (
    ChannelInfo,
    Hints,
    MissingSamplesError,
    Source,
    settle_rate,
)
from emgcodec.formats.common.located import Field, LocatedSource, Region, interleaved
from emgcodec.formats.vendors.neo.adapter import NeoReader

HEADER_SUFFIX = ".oebin"
NOT_STORED = "its samples are in the continuous.dat files of other folders, which are encoded alone"

_KIND = "Open Ephys"
_HEADER_BYTES = 1024  # of a .continuous file
_RECORD_SAMPLES, _RECORD_BYTES = 1024, 2070
_SAMPLES_OFFSET = 12  # They follow a timestamp, a count and a recording's number.


def named_files(path: Path) -> list[Path]:
    raise MissingSamplesError(f"{NOT_STORED}; encode the recording's folder, and keep this file")


def header_of(path: Path) -> Path | None:
    """Return the structure.oebin that describes a continuous.dat, if there is one."""
    header = path.absolute().parent / ".." / ".." / f"structure{HEADER_SUFFIX}"
    return header.resolve() if path.name == "continuous.dat" and header.is_file() else None


def split(path: Path, hints: Hints) -> Source:
    if path.suffix.lower() == HEADER_SUFFIX:
        path.stat()  # neo is given the folder, so it would not miss the file.
        return _reader(path).source()
    header = header_of(path)
    return _stream(path, _reader(header)) if header else _one_channel(path, hints)


def _reader(header: Path) -> NeoReader:
    reader = NeoReader(_KIND, "OpenEphysBinaryRawIO", header.absolute().parent)
    for stream in reader.streams.values():
        stream |= {key: _typed(channel) for key, channel in stream.items()}
    return reader


def _typed(channel: ChannelInfo) -> ChannelInfo:
    is_input = re.search(r"AUX|ADC", channel.name)
    return replace(channel, stated_type="auxiliary input") if is_input else channel


def _stream(path: Path, reader: NeoReader) -> Source:
    """Locate the samples of one continuous.dat, which neo calls a buffer."""
    with lab_files.parsing(_KIND):
        header = reader.raw.header
        names = dict(zip(header["signal_streams"]["id"], reader.streams, strict=True))
        for buffer in header["signal_buffers"]["id"]:
            place = reader.raw.get_analogsignal_buffer_description(0, 0, str(buffer))
            if path.samefile(place["file_path"]):
                rows = header["signal_channels"][header["signal_channels"]["buffer_id"] == buffer]
                channels = [reader.streams[names[row["stream_id"]]][row["id"]] for row in rows]
                region = interleaved(0, channels[0].length, len(channels), "<i2")
                return LocatedSource(path, channels, [region])
    raise InputError("structure.oebin does not describe this stream")


def _one_channel(path: Path, hints: Hints) -> Source:
    """Locate the samples of a .continuous file. neo reads these only as a whole folder."""
    records, left_over = divmod(path.stat().st_size - _HEADER_BYTES, _RECORD_BYTES)
    with lab_files.parsing(_KIND), path.open("rb") as stream:
        text = lab_files.as_text(stream.read(_HEADER_BYTES))
        entries = dict(re.findall(r"header\.(\w+) *= *'?([^';]*)", text))
        if records < 1 or not {"sampleRate", "bitVolts"} <= set(entries):
            raise InputError(f"not an {_KIND} .continuous file with samples")
        name, gain = entries.get("channel", ""), float(entries["bitVolts"])
        fs = settle_rate(float(entries["sampleRate"]), hints.fs)
        first = int.from_bytes(stream.read(8), "little")
        stream.seek(_HEADER_BYTES + (records - 1) * _RECORD_BYTES)
        elapsed = int.from_bytes(stream.read(8), "little") - first
    if not math.isfinite(gain):
        raise InputError(f"bitVolts is {gain}")
    channel = _typed(ChannelInfo(name, fs, np.dtype("i2"), records * _RECORD_SAMPLES, "uV", gain))
    field = Field(0, _SAMPLES_OFFSET, _RECORD_SAMPLES, ">i2")
    source = LocatedSource(
        path,
        [replace(channel, unit="V") if channel.stated_type else channel],
        [Region(_HEADER_BYTES, records, _RECORD_BYTES, [field])],
    )
    if elapsed != (records - 1) * _RECORD_SAMPLES:
        source.notes.append("the timestamps have gaps; the samples are read end to end")
    if left_over:
        source.notes.append(f"{left_over} byte(s) at the end make no whole record")
    return source
