"""Decodes a .emgc file to the file that it was made from, or converts it to another format."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from emgcodec.container import SUFFIX
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats import plain, registry
from emgcodec.formats.common.base import NO_RATE, Hints, label, settle_rate
from emgcodec.jobs import conversion, opening, output, rebuilding, selection
from emgcodec.jobs.archive import Archive, open_archive
from emgcodec.jobs.conversion import Excerpt
from emgcodec.jobs.progress import Progress, unwatched

__all__ = ["Decoded", "Excerpt", "Lost", "decode_file"]


@dataclass(frozen=True)
class Lost:
    """A stretch of some channels that could not be salvaged, in seconds."""

    start: float
    stop: float
    channels: list[str]


@dataclass(frozen=True)
class Decoded:
    """What `decode_file` did.

    `restored` is whether all but lossy or lost samples is as in the source, and `verified` whether
    a stored hash shows every byte to be. For a repacked file, those are the inflated bytes.
    """

    input: Path
    output: Path
    companions: list[Path]
    format: str
    lossy: bool
    restored: bool
    verified: bool
    output_bytes: int
    lost: list[Lost]
    notes: list[str]


def decode_file(
    path: Path,
    out: Path | None,
    excerpt: Excerpt,
    threads: int | None = None,
    force: bool = False,
    *,
    hints: Hints | None = None,
    salvage: bool = False,
    progress: Progress = unwatched,
) -> Decoded:
    """Write the format that `out` names; by default the source file, named after `path`."""
    with opening.naming(path), open_archive(path, threads, salvage) as archive:
        target = out if out and not out.is_dir() else (out or path.parent) / _name(path, archive)
        is_source_name = _names_the_source(target, archive)
        obstacle = _obstacle(archive)
        if obstacle and is_source_name and target != out and target.suffix != ".npz":
            raise InputError(f"{obstacle}; {_alternatives()}")
        lost = _lost(archive, hints.fs if hints else None)
        restored = is_source_name and not obstacle and excerpt == Excerpt()
        companions = [target.with_name(name) for name in archive.preface.companions if restored]
        if target in companions:
            raise InputError(f"{target.name} is the name of a companion file; change -o")
        for each in [target, *companions]:
            output.check_target(each, [path], force)
        if restored:
            file_format = archive.origin or plain.FORMAT
            notes = _restore(
                path, archive, [target, *companions], force, salvage, not lost, progress
            )
        else:
            named = (archive.origin if is_source_name else None) or registry.by_suffix(target)
            if named is None or named.export is None:
                raise InputError(f"cannot convert to {target.name}; {_alternatives()}")
            file_format, suffix = named, target.suffix.lower()
            with (
                conversion.exported(archive, excerpt, suffix, hints or Hints(), progress) as made,
                output.created(target, force, [path]) as stream,
            ):
                notes = made[1] + named.export(made[0], stream)
            if obstacle and is_source_name and archive.origin:
                notes.append(f"{obstacle}, so this is a new file with its signals")
            elif not obstacle and (extras := archive.description.extras):
                notes.append(f"the source file's {extras} are in a whole decode to its format only")
        specs = archive.reader.header.channels
        modes = [specs[index].mode for index in (excerpt.pick(archive.channels) if specs else ())]
        verified = restored and not lost and bool(archive.preface.digests)
    if any(mode.name == "spectral" for mode in modes):
        notes.append(
            "the spectral mode did not keep the waveform; this is noise with the same amplitude "
            "and spectrum"
        )
    if lost:
        notes.append("lost samples are NaN, or zero in channels of integers")
    if not archive.reader.complete:
        notes.append("the end of the file is missing or damaged, so the recording may have gone on")
    return Decoded(
        input=path,
        output=target,
        companions=companions,
        format=file_format.name,
        lossy=any(mode.lossy for mode in modes),
        restored=restored,
        verified=verified,
        output_bytes=sum(each.stat().st_size for each in [target, *companions]),
        lost=lost,
        notes=notes,
    )


def _restore(
    path: Path,
    archive: Archive,
    targets: list[Path],
    force: bool,
    salvage: bool,
    check: bool,
    progress: Progress,
) -> list[str]:
    try:
        # The source is opened first, so it gets its name last, when its companions have theirs.
        with ExitStack() as stack:
            streams = [stack.enter_context(output.created(each, force, [path])) for each in targets]
            notes = rebuilding.restore(archive, streams, progress, check)
    except CorruptDataError as error:
        if not (salvage and archive.channels):
            raise
        raise CorruptDataError(
            f"the source file cannot be rebuilt ({error}); for its signals, {_alternatives()}"
        ) from error
    if len(targets) == 1:
        return notes
    names = selection.listing([each.name for each in targets[1:]])
    return [*notes, f"also wrote {names}, as named in {targets[0].name}"]


def _name(path: Path, archive: Archive) -> str:
    """Return the output's name: the input's without .emgc, plus the source's suffix if needed."""
    name = Path(path.stem if path.suffix.lower() == SUFFIX else path.name)
    suffix = archive.suffix if archive.format or archive.origin else ".npz"
    if name.name in archive.preface.companions:
        return name.stem + suffix
    if name.suffix.lower() == suffix.lower() or registry.by_suffix(name):
        return name.name
    return name.name + suffix


def _names_the_source(target: Path, archive: Archive) -> bool:
    suffix = target.suffix.lower()
    if archive.format is None and archive.origin is None:
        return False
    if suffix == archive.suffix.lower() or (archive.origin and suffix in archive.origin.suffixes):
        return True
    has_no_usual_name = archive.format is not None and not archive.suffix
    return has_no_usual_name and registry.by_suffix(target) is None


def _obstacle(archive: Archive) -> str:
    """Return why the source cannot be restored, or "" if it can."""
    source = f"the {archive.origin.name} file" if archive.origin else "the source"
    if archive.format is None:
        return f"only the signals of {source} are stored"
    if not archive.reader.sources_intact:
        return f"what {source} held beside its samples may be lost"
    return ""


def _alternatives() -> str:
    suffixes = ", ".join(known.suffixes[0] for known in registry.FORMATS if known.export)
    return f"give -o a name that ends in one of {suffixes}"


def _lost(archive: Archive, fs: float | None) -> list[Lost]:
    lost = []
    for number, start, stop in archive.reader.lost:
        group = archive.reader.header.groups[number]
        infos = {index: archive.channels[index] for index in group.channels}
        names = ["other data" if c.auxiliary else label(c.name, i) for i, c in infos.items()]
        rate = settle_rate(None, fs) if group.fs == NO_RATE else group.fs
        lost.append(Lost(start / rate, stop / rate, names))
    return lost
