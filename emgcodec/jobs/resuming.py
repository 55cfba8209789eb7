"""Decides whether the output of an earlier run can be kept."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from emgcodec.container import MAGIC
from emgcodec.container.source_records import digest_of_file
from emgcodec.errors import CorruptDataError, EmgCodecError, InputError
from emgcodec.formats.common.base import NO_RATE, shown
from emgcodec.jobs import opening, selection
from emgcodec.jobs.archive import Archive, open_archive
from emgcodec.jobs.encoding import Options
from emgcodec.jobs.storing import StoragePlan


def is_done(sources: Sequence[Path], target: Path, options: Options) -> bool:
    """Whether `target` holds a file and its companions as `options` would store them.

    False if it is damaged or out of date, and so may be replaced.

    Raises
    ------
    InputError
        If it holds something else, which could be the only copy.
    """
    with target.open("rb") as stream:
        if not MAGIC.startswith(stream.read(len(MAGIC))):
            raise _occupied(target, "is no .emgc file")
    is_newer = all(path.stat().st_mtime_ns <= target.stat().st_mtime_ns for path in sources)
    try:
        with open_archive(target, threads=1) as archive:
            if not _has_settings(archive, sources[0], options):
                raise _occupied(target, "was made in another mode or with other options")
            archive.reader.check()
            digests, repacked = archive.preface.digests, archive.preface.repacked
            if digests and repacked:
                digests = [repacked.digest]
            if digests and digests == [digest_of_file(path) for path in sources]:
                return True
            if is_newer and (digests or not _has_channels(archive, sources[0], options)):
                raise _occupied(target, f"does not hold what {sources[0]} does")
    except CorruptDataError:
        return False
    return is_newer


def _has_settings(archive: Archive, path: Path, options: Options) -> bool:
    channels = archive.channels
    stored = {i: s.mode for i, s in enumerate(archive.reader.header.channels) if s.mode.lossy}
    if options.signals_only and archive.format is not None:
        return False
    if not options.mode.lossy:
        if archive.preface.repacked:
            if not options.repack:
                return False
        elif options.repack and archive.is_plain and _would_repack(path, options):
            return False
        has_rate = not (options.fs and channels) or any(c.fs == options.fs for c in channels)
        return not stored and has_rate and options.signals_only == (archive.format is None)
    # Which channels a lossy mode takes, and its bound in their samples, depend on the file.
    with opening.naming(path):
        file_format, source = opening.split(path, options.hints)
        lossy = selection.chosen(source, options.channels)
        plan = StoragePlan(file_format, source, archive.preface, 0, options.mode, lossy)
        return stored == {i: s.mode for i, s in enumerate(plan.header().channels) if s.mode.lossy}


def _has_channels(archive: Archive, path: Path, options: Options) -> bool:
    """Return whether the channels' names, rates and lengths match, for want of a hash."""
    with opening.naming(path):
        source = opening.split(path, replace(options.hints, fs=options.fs or NO_RATE))[1]
    ours, theirs = (
        [(c.name, c.fs, c.length) for c in shown(each.channels)] for each in (archive, source)
    )
    return ours == theirs


def _would_repack(path: Path, options: Options) -> bool:
    try:
        hints = replace(options.hints, fs=options.fs or NO_RATE)
        return opening.split(path, hints)[1].inflate is not None
    except EmgCodecError:
        return False


def _occupied(target: Path, reason: str) -> InputError:
    return InputError(f"{target} exists, and {reason}; overwrite it with --force, or change -o")
