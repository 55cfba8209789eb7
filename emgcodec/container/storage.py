"""Gives random access to a file's bytes, whether they are in memory or in a stream."""

import os
import threading
import weakref
from typing import IO, Any

from emgcodec.binary import Bytes
from emgcodec.errors import InputError


class MemoryStorage:
    """Reads bytes that are in memory. It returns views, so that payloads are never copied."""

    def __init__(self, data: Any) -> None:
        try:
            view = memoryview(data)
        except (TypeError, ValueError):
            raise InputError(
                f"compressed data must be bytes-like, not {type(data).__name__}"
            ) from None
        self.size = view.nbytes
        self._view = view.cast("B") if view.c_contiguous and self.size else view.tobytes()

    def read(self, offset: int, count: int) -> Bytes:
        """Return `count` bytes, or fewer at the end."""
        return self._view[offset : offset + count]

    def close(self) -> None:
        """Do nothing, since the caller owns the memory."""


class StreamStorage:
    """Reads a stream up to the size that it had when opened, even if a writer extends it.

    A stream that cannot seek is first copied to a temporary file.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        self._spool = None if stream.seekable() else _spooled(stream)
        self._stream = self._spool or stream
        if self._spool:
            weakref.finalize(self, self._spool.close)
        self._lock = threading.Lock()
        self.size = self._stream.seek(0, os.SEEK_END)

    def read(self, offset: int, count: int) -> Bytes:
        """Return `count` bytes, or fewer at the end."""
        with self._lock:
            self._stream.seek(offset)
            return self._stream.read(max(0, min(count, self.size - offset)))

    def close(self) -> None:
        """Delete the copy, if there is one. The caller's stream stays open."""
        if self._spool:
            self._spool.close()


def _spooled(stream: IO[bytes]) -> IO[bytes]:
    import shutil  # These two are slow to import, and seldom needed.
    import tempfile

    spool = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        shutil.copyfileobj(stream, spool)
    except BaseException:
        spool.close()
        raise
    return spool


Storage = MemoryStorage | StreamStorage


def open_storage(source: IO[bytes] | Bytes) -> Storage:
    if isinstance(source, Bytes) or not hasattr(source, "readable"):
        return MemoryStorage(source)
    return StreamStorage(source)
