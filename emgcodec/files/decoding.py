"""A .emgc file -> the file it was made from, or one of another format."""

import math
from dataclasses import dataclass
from pathlib import Path

from emgcodec import formats
from emgcodec.errors import InputError
from emgcodec.files import output, selection
from emgcodec.formats import emgc, npz, registry
from emgcodec.formats.base import Export


@dataclass(frozen=True)
class Excerpt:
    """Times in seconds, and channels as `selection.pick` takes them. None is no restriction."""

    start: float | None = None
    stop: float | None = None
    channels: str | None = None

    def __post_init__(self) -> None:
        if self.start is not None and not 0 <= self.start < math.inf:
            raise InputError(f"--start must be 0 seconds or more, not {self.start:g}")
        if self.stop is not None and not self.stop > (self.start or 0):
            raise InputError(f"--stop must be later than the start, not {self.stop:g}")


@dataclass(frozen=True)
class Decoded:
    """What `decode_file` did. `restored` is whether all but lossy samples is as in the source."""

    input: Path
    output: Path
    format: str
    lossy: bool
    restored: bool
    output_bytes: int
    notes: list[str]


def decode_file(
    path: Path, out: Path | None, excerpt: Excerpt, threads: int | None = None, force: bool = False
) -> Decoded:
    """Write the format that `out` names; by default the source file, named after `path`."""
    with formats.naming(path), emgc.open_archive(path, threads) as archive:
        target = out if out and not out.is_dir() else (out or path.parent) / _name(path, archive)
        if registry.by_suffix(target) is None:
            raise InputError(f"-o must end in one of {registry.SUFFIXES}, unlike {target}")
        file_format = registry.format_of(target)
        output.check_target(target, [path], force)
        restored = file_format is archive.format and excerpt == Excerpt()
        notes = [] if restored else list(archive.description.notes)
        picked = list(range(len(archive.channels)))
        if excerpt.channels is not None:
            picked = selection.pick(excerpt.channels, archive.channels)
        with output.created(target, force) as stream:
            if restored:
                file_format.join(archive, stream)
            else:
                notes += file_format.export(_export(archive, excerpt, picked, target), stream)
                if extras := archive.description.extras:
                    notes.append(
                        f"the source file's {extras} are in a whole decode to its format only"
                    )
        modes = [archive.reader.header.channels[index].mode for index in picked]
    lossy = any(mode.lossy for mode in modes)
    if any(mode.name == "spectral" for mode in modes):
        notes.append(
            "the spectral mode did not keep the waveform; this is noise with the same amplitude "
            "and spectrum"
        )
    return Decoded(path, target, file_format.name, lossy, restored, target.stat().st_size, notes)


def _name(path: Path, archive: emgc.Archive) -> Path:
    """The name comes from the .emgc file's own, so nothing inside it can direct a write."""
    name = Path(path.stem if path.suffix.lower() == emgc.SUFFIX else path.name)
    if registry.by_suffix(name):
        return name
    return Path(name.name + (archive.format or npz.FORMAT).suffixes[0])


def _export(archive: emgc.Archive, excerpt: Excerpt, picked: list[int], target: Path) -> Export:
    start = excerpt.start or 0.0
    channels = archive.excerpt(start, excerpt.stop, picked)
    infos = [archive.channels[index] for index in picked]
    if any(info.length for info in infos) and not any(len(c.samples) for c in channels):
        seconds = max(info.length / info.fs for info in infos)
        raise InputError(f"--start and --stop leave no samples of the {seconds:g} s recording")
    first = emgc.sample_at(start, infos[0]) / infos[0].fs if infos else 0.0
    return Export.of(channels, target.suffix.lower(), first, archive.description.adc_bits)
