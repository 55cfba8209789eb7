"""``-`` for standard input and output. Formats seek, so both go through temporary files."""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from emgcodec.cli import printing
from emgcodec.errors import EmgCodecError, InputError

DASH = Path("-")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder, which error messages do not mention."""
    with tempfile.TemporaryDirectory(prefix="emgcodec-") as folder:
        try:
            yield Path(folder)
        except EmgCodecError as error:
            error.args = (str(error).replace(folder + os.sep, ""),)
            raise


def receive(folder: Path) -> Path:
    """Copy standard input to a file in `folder`."""
    from emgcodec.jobs import permissions

    if sys.stdin.isatty():
        raise InputError("standard input is a terminal; pipe a file in, or name one")
    path = folder / "stdin"
    with path.open("xb") as stream:
        shutil.copyfileobj(sys.stdin.buffer, stream)
    # The output takes the copy's permissions, so a redirected file passes on its own.
    with suppress(OSError):
        status = os.fstat(sys.stdin.fileno())
        if stat.S_ISREG(status.st_mode):
            is_alike = status.st_gid == path.stat().st_gid
            path.chmod(permissions.granted(status, is_alike) & 0o666 | 0o600)
    return path


def reserve_output() -> None:
    """Keep standard output for data."""
    if sys.stdout.isatty():
        raise InputError("standard output is a terminal; redirect it, or name a file with -o")
    printing.use_standard_error()


def send(path: Path) -> None:
    with path.open("rb") as stream:
        shutil.copyfileobj(stream, sys.stdout.buffer)
    sys.stdout.buffer.flush()
