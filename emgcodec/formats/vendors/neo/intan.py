"""Intan .rhd and .rhs: one file of blocks, or a header (info.rhd) beside .dat files.

neo maps the samples into memory, and its maps say where they lie.
"""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emgcodec.errors import InputError
from emgcodec.formats.common import lab_files
from emgcodec.formats.common.base import ChannelInfo, MissingSamplesError, Source
from emgcodec.formats.common.located import Field, LocatedSource, Region
from emgcodec.formats.vendors.neo.adapter import NeoReader

SUFFIXES = (".rhd", ".rhs")
HEADER_STEM = "info"

_KIND = "Intan"
_CLOCK = "timestamp"
_LARGEST_HEADER = 1 << 20  # bytes
_DATA_FILE = re.compile(
    r"(time|(dc)?amplifier|auxiliary|supply|(analog|digital)(in|out)|stim|(low|high)pass|spike"
    r"|(amp|aux|vdd|board|dc|stim|low|high|spike)-[\w-]+)\.dat"
)
# The first word that a stream's name holds gives its type. The amplifiers' stream has none.
_TYPES = {
    "digital": "digital",
    "stim": "stimulus",
    "supply": "non-EMG supply voltage",
    "dc amp": "non-EMG electrode potential",
    "aux": "non-EMG headstage sensor",
    "adc": "auxiliary input",
}


class _Place(NamedTuple):
    """A channel, and where it lies in each record of a memory map."""

    channel: ChannelInfo
    records: Any
    offset: int
    samples: int


def named_files(path: Path) -> list[Path]:
    """Return the .dat files of a header. A file that holds its own samples has none."""
    if path.stem != HEADER_STEM and not _is_renamed_header(path):
        return []
    files = sorted(f for f in path.parent.iterdir() if _DATA_FILE.fullmatch(f.name) and f.is_file())
    if all(file.name == "time.dat" for file in files):
        raise MissingSamplesError(
            "the header's .dat files, such as amplifier.dat, are not beside it"
        )
    return files


def _is_renamed_header(path: Path) -> bool:
    has_header = any(lab_files.beside(path, HEADER_STEM + suffix) for suffix in SUFFIXES)
    has_samples = bool(lab_files.beside(path, "time.dat"))
    return has_samples and not has_header and path.stat().st_size <= _LARGEST_HEADER


def split(path: Path) -> Source:
    files = named_files(path)
    expected = (HEADER_STEM if files else path.stem) + path.suffix.lower()
    if path.name == expected and not (files and any(path.parent.glob("*/**/*.dat"))):
        return _located(path, path, files)
    # neo tells the layouts apart by the file's name, and takes .dat files from subfolders too.
    # So it is shown links to this recording's files alone, under the usual names.
    with tempfile.TemporaryDirectory(prefix="emgcodec-") as folder:
        for name, file in [(expected, path), *((file.name, file) for file in files)]:
            Path(folder, name).symlink_to(file.absolute())
        return _located(path, Path(folder, expected), files)


def _located(path: Path, shown: Path, files: list[Path]) -> Source:
    # neo's check for gaps would load every timestamp. The first and the last show them too.
    reader = NeoReader(_KIND, "IntanRawIO", shown, skipped="_assert_timestamp_continuity")
    numbers = {file.resolve(): number for number, file in enumerate([path, *files])}
    with lab_files.parsing(_KIND):
        maps = reader.raw._raw_data  # neo has no public way to ask where Intan's samples lie.
        places = _in_files(reader, maps) if files else _in_blocks(reader, maps)
        has_gaps = _has_gaps(maps[_CLOCK])
        channels: list[ChannelInfo] = []
        fields: dict[tuple[int, int, int, int], list[Field]] = {}
        for channel, records, offset, samples in sorted(places, key=lambda p: p.channel.auxiliary):
            file = numbers[Path(records.filename).resolve()]
            region = records.offset, len(records), records.strides[0], file
            spelling = channel.dtype.newbyteorder("<").str
            fields.setdefault(region, []).append(Field(len(channels), offset, samples, spelling))
            channels.append(replace(channel, length=len(records) * samples))
    if not any(channel.length for channel in channels):
        raise InputError("the file holds no samples")
    regions = [Region(*region[:3], own, region[3]) for region, own in fields.items()]
    source = LocatedSource(path, channels, regions, files)
    source.notes += reader.notes
    if has_gaps:
        source.notes.append("the timestamps have gaps; the samples are read end to end")
    return source


def _has_gaps(clock: Any) -> bool:
    ticks = clock[0] if isinstance(clock, list) else clock
    return bool(ticks.size and (int(ticks.flat[-1]) - int(ticks.flat[0]) + 1 - ticks.size) % 2**32)


def _in_blocks(reader: NeoReader, blocks: Any) -> Iterator[_Place]:
    """Yield the places in a single file, whose blocks have a field for each channel."""
    known = {key: c for name in reader.streams for key, c in _stream(reader, name).items()}
    for name, (kind, offset) in blocks.dtype.fields.items():
        channel = known.get(name) or _whole_field(reader, name, kind.base)
        channel = replace(channel, dtype=kind.base.newbyteorder("="))
        yield _Place(channel, blocks, offset, kind.itemsize // kind.base.itemsize)


def _in_files(reader: NeoReader, maps: dict[str, Any]) -> Iterator[_Place]:
    """Yield the places in .dat files, which each hold a stream or else one channel."""
    for name, found in maps.items():
        arrays = found if isinstance(found, list) else [found]
        columns = [(a, at) for a in arrays for at in range(0, a.strides[0], a.itemsize)]
        channels = list(_stream(reader, name).values())
        if name == _CLOCK or ("digital" in name and not isinstance(found, list)):
            channels = [_whole_field(reader, name, arrays[0].dtype)]
        if len(channels) != len(columns):
            raise InputError(f"the header and the .dat files disagree on the count of {name}s")
        # These files repeat the samples of slow channels, so that all have the amplifiers' rate.
        fs = _full_rate(reader)
        for channel, (array, offset) in zip(channels, columns, strict=True):
            yield _Place(replace(channel, fs=fs, dtype=array.dtype), array, offset, 1)


def _stream(reader: NeoReader, name: str) -> dict[str, ChannelInfo]:
    """Return a stream's channels as they are stored. Stimulation is codes, and not a current."""
    kind = next((kind for word, kind in _TYPES.items() if word in name.lower()), "")
    channels = {
        key: replace(c, stated_type=kind) for key, c in reader.streams.get(name, {}).items()
    }
    if kind == "stimulus":
        return {key: replace(c, unit="", gain=1.0, offset=0.0) for key, c in channels.items()}
    return channels


def _whole_field(reader: NeoReader, name: str, dtype: np.dtype[Any]) -> ChannelInfo:
    """Return the clock, or the words in which each digital line is a bit."""
    if name == _CLOCK:
        return lab_files.auxiliary(_full_rate(reader), dtype, 0)
    title = "DIGITAL-OUT" if "output" in name else "DIGITAL-IN"
    return ChannelInfo(title, _full_rate(reader), dtype, 0, stated_type="digital")


def _full_rate(reader: NeoReader) -> float:
    return float(reader.raw._global_info["sampling_rate"])
