"""Opens the signals of any file, whether it is a .emgc file or in another format."""

import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from emgcodec.checks import check_rate
from emgcodec.container import expansion_limits, is_emgc
from emgcodec.errors import EmgCodecError
from emgcodec.formats import detection, plain
from emgcodec.formats.common.base import (
    NO_RATE,
    ChannelInfo,
    Format,
    Hints,
    Piece,
    Source,
    settle_rate,
    shown,
)
from emgcodec.jobs import bids, rebuilding
from emgcodec.jobs.archive import Archive, open_archive


def split(path: Path, hints: Hints) -> tuple[Format, Source]:
    """Open a file in any format but .emgc."""
    check_hints(hints)
    path = detection.record_of(path, hints)
    file_format = detection.detect(path, hints)
    source = file_format.split(path, hints)
    bids.add_stated_types(path, source)
    return file_format, source


def with_rates(channels: Sequence[ChannelInfo], fs: float | None) -> list[ChannelInfo]:
    """Give `fs` to the channels that were stored without a rate, or else check it against all."""
    if fs is not None:
        fs = check_rate(fs)
    if any(channel.fs == NO_RATE for channel in channels):
        return [replace(c, fs=settle_rate(None, fs)) if c.fs == NO_RATE else c for c in channels]
    return [replace(channel, fs=settle_rate(channel.fs, fs)) for channel in channels]


def check_hints(hints: Hints) -> None:
    if hints.fs is not None:
        check_rate(hints.fs)


@contextmanager
def open_signals(path: Path, hints: Hints) -> Iterator[Source]:
    with ExitStack() as stack:
        with naming(path):
            if is_emgc(path):
                archive = stack.enter_context(open_archive(path))
                expansion_limits.check_job(archive.reader)
                source = stack.enter_context(signals_of(archive, hints))
            else:
                source = split(path, hints)[1]
        yield source


@contextmanager
def signals_of(archive: Archive, hints: Hints) -> Iterator[Source]:
    """Yield an archive's signals. Plain bytes are first restored to a temporary folder."""
    if not archive.is_plain:
        source = _ArchiveSource(archive)
        source.channels = with_rates(source.channels, hints.fs)
        yield source
        return
    given = {key: value for key, value in asdict(hints).items() if value is not None}
    hints = replace(plain.Layout.parse(archive.layout).hints, **given)
    with tempfile.TemporaryDirectory(prefix="emgcodec-") as folder:
        # A header may find its samples by its own name, so it takes their stem where it can.
        others = archive.preface.companions
        name = Path(others[0]).stem + archive.suffix if others else ""
        names = [
            name if name and name not in others else "restored source" + archive.suffix,
            *others,
        ]
        with ExitStack() as stack:
            streams = [stack.enter_context(Path(folder, name).open("x+b")) for name in names]
            rebuilding.rebuild(archive, streams)
        yield split(Path(folder, names[0]), hints)[1]


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Start the message of any error of ours with the file that it is about."""
    try:
        yield
    except EmgCodecError as error:
        if not str(error).startswith(f"{path}: "):
            error.args = (f"{path}: {error}",)
        raise


class _ArchiveSource(Source):
    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self._archive = archive
        # Types are not stored, but a channel that was coded lossily had been taken as EMG.
        modes = [spec.mode for spec in archive.reader.header.channels]
        self.channels = [
            replace(channel, stated_type="EMG") if mode.lossy else channel
            for channel, mode in zip(shown(archive.channels), modes, strict=False)
        ]
        self.notes = list(archive.description.notes)
        self.located = False

    def samples(self) -> Iterator[Sequence[NDArray[Any]]]:
        return self._archive.samples(len(self.channels))

    def pieces(self, lossy: Collection[int]) -> Iterator[Piece]:
        return map(Piece, self.samples())
