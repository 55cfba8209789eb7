"""Checks that .emgc files still hold what was put into them."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from emgcodec.container import SUFFIX, expansion_limits
from emgcodec.jobs.archive import open_archive
from emgcodec.jobs.rebuilding import check_restores
from emgcodec.jobs.walking import failure_message, files_under


@dataclass(frozen=True)
class Verdict:
    """The result for one file. `hash_checked` means that its rebuilt source matched its hash."""

    path: Path
    ok: bool
    message: str
    hash_checked: bool = False


def verify_file(path: Path, threads: int | None = None) -> Verdict:
    """Test every checksum, decode every block, and rebuild the source without keeping it."""
    try:
        with open_archive(path, threads) as archive:
            reader = archive.reader
            reader.check()
            expansion_limits.check_job(reader)
            hash_checked = check_restores(archive)
            if not hash_checked:  # A matching hash shows that every block decodes.
                for group in range(len(reader.header.groups)):
                    deque(reader.iter_blocks(group), maxlen=0)
    except Exception as error:  # Even a bug of ours must not hide the other files' verdicts.
        return Verdict(path, False, failure_message(path, error))
    if hash_checked:
        return Verdict(path, True, "intact; restores its source byte for byte", True)
    is_lossy = any(spec.mode.lossy for spec in reader.header.channels)
    reason = "it is lossy, so it has" if is_lossy else "it has"
    return Verdict(path, True, f"intact; {reason} no hash of a source file")


def verify_many(inputs: Sequence[Path], threads: int | None = None) -> Iterator[Verdict]:
    """Verify files, and the .emgc files under folders. A folder with none fails."""
    for given in inputs:
        paths, unlisted = _find(given) if given.is_dir() else ([given], [])
        yield from unlisted
        if not paths:
            yield Verdict(given, False, f"{given}: there is no {SUFFIX} file in this folder")
        yield from (verify_file(path, threads) for path in paths)


def _find(folder: Path) -> tuple[list[Path], list[Verdict]]:
    unlisted: list[Verdict] = []
    found = files_under(folder, lambda path, why: unlisted.append(Verdict(path, False, why)))
    return [path for path in found if path.suffix.lower() == SUFFIX], unlisted
