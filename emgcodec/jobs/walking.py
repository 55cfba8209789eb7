"""Lists the files under a folder, and words the failure of one of them."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from emgcodec.errors import EmgCodecError


def files_under(
    folder: Path, on_error: Callable[[Path, str], None], shunned: Path | None = None
) -> Iterator[Path]:
    """Yield all but folders, by name. Links to folders are yielded, not followed.

    `on_error` gets each folder that cannot be listed, and why. The folder `shunned` is not entered.
    """

    def report(error: OSError) -> None:
        on_error(Path(error.filename), f"{error.filename}: {error.strerror}")

    avoided = shunned.resolve() if shunned else None
    for parent, folders, names in os.walk(folder, onerror=report):
        links = [name for name in folders if Path(parent, name).is_symlink()]
        folders[:] = sorted(
            name
            for name in folders
            if name not in links and Path(parent, name).resolve() != avoided
        )
        yield from (Path(parent, name) for name in sorted(names + links))


def failure_message(path: Path, error: Exception) -> str:
    """Return a one-line message that names the file, for a job that then goes on to the next."""
    if isinstance(error, OSError):
        return f"{error.filename or path}: {error.strerror or error}"
    if isinstance(error, MemoryError):
        return f"{path}: there is not enough memory for this file"
    text = str(error) if isinstance(error, EmgCodecError) else f"unexpected {error!r}"
    return text if text.startswith(f"{path}: ") else f"{path}: {text}"
