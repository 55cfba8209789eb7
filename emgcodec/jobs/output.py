"""Creates output files, so that no input is overwritten and no output is left half-written."""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from emgcodec.errors import InputError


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
def created(target: Path, force: bool) -> Iterator[BinaryIO]:
    """Yield a readable stream whose contents get the name `target` only if all goes well."""
    draft = target.with_name(f".emgcodec-{secrets.token_hex(6)}.part")
    try:
        with draft.open("x+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        _publish(draft, target, force)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(target)
        raise
    finally:
        draft.unlink(missing_ok=True)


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
