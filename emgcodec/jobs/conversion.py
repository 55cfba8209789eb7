"""Presents chosen channels and times of a .emgc file as an `Export`, which decodes on demand."""

import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.container import expansion_limits
from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Export, Hints, Source, label, shown
from emgcodec.jobs import codes, gaps, opening, selection
from emgcodec.jobs.archive import Archive, sample_at
from emgcodec.jobs.progress import Progress

_Read = Callable[[Mapping[int, tuple[int, int]]], list[NDArray[Any]]]


@dataclass(frozen=True)
class Excerpt:
    """Times in seconds, and channels as `selection.pick` takes them. None is no restriction."""

    start: float | None = None
    stop: float | None = None
    channels: str | None = None

    def __post_init__(self) -> None:
        if self.start is not None and not 0 <= self.start < math.inf:
            raise InputError(f"--start must be 0 seconds or more, not {self.start:g}")
        if self.stop is not None and not self.stop > (self.start or 0):
            raise InputError(f"--stop must be later than the start, not {self.stop:g}")

    def pick(self, channels: Sequence[ChannelInfo]) -> list[int]:
        if self.channels is None:
            return list(range(len(shown(channels))))
        return selection.pick(self.channels, channels)


@contextmanager
def exported(
    archive: Archive, excerpt: Excerpt, suffix: str, hints: Hints, progress: Progress
) -> Iterator[tuple[Export, list[str]]]:
    """Yield the excerpt, and the notes about its source."""
    with opening.signals_of(archive, hints) as source, ExitStack() as stack:
        if archive.is_plain:
            read = _spooled(source, stack.enter_context(tempfile.TemporaryFile()))
            export = _export(source.channels, read, excerpt, suffix, progress)
            if archive.origin and source.layout:
                export = replace(export, adc_bits=archive.origin.describe(source.layout).adc_bits)
        else:
            export = _export(source.channels, archive.read, excerpt, suffix, progress)
            wanted = sum(info.length * info.dtype.itemsize for info in export.channels)
            expansion_limits.check_job(archive.reader, wanted, groups=len(export.channels))
            export = replace(export, adc_bits=archive.description.adc_bits)
        export, notes = gaps.export_with_nans(export)
        yield codes.marked(export), source.notes + notes


def _export(
    channels: Sequence[ChannelInfo], read: _Read, excerpt: Excerpt, suffix: str, progress: Progress
) -> Export:
    picked = excerpt.pick(channels)
    whole = [channels[index] for index in picked]
    firsts = [sample_at(excerpt.start or 0.0, info) for info in whole]
    stop = math.inf if excerpt.stop is None else excerpt.stop
    infos = [
        replace(info, name=label(info.name, index), length=sample_at(stop, info) - first)
        for index, info, first in zip(picked, whole, firsts, strict=True)
    ]
    total = sum(info.length for info in infos)
    if not total and any(info.length for info in whole):
        seconds = max(info.length / info.fs for info in whole)
        raise InputError(f"--start and --stop leave no samples of the {seconds:g} s recording")

    def read_ranges(ranges: Sequence[tuple[int, int]]) -> list[NDArray[Any]]:
        progress("decoding", sum(high for _, high in ranges) / max(1, total))
        spans = {
            index: (first + min(low, info.length), first + min(high, info.length))
            for index, first, info, (low, high) in zip(picked, firsts, infos, ranges, strict=True)
        }
        return read(spans)

    return Export(infos, read_ranges, suffix, firsts[0] / whole[0].fs if whole else 0.0)


def _spooled(source: Source, spool: BinaryIO) -> _Read:
    """Copy the samples to `spool`, channel after channel, since a source is only read in order."""
    types = [info.dtype for info in source.channels]
    starts = [0, *accumulate(info.length * info.dtype.itemsize for info in source.channels)]
    ends = list(starts)
    for samples in source.samples():
        for index, values in enumerate(samples):
            spool.seek(ends[index])
            ends[index] += spool.write(values.astype(types[index], copy=False).tobytes())

    def read(index: int, start: int, stop: int) -> NDArray[Any]:
        size = types[index].itemsize
        spool.seek(starts[index] + start * size)
        return np.frombuffer(bytearray(spool.read(max(0, stop - start) * size)), types[index])

    return lambda ranges: [read(index, *span) for index, span in ranges.items()]
