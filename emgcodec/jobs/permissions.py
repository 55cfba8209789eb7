"""Creates files and folders that nobody can read who could not read what they are made from."""

import os
import stat
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_ACCESS_LIST = "system.posix_acl_access"


def new_file(path: Path, sources: Sequence[Path]) -> BinaryIO:
    """Create a file, and open it for writing and reading.

    It has its final mode from the start, since whoever opened it early could go on reading it.
    """

    def create(mode: int) -> BinaryIO:
        return open(path, "x+b", opener=lambda name, flags: os.open(name, flags, mode))

    mode = _allowed_mode(sources, group=None) & 0o666
    stream = create(mode)
    # The system chooses the group, so we learn only now whether it is that of the sources.
    narrower = _allowed_mode(sources, os.fstat(stream.fileno()).st_gid) & 0o666
    if narrower == mode:
        return stream
    stream.close()
    path.unlink()
    return create(narrower)


def new_folder(path: Path, sources: Sequence[Path]) -> None:
    """Create a folder that mirrors the folders `sources`."""
    path.mkdir(_allowed_mode(sources, group=None))
    status = path.stat()
    if excess := status.st_mode & 0o777 & ~_allowed_mode(sources, status.st_gid):
        with suppress(OSError):  # Some file systems have no permissions to set.
            path.chmod(stat.S_IMODE(status.st_mode) & ~excess)


def granted(source: os.stat_result, is_same_group: bool) -> int:
    """Return the permission bits of a source that a file of the same group, or not, may take."""
    mode = stat.S_IMODE(source.st_mode)
    return mode if is_same_group else (mode >> 3 & mode & 0o7) * 0o11


def _allowed_mode(sources: Sequence[Path], group: int | None) -> int:
    """Return the owner's permissions, and those of the others that every source grants."""
    mode = 0o777
    for source in sources:
        try:
            status = source.stat()
        except FileNotFoundError:
            continue
        # With an access list, the permission bits overstate who may read.
        mode &= 0 if _has_access_list(source) else granted(status, group in (None, status.st_gid))
    return mode | 0o700


def _has_access_list(path: Path) -> bool:
    if sys.platform == "linux":
        with suppress(OSError):
            return _ACCESS_LIST in os.listxattr(path)
    return False
