"""Writes files that only their owner can read and that survive a power cut."""

import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from emgcodec.errors import InputError
from emgcodec.jobs.output import sync as sync
from emgcodec.jobs.output import sync_folder as sync_folder

DRAFTS = ".emgcodec-*.part"


def new_name() -> str:
    """Return a unique name that sorts by time."""
    return f"{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{secrets.token_hex(6)}"


@contextmanager
def published(target: Path, drafts: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file in `drafts`, then sync it and rename it to `target` atomically."""
    draft = drafts / DRAFTS.replace("*", secrets.token_hex(6))
    try:
        with open(draft, "xb", opener=_private) as file:
            yield file
            file.flush()
            sync(file.fileno())
        draft.replace(target)
        sync_folder(target.parent)
    finally:
        draft.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    """Create a private folder and any missing parents, and sync each to disk."""
    if not folder.is_dir():
        if folder.exists():
            raise InputError(f"{folder} is not a folder")
        make_folder(folder.parent)
        folder.mkdir(0o700, exist_ok=True)
        sync_folder(folder.parent)


def locked(path: Path) -> BinaryIO | None:
    """Open a file and lock it until it is closed. Return None if it is already locked."""
    file = open(path, "ab", opener=_private)  # noqa: SIM115
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        file.close()
        if isinstance(error, BlockingIOError | PermissionError):
            return None
        raise
    return file


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
