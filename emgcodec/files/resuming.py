"""Whether an output that an earlier run left can stay."""

from collections.abc import Sequence
from pathlib import Path

from emgcodec.container import MAGIC, ContainerReader
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.files import encoding


def is_done(sources: Sequence[Path], target: Path, options: encoding.Options) -> bool:
    """False if `target` is damaged or out of date. An error if it is something else."""
    with target.open("rb") as stream:
        if not MAGIC.startswith(stream.read(len(MAGIC))):
            raise InputError(f"{target} exists; overwrite it with --force")
        try:
            with ContainerReader(stream, threads=1) as reader:
                lossy = {spec.mode.name for spec in reader.header.channels if spec.mode.lossy}
                if (lossy or {"lossless"}) != {options.mode.name}:
                    raise InputError(f"{target} is in another mode; overwrite it with --force")
                reader.check()
        except CorruptDataError:
            return False
    return all(path.stat().st_mtime_ns <= target.stat().st_mtime_ns for path in sources)
