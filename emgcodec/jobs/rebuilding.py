"""Rebuilds the source file of a .emgc file, and checks it against its stored hash."""

import hashlib
import io
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, cast

from numpy.typing import NDArray

from emgcodec.container import expansion_limits, source_records
from emgcodec.container.remainder import Remainder, read_to_end
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats import packing
from emgcodec.jobs.archive import Archive
from emgcodec.jobs.progress import Progress, unwatched


class _ArchiveParts:
    """Gives a format's `join` the samples and the remainder of an archive, in one pass."""

    def __init__(
        self, archive: Archive, companions: Sequence[BinaryIO], progress: Progress, stage: str
    ) -> None:
        self.channels = archive.channels
        self.layout = archive.layout
        chunks = source_records.remainder_chunks(archive.reader.source_chunks())
        self.remainder = Remainder(chunks, archive.reader.size)
        self._archive = archive
        self._companions = companions
        self._progress, self._stage = progress, stage
        self._taken = [0] * len(self.channels)
        self._total = sum(channel.length for channel in self.channels)

    def take(self, counts: Sequence[int]) -> list[NDArray[Any]]:
        ranges = {i: (self._taken[i], self._taken[i] + count) for i, count in enumerate(counts)}
        if any(stop > self.channels[i].length for i, (_, stop) in ranges.items()):
            raise CorruptDataError(
                "damaged data: the source file needs more samples than there are"
            )
        self._taken = [stop for _, stop in ranges.values()]
        self._progress(self._stage, sum(self._taken) / max(1, self._total))
        return self._archive.read(ranges)

    def companion(self, number: int) -> BinaryIO:
        if not 0 <= number < len(self._companions):
            raise CorruptDataError("damaged data: the name of a companion file is missing")
        return self._companions[number]


def rebuild(
    archive: Archive,
    streams: Sequence[BinaryIO],
    progress: Progress = unwatched,
    check: bool = True,
    stage: str = "decoding",
) -> None:
    """Write the source, then each of its companions, to `streams`, which are read back to check.

    A source that was repacked is written in its inflated form.
    """
    if archive.format is None:
        raise InputError("only the signals of the source file are stored")
    if not archive.reader.sources_intact:
        raise CorruptDataError("damaged data: some of the source file's bytes are lost")
    expansion_limits.check_job(archive.reader)
    archive.format.join(_ArchiveParts(archive, streams[1:], progress, stage), streams[0])
    for stream in streams:
        stream.flush()
    if check and archive.preface.digests and archive.preface.digests != list(map(_digest, streams)):
        raise CorruptDataError(
            "the rebuilt file does not match its stored hash; "
            "its signals can still be written to another format with -o"
        )


def restore(
    archive: Archive, streams: Sequence[BinaryIO], progress: Progress, check: bool
) -> list[str]:
    """Rebuild the source, compress it again if it was repacked, and return notes for the user."""
    repacked = archive.preface.repacked
    if repacked is None:
        rebuild(archive, streams, progress, check)
        return []
    method, notes = packing.by_number(repacked.packing), []
    with tempfile.TemporaryDirectory(prefix="emgcodec-") as folder:
        plain, result = Path(folder, "plain"), Path(folder, "deflated")
        with plain.open("x+b") as stream:
            rebuild(archive, [stream, *streams[1:]], progress, check)
        try:
            method.deflate(plain, result)
        except Exception as error:  # The plain file is as valid, so the user gets that.
            result = plain
            notes.append(f"the file is written uncompressed, as compressing it failed: {error}")
        if check and repacked.digest and source_records.digest_of_file(result) != repacked.digest:
            notes.append("the file was repacked: its contents are the source's, its bytes are not")
        with result.open("rb") as stream:
            shutil.copyfileobj(stream, streams[0])
    return notes


def check_restores(archive: Archive, progress: Progress = unwatched) -> bool:
    """Rebuild the source without keeping it. Return whether there was a hash, which then held.

    Raises
    ------
    CorruptDataError
        If the source cannot be rebuilt, or differs from its hash.
    """
    if archive.format is None:
        return False
    files = range(1 + len(archive.preface.companions))
    try:
        rebuild(
            archive, [cast(BinaryIO, _HashingSink()) for _ in files], progress, stage="verifying"
        )
    except _NeedsFileError:
        with ExitStack() as stack:
            drafts = [stack.enter_context(tempfile.TemporaryFile()) for _ in files]
            rebuild(archive, drafts, progress, stage="verifying")
    return bool(archive.preface.digests)


def _digest(stream: BinaryIO) -> bytes:
    """Return the hash of all that was written to a stream."""
    sink: object = stream
    if isinstance(sink, _HashingSink):
        return sink.hash.digest()[: source_records.DIGEST_BYTES]
    stream.seek(0)
    return source_records.digest_of(read_to_end(stream))


class _NeedsFileError(Exception):
    """A format tried to seek or read in a `_HashingSink`, so it needs a real file."""


class _HashingSink(io.RawIOBase):
    """A stream that hashes what is written to it, and keeps nothing."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._size = 0

    def write(self, data: Any) -> int:
        view = memoryview(data)
        self.hash.update(view if view.c_contiguous else view.tobytes())
        self._size += view.nbytes
        return view.nbytes

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if offset != (self._size if whence == io.SEEK_SET else 0):
            raise _NeedsFileError
        return self._size

    def truncate(self, size: int | None = None) -> int:
        return self.seek(self._size if size is None else size)

    def readinto(self, buffer: Any) -> int:
        raise _NeedsFileError
