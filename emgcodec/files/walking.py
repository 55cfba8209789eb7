"""The files under a folder."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path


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
