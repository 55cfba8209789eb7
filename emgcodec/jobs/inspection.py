"""Reports what a file holds, without decoding it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from emgcodec.codecs.modes import Mode
from emgcodec.container import is_emgc
from emgcodec.errors import InputError, UnsupportedError
from emgcodec.formats.common.base import NO_RATE, ChannelInfo, Hints, label, shown
from emgcodec.jobs import opening
from emgcodec.jobs.archive import open_archive


@dataclass(frozen=True)
class ChannelFacts:
    name: str
    fs: float | None  # None if the file was stored without a rate
    samples: int
    dtype: str
    unit: str
    gain: float
    offset: float
    mode: str | None  # in a .emgc file


@dataclass(frozen=True)
class Facts:
    """What `inspect_file` found. `source_format` is what a .emgc file was made from."""

    path: Path
    format: str
    source_format: str | None
    lossy: bool | None
    bytes: int
    seconds: float | None
    bits_per_sample: float | None
    channels: list[ChannelFacts]
    notes: list[str]


def inspect_file(path: Path, hints: Hints) -> Facts:
    with opening.naming(path):
        if not is_emgc(path):
            file_format, source = opening.split(path, hints)
            return _facts(path, file_format.name, source.channels, source.notes)
        with open_archive(path, threads=1) as archive:
            origin = archive.origin.name if archive.origin else None
            if not archive.is_plain:
                modes = [spec.mode for spec in archive.reader.header.channels]
                notes = list(archive.description.notes)
                if archive.origin and not archive.format:
                    notes.append("only the signals of the source file are stored")
                channels = archive.channels
                if any(channel.fs == NO_RATE for channel in channels):
                    channels = opening.with_rates(channels, hints.fs or NO_RATE)
                return _facts(path, "emgc", channels, notes, origin, modes)
            notes = ["the source file is stored as plain bytes"]
            try:
                with opening.signals_of(archive, hints) as source:
                    channels, notes = source.channels, notes + source.notes
            except (InputError, UnsupportedError) as error:
                channels, notes = [], [*notes, f"its signals cannot be read: {error}"]
            return _facts(path, "emgc", channels, notes, origin, [Mode("lossless")] * len(channels))


def _facts(
    path: Path,
    format_name: str,
    channels: Sequence[ChannelInfo],
    notes: Sequence[str],
    source_format: str | None = None,
    modes: Sequence[Mode] | None = None,
) -> Facts:
    channels = shown(channels)
    size, samples = path.stat().st_size, sum(channel.length for channel in channels)
    has_rates = all(channel.fs != NO_RATE for channel in channels)
    if not has_rates:
        notes = [*notes, "the sampling rate is not known; give it with --fs to read the signals"]
    return Facts(
        path=path,
        format=format_name,
        source_format=source_format,
        lossy=None if modes is None else any(mode.lossy for mode in modes),
        bytes=size,
        seconds=max((c.length / c.fs for c in channels), default=0.0) if has_rates else None,
        bits_per_sample=8 * size / samples if samples else None,
        channels=[
            ChannelFacts(
                label(c.name, index),
                None if c.fs == NO_RATE else c.fs,
                c.length,
                c.dtype.name,
                c.unit,
                c.gain,
                c.offset,
                str(modes[index]) if modes else None,
            )
            for index, c in enumerate(channels)
        ],
        notes=list(notes),
    )
