"""Creates output files, so that no input is overwritten and no output is left half-written."""

import errno
import os
import secrets
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from emgcodec.errors import InputError
from emgcodec.formats import detection
from emgcodec.formats.common.base import Hints
from emgcodec.jobs import permissions

# A drop box cannot be opened, and some file systems cannot sync a folder.
_CANNOT_SYNC = (errno.EACCES, errno.EPERM, errno.EINVAL, errno.ENOTSUP, errno.EBADF)


def check_target(target: Path, inputs: Sequence[Path], force: bool) -> None:
    """Refuse a name that must not be written, before any work is done for it."""
    if not target.parent.is_dir():
        raise InputError(f"there is no folder {target.parent}; create it, or change -o")
    if target.exists():
        if any(path.exists() and target.samefile(path) for path in inputs):
            raise InputError(f"{target} is an input, and those are never overwritten; change -o")
        if not target.is_file():
            raise InputError(f"{target} is not an ordinary file; change -o")
    if os.path.lexists(target) and not force:
        raise _exists(target)


@contextmanager
def created(target: Path, force: bool, sources: Sequence[Path]) -> Iterator[BinaryIO]:
    """Yield a readable stream whose contents get the name `target` only if all goes well.

    From its first byte, the file is no more readable than any of `sources`.
    """
    draft = target.with_name(f".emgcodec-{secrets.token_hex(6)}.part")
    try:
        with permissions.new_file(draft, sources) as stream:
            yield stream
            stream.flush()
            sync(stream.fileno())
        _publish(draft, target, force)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(target)
        raise
    finally:
        draft.unlink(missing_ok=True)
    sync_name(target)


def files_of(recordings: Iterable[Path]) -> list[Path]:
    """Return these files with their headers and companions, as the `sources` of a report."""
    files = []
    for path in recordings:
        files.append(path)
        with suppress(OSError, InputError):
            header = detection.record_of(path, Hints())
            files += [header, *detection.named_files(header)]
    return files


def make_folders(folder: Path, mirrored: Sequence[Path]) -> None:
    """Create a folder and any missing parents.

    `mirrored` are the source folders whose permissions they take, from the innermost outwards.
    """
    if not folder.is_dir():
        make_folders(folder.parent, mirrored[1:])
        with suppress(FileExistsError):  # Another worker may have been quicker.
            permissions.new_folder(folder, mirrored[:1])
        sync_name(folder)


def sync_name(path: Path) -> None:
    """Wait until a new name is on disk, where its folder allows that."""
    try:
        sync_folder(path.parent)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def sync(descriptor: int) -> None:
    """Wait until a file's contents are on the disk itself."""
    os.fsync(descriptor)
    if sys.platform == "darwin":  # where fsync stops at the drive's cache
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def sync_folder(folder: Path) -> None:
    """Wait until a folder's list of names is on disk. Windows has no call for this."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


def _publish(draft: Path, target: Path, force: bool) -> None:
    if not force:
        try:
            # Unlike a rename, a link fails if the name was taken while we worked.
            os.link(draft, target)
            return
        except OSError as error:  # The name is taken, or the file system has no links.
            if os.path.lexists(target):
                raise _exists(target) from error
    draft.replace(target)


def _exists(target: Path) -> InputError:
    return InputError(f"{target} exists; overwrite it with --force, or choose a name with -o")
