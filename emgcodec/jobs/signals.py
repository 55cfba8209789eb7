"""Reads chosen channels of any file piece by piece, for the jobs that analyse them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.common import matrix
from emgcodec.formats.common.base import ChannelInfo, Hints, Source, label
from emgcodec.jobs import gaps, opening, selection


@dataclass(frozen=True)
class Signals:
    """The chosen channels of a source. `channels` describes those numbered `indices`."""

    path: Path
    source: Source
    indices: list[int]
    channels: list[ChannelInfo]

    def pieces(self) -> Iterator[list[NDArray[Any]]]:
        """Yield each channel's next samples as stored, if any. Every call starts afresh."""
        with opening.naming(self.path):
            for samples in self.source.samples():
                yield [samples[index] for index in self.indices]

    def physical_pieces(self) -> Iterator[list[NDArray[Any]]]:
        """Yield what `pieces` does, in each channel's unit."""
        for piece in self.pieces():
            yield [
                matrix.physical_values(info.channel(0, samples))
                for info, samples in zip(self.channels, piece, strict=True)
            ]


@contextmanager
def open_channels(
    path: Path, hints: Hints, channels: str | None = None, with_nans: bool = False
) -> Iterator[Signals]:
    """Open the channels that the text of ``--channels`` names, or by default those taken as EMG.

    With `with_nans`, even the stored samples have NaN in place of a code for "no sample".
    """
    with opening.open_signals(path, hints) as opened:
        with opening.naming(path):
            source = gaps.SourceWithNans(opened) if with_nans else opened
            indices = selection.to_analyse(source, channels)
            if not indices:
                raise InputError("no channel was taken as EMG; name some with --channels")
        infos = [source.channels[index] for index in indices]
        named = [replace(c, name=label(c.name, i)) for i, c in zip(indices, infos, strict=True)]
        yield Signals(path, source, indices, named)
