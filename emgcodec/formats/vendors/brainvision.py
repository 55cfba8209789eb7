"""BrainVision: a text header (.vhdr) that names a file of samples and a file of markers."""

import codecs
import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from emgcodec.errors import InputError
from emgcodec.formats.common import lab_files, located
from emgcodec.formats.common.base import (
    ChannelInfo,
    Format,
    Hints,
    MissingSamplesError,
    Source,
    check_width,
    settle_rate,
    spans,
)
from emgcodec.formats.common.encodings import encoding
from emgcodec.formats.common.located import Field, LocatedSource, Region, interleaved
from emgcodec.formats.vendors.spelling import unit_symbol

SIGNATURE = rb"(\xef\xbb\xbf)?Brain ?Vision [ -~]{0,40}Header File"

_KIND = "BrainVision"
_LARGEST_HEADER = 1 << 23  # bytes
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_USUAL_SUFFIXES = {"datafile": (".eeg", ".dat", ".seg"), "markerfile": (".vmrk", ".amrk")}

_Header = dict[str, str]  # by key in lower case


def split(path: Path, hints: Hints) -> Source:
    header = _parse(path)
    data, *markers = files = named_files(path)
    with lab_files.parsing(_KIND):
        if header.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
            raise InputError(f"the file holds {header['datatype']} data, and not signals in time")
        channels = _channels(header, hints, path.suffix.lower() == ".ahdr")
        is_vectorized = header.get("dataorientation", "").upper() == "VECTORIZED"
        if header.get("dataformat", "").upper() == "ASCII":
            source = _text_source(data, header, channels, is_vectorized)
            source.companions = files
        else:
            source = _binary_source(path, files, header, channels, is_vectorized)
    if data.name != _stated_name(path, header, "datafile"):
        source.notes.append(f"the header names {header.get('datafile')}; {data.name} is used")
    if header.get("markerfile") and not markers:
        source.notes.append(f"the marker file {header['markerfile']} is missing")
    return source


def named_files(path: Path) -> list[Path]:
    """Return the file of samples, then any file of markers, even if the header is malformed."""
    header = _parse(path)
    data, markers = (_beside(path, header, key) for key in _USUAL_SUFFIXES)
    if data is None:
        name = header.get("datafile") or "(it names none)"
        raise MissingSamplesError(f"the header's data file {name} is not beside it")
    return [data, markers] if markers and markers != data else [data]


def _stated_name(path: Path, header: _Header, key: str) -> str:
    return header.get(key, "").replace("$b", path.stem)


def _beside(path: Path, header: _Header, key: str) -> Path | None:
    """Find the file that `key` names. Only the header's own folder is searched.

    People rename the three files and leave the header's text alone, or copy them from Windows,
    which ignores case. So a file with the header's stem, or in another case, will also do.
    """
    stated = re.split(r"[/\\]", _stated_name(path, header, key))[-1]
    for name in [stated, *(path.stem + suffix for suffix in _USUAL_SUFFIXES[key])]:
        if name != path.name and (file := lab_files.beside(path, name)):
            return file
        alike = [n for n in os.listdir(path.parent) if n.lower() == name.lower()]  # noqa: PTH208
        if alike and path.name not in alike and (file := lab_files.beside(path, min(alike))):
            return file
    return None


def _parse(path: Path) -> _Header:
    """Return the entries of the sections that describe the samples. Their keys do not collide."""
    with path.open("rb") as stream:
        data = stream.read(_LARGEST_HEADER)
    try:
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    header: _Header = {}
    is_wanted = True
    for line in map(str.strip, re.split(r"[\r\n]+", text)):
        if line.startswith("["):
            is_wanted = bool(re.match(r"\[(common|binary|ascii|channel) infos", line.lower()))
        elif is_wanted and "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            header.setdefault(key.strip().lower(), value.strip())
    return header


def _channels(header: _Header, hints: Hints, has_extra: bool) -> list[ChannelInfo]:
    """Return channels of no length. The data of an .ahdr file has one more than it lists."""
    count = int(header.get("numberofchannels") or 0)
    if count < 1:
        raise InputError("the header does not give NumberOfChannels")
    check_width(count)
    microseconds = float(header.get("samplinginterval") or 0)
    fs = settle_rate(1e6 / microseconds if microseconds else None, hints.fs)
    channels = []
    for number in range(1, count + 1):
        entry = [*header.get(f"ch{number}", "").split(","), "", "", ""]
        name, _, resolution, unit = (field.strip().replace(r"\1", ",") for field in entry[:4])
        gain = float(resolution or 1)
        if not math.isfinite(gain):
            raise InputError(f"channel {number} has the resolution {resolution}")
        channels.append(ChannelInfo(name, fs, np.dtype("f8"), 0, unit_symbol(unit or "uV"), gain))
    return channels + [lab_files.auxiliary(fs, np.dtype("f8"), 0)] * has_extra


def _binary_source(
    path: Path, files: list[Path], header: _Header, channels: list[ChannelInfo], is_vectorized: bool
) -> Source:
    stated_type = header.get("binaryformat", "INT_16").upper()
    if stated_type not in _TYPES:
        raise InputError(f"BinaryFormat is {stated_type}, not one of {', '.join(_TYPES)}")
    if int(header.get("segmentheadersize") or 0) or int(header.get("channeloffset") or 0):
        raise InputError("headers among the samples (SegmentHeaderSize, ChannelOffset) are unread")
    # The format applies its byte order to integers only.
    is_big = header.get("usebigendianorder", "").upper() == "YES" and "INT" in stated_type
    spelling = "<>"[is_big] + _TYPES[stated_type]
    size, count = encoding(spelling).size, len(channels)
    start, trailer = (max(0, int(header.get(key) or 0)) for key in ("dataoffset", "trailersize"))
    frames, left_over = divmod(max(0, files[0].stat().st_size - start - trailer), count * size)
    stated = max(0, int(header.get("datapoints") or 0))
    if is_vectorized:
        if stated > frames or (left_over and not stated):
            raise InputError(f"{files[0].name} is cut short, so its channels cannot be told apart")
        frames = stated or frames
        regions = [
            Region(start + index * frames * size, frames, size, [Field(index, 0, 1, spelling)], 1)
            for index in range(count)
        ]
    else:
        regions = [interleaved(start, frames, count, spelling, 1)]
    channels = [replace(c, dtype=encoding(spelling).dtype, length=frames) for c in channels]
    source = LocatedSource(path, channels, regions, files)
    if stated not in (0, frames):
        source.notes.append(f"{files[0].name} has {frames} samples a channel, not {stated}")
    elif left_over:
        source.notes.append(f"{left_over} byte(s) at the end of {files[0].name} make no frame")
    return source


def _text_source(
    data: Path, header: _Header, channels: list[ChannelInfo], is_vectorized: bool
) -> Source:
    """Read samples that are written as text: a line is a frame, or else a whole channel."""
    lines, columns = (int(header.get(key) or 0) for key in ("skiplines", "skipcolumns"))
    point = header.get("decimalsymbol", ".").encode()

    def rows() -> Iterator[list[bytes]]:
        with data.open("rb") as stream:
            for line in islice(stream, lines, None):
                if cells := line.replace(point, b".").replace(b",", b" ").split()[columns:]:
                    yield cells

    widths = Counter(map(len, rows()))
    count = widths.total()
    if len(widths) != 1 or len(channels) != (count if is_vectorized else min(widths)):
        raise InputError(f"{data.name} is not a table of {len(channels)} channels")
    frames = min(widths) if is_vectorized else count

    def read() -> lab_files.Samples:
        with lab_files.parsing(_KIND):
            if is_vectorized:
                arrays = [np.array(row, np.float64) for row in rows()]
                for start, stop in spans(frames, len(channels)):
                    yield [array[start:stop] for array in arrays]
            else:
                unread = rows()
                for start, stop in spans(frames, 8 * len(channels)):
                    yield list(np.array(list(islice(unread, stop - start)), np.float64).T)

    return lab_files.UnlocatedSource([replace(each, length=frames) for each in channels], read)


FORMAT = Format(
    14, _KIND, (".vhdr", ".ahdr"), split, located.join, None, lab_files.leaves("markers")
)
